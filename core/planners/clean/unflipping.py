"""Mends flips as Fix does, before any stage, so that none takes the long way for motion."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...curves import auto_handles
from ...curves import keys as k
from ...curves.keys import Curve
from ...model.problems import Note, Refusal
from ...model.track import Track
from ...proof.movement import Baseline
from .. import flips
from .notes import flips_note
from .playback import OFFSET, REPEAT
from .rekeying import Rekeyed
from .scope import covered, within
from .splicing import playable


def mended(track: Track, spans: Array) -> tuple[Rekeyed | None, list[Note]]:
    """The track without the flips that Fix is sure of, within the `spans`."""
    gaps = flips.gaps_of(track)
    start, end = gaps.time[:-1], gaps.time[1:]
    chosen = gaps.long_way & covered(spans, start, end)
    if not (chosen.any() and (chosen := chosen & flips.mendable(gaps)).any()):
        return None, []
    curves = [
        _with_new_handles(new, spans) if new and new is not old else old
        for new, old in zip(flips.repair(gaps, chosen).curves, track.curves, strict=True)
    ]
    after = replace(track, curves=curves)
    times = np.union1d(np.arange(np.ceil(start[0]), end[-1]), gaps.time)
    moved = np.clip(Baseline(track).movement(after).spans(), start[0], end[-1])
    times = times[within(moved, times)]
    return Rekeyed(after, moved, times, after.poses(times)), [
        flips_note(start[chosen], end[chosen])
    ]


def _with_new_handles(curve: Curve, spans: Array) -> Curve:
    """Places automatic handles as Blender will, which runs them on across the seam of a loop.

    Those that shape frames outside the spans stay, and the writer pins them if it has to.
    """
    keys = k.complete(curve.keys)
    if keys["interpolation"][:-1].max(initial=0) > k.BEZIER:
        raise Refusal("easing", "it has a flip among eased keys", "Run Fix first")
    co, count = keys["co"].astype(np.float64), len(keys["co"])
    chosen = covered(spans, co[:-1, 0], co[1:, 0])
    free = (np.r_[True, chosen] & np.r_[chosen, True])[:, None]
    if curve.cycles and {REPEAT, OFFSET}.issuperset(curve.cycles[:2]):
        cycle = co[-1] - co[0]
        co = np.r_[co[:-1] - cycle, co, co[1:] + cycle]
    own = slice((len(co) - count) // 2, (len(co) + count) // 2)
    smoothing = np.full(len(co), curve.smoothing)
    *handles, _ = auto_handles.predict(co[:, 0], co[:, 1:], np.array([0, len(co)]), smoothing)
    neighbours = np.r_[2 * co[:1] - co[1:2], co[:-1]], np.r_[co[1:], 2 * co[-1:] - co[-2:-1]]
    for name, smooth, neighbour in zip(k.HANDLES, handles, neighbours, strict=True):
        kind = keys[f"{name}_type"][:, None]
        placed = np.where(kind == k.VECTOR, (2 * co + neighbour)[own] / 3, smooth[own, 0])
        keys[name][:] = np.where(k.is_automatic(kind) & free, placed, keys[name])
    return playable(replace(curve, keys=keys))
