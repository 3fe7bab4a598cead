"""Turns a cleaned track into what the pipeline writes, and what it must then prove."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array, Poses, Times
from ...curves.keys import SAME_TIME, Curve, respelled
from ...model.problems import Note
from ...model.rewrite import Rewrite
from ...model.track import Track, TrackSet
from ...options import CleanOptions
from ...rotation import modes, quaternion
from . import scope
from .notes import moved_note
from .plan import Cleaned


def rewrite(cleaned: Cleaned, options: CleanOptions, reduced: Rewrite | None = None) -> Rewrite:
    """What to write, and what must then play. `reduced` is the cleaned track with fewer keys.

    The rewrite has no curves if nothing is to change.
    """
    before, track = cleaned.before, cleaned.track
    count = len(before.key_times())
    result = Rewrite(track.mode, _changed(track.curves, before), count, len(track.key_times()))
    result.meant, result.limit = _meant(cleaned), options.tolerance_radians
    result.notes += cleaned.notes
    if cleaned.changes:
        result.times, result.poses = _promised(cleaned)
    if reduced and reduced.keys_after < result.keys_after:
        return _with_fewer_keys(result, reduced, cleaned)
    return result


def like(first: Rewrite, closer: Rewrite, before: Track) -> Rewrite | None:
    """A closer fit that can be written over the `first`, or None if it needs other channels.

    The first may have been respelled for an NLA blend, and the closer one must blend as well.
    """
    was, now = (_after(rewrite, before) for rewrite in (first, closer))
    start = np.array([before.key_range[0]])
    values, wanted = (TrackSet([track]).values(0, start)[0] for track in (now, was))
    spelling = modes.nearest_respelling(values, wanted, before.mode)
    curves = [
        curve and replace(curve, keys=respelled(curve.keys, sign, offset)) if written else None
        for curve, written, sign, offset in zip(now.curves, first.curves, *spelling, strict=True)
    ]
    if any(new and not old for new, old in zip(closer.curves, first.curves, strict=True)):
        return None
    aligned = [note for note in first.notes if note.kind == "clip_aligned"]
    return replace(closer, curves=curves, notes=[*closer.notes, *aligned])


def _after(rewrite: Rewrite, before: Track) -> Track:
    pairs = zip(rewrite.curves, before.curves, strict=True)
    return replace(before, curves=[new or old for new, old in pairs])


def _changed(curves: Sequence[Curve | None], before: Track) -> list[Curve | None]:
    return [None if new is old else new for new, old in zip(curves, before.curves, strict=True)]


def _meant(cleaned: Cleaned) -> Array:
    """A first or last pose also plays before or after the keys, and a loop at all times."""
    spans = scope.union(change.spans for change in cleaned.changes)
    if len(spans) and any(curve.cycles for curve in cleaned.track.keyed):
        start, end = cleaned.track.key_range
        return scope.union([spans, np.array([[-np.inf, start], [end, np.inf]])])
    start, end = cleaned.before.key_range
    spans[spans[:, 0] <= start + SAME_TIME, 0] = -np.inf
    spans[spans[:, 1] >= end - SAME_TIME, 1] = np.inf
    return scope.union([spans])


def _promised(cleaned: Cleaned) -> tuple[Times, Poses]:
    """The old poses on every frame and key, but where a stage has put its own."""
    start, end = cleaned.before.key_range
    times = np.union1d(np.arange(np.ceil(start), end), cleaned.before.key_times())
    poses = cleaned.before.poses(times)
    for change in cleaned.changes:
        kept = ~scope.within(scope.union([change.spans]), times, -2 * SAME_TIME)
        kept &= ~scope.within(np.column_stack([change.times] * 2), times, 2 * SAME_TIME)
        times, poses = np.r_[times[kept], change.times], np.r_[poses[kept], change.poses]
    order = np.argsort(times)
    return times[order], poses[order]


def _with_fewer_keys(staged: Rewrite, reduced: Rewrite, cleaned: Cleaned) -> Rewrite:
    """The reduced curves must also play what the stages promised outside the reduced frames."""
    thinned = _after(reduced, cleaned.track)
    elsewhere = ~np.isin(staged.times, reduced.times)
    return replace(
        reduced,
        curves=_changed(thinned.curves, cleaned.before),
        keys_before=staged.keys_before,
        times=np.r_[reduced.times, staged.times[elsewhere]],
        poses=np.r_[reduced.poses, staged.poses[elsewhere]],
        meant=staged.meant,
        notes=[*staged.notes, _reduced_note(reduced, thinned, cleaned), *reduced.notes],
    )


def _reduced_note(reduced: Rewrite, thinned: Track, cleaned: Cleaned) -> Note:
    track = cleaned.track
    inside = scope.within(np.array([track.key_range]), reduced.times)
    played = thinned.poses(reduced.times[inside])
    missed = quaternion.unit_distance(played, reduced.poses[inside])
    moved = max(reduced.error, float(missed.max(initial=0)))
    done = f"{reduced.keys_before:,} keys reduced to {reduced.keys_after:,}"
    start, end = np.clip(cleaned.spans[[0, -1], [0, 1]], *track.key_range)
    return moved_note("reduced", done, start, end, moved)
