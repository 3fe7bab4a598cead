"""Mends the flips among hand keys as Fix does, so that Loop and Reduce do not bake them in."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, Times
from ...curves import auto_handles
from ...curves import keys as k
from ...curves.keys import Curve
from ...model.problems import Note, Refusal
from ...model.track import Track
from .. import flips
from .notes import flips_note
from .playback import OFFSET, REPEAT
from .rekeying import Rekeyed
from .scope import EVERYWHERE, covered
from .splicing import playable


def mended(track: Track, spans: Array, captures: list[Times]) -> tuple[Rekeyed | None, list[Note]]:
    """Only the flips that Fix is sure of, within the `spans` and outside the `captures`."""
    captured = np.array([part[[0, -1]] for part in captures]).reshape(-1, 2)
    if covered(captured, *np.array([track.key_range]).T).all():
        return None, []
    gaps = flips.gaps_of(track)
    start, end = gaps.time[:-1], gaps.time[1:]
    chosen = flips.mendable(gaps) & covered(spans, start, end) & ~covered(captured, start, end)
    if not chosen.any():
        return None, []
    curves = [
        _as_blender_will_play(new) if new and new is not old else old
        for new, old in zip(flips.repair(gaps, chosen).curves, track.curves, strict=True)
    ]
    after = replace(track, curves=curves)
    times = np.union1d(np.arange(np.ceil(start[0]), end[-1]), gaps.time)
    rekeyed = Rekeyed(after, EVERYWHERE, times, after.poses(times))  # handles move all along it
    return rekeyed, [flips_note(start[chosen], end[chosen])]


def _as_blender_will_play(curve: Curve) -> Curve:
    """With its automatic handles placed anew. They run on across the seam of a loop."""
    keys = k.complete(curve.keys)
    if keys["interpolation"][:-1].max(initial=0) > k.BEZIER:
        raise Refusal("easing", "it has a flip among eased keys", "Run Fix first")
    co, count = keys["co"].astype(np.float64), len(keys["co"])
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
        keys[name][:] = np.where(k.is_automatic(kind), placed, keys[name])
    return playable(replace(curve, keys=keys))
