"""Looks over whole batches of tracks at once, so that only a few need a closer look."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Mask, dot, length, runs
from ...curves.keys import is_added
from ...model.problems import Note, Refusal
from ...model.sampling import Sampled
from ...model.track import Track
from ...rotation import modes
from ...steps import Steps
from ..survey import surveyed

NEAR_ZERO = 0.1  # a quaternion this short turns ten times as fast as its channels move
WIDE_STEP = 1.0  # no other spelling is nearer than this, in radians or lengths of an axis


def flipped(tracks: Sequence[Track]) -> Steps[tuple[list[int], dict[int, Refusal]]]:
    """The tracks that may have a flip, and those that could not be looked at."""
    unreadable: dict[int, Refusal] = {}
    found: list[int] = []
    done = 0
    for batch, taken in surveyed(tracks, unreadable):
        found += [batch[i] for i in suspects(taken) if batch[i] not in unreadable]
        done += len(batch)
        yield done / len(tracks)
    return sorted(found), unreadable


def suspects(taken: Sampled) -> list[int]:
    """The tracks of a batch with a wide step: between keys, or between the animator's keys."""
    tracks, curves = taken.tracks, taken.tracks.curves
    found = set((curves.owner[np.abs(curves.rise) > np.pi] // tracks.size).tolist())
    keyed, own = np.zeros((2, len(taken.values)), bool)
    keyed[taken.key_sample] = True
    found |= _with_wide_step(taken, keyed)
    if any("back" in curve.keys for curve in curves.curves):
        added = is_added({name: curves.column(name) for name in ("co", "type", "back")})
        own[taken.key_sample[~added[taken.key_index]]] = True
        found |= _with_wide_step(taken, own)
    return sorted(found)


def _with_wide_step(taken: Sampled, chosen: Mask) -> set[int]:
    values, track = taken.values[chosen], taken.samples.track[chosen]
    if taken.tracks.mode == modes.QUATERNION:
        wide = dot(values[1:], values[:-1]) < 0
    else:
        wide = length(np.diff(values, axis=0)) > WIDE_STEP
    if taken.tracks.mode == modes.AXIS_ANGLE:  # a short axis reverses in a small step
        wide |= dot(values[1:, 1:], values[:-1, 1:]) < 0
    return set(track[1:][wide & (track[1:] == track[:-1])].tolist())


def near_zero(taken: Sampled) -> dict[int, list[Note]]:
    """For each quaternion track of a batch, the frames on which it nearly vanishes."""
    found: dict[int, list[Note]] = {}
    if taken.tracks.mode != modes.QUATERNION:
        return found
    samples, size = taken.samples, length(taken.values)
    for track in np.unique(samples.track[size < NEAR_ZERO]).tolist():
        own = slice(*samples.starts[track : track + 2])
        for first, last in runs(size[own] < NEAR_ZERO):
            least = size[own][first : last + 1].min()
            message = f"its quaternion shrinks to length {least:.2g}, where the pose is unstable"
            start, end = samples.time[own][[first, last]]
            advice = "Key a quaternion of length 1 there"
            note = Note("zero_quaternion", message, start, end, "error", advice=advice)
            found.setdefault(track, []).append(note)
    return found
