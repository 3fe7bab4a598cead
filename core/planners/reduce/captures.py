"""What is known between the frames of a capture: nothing, but that a curve should not swing wide.

Where the motion is smooth, a spline through the frames cannot, and the samples between them are
not followed at all, which halves the work.
"""

import numpy as np

from ...arrays import Array, Indices, Mask, length, ranges
from ...model.sampling import Samples
from ..convert.intent import ONE_FRAME


def gaps(samples: Samples, keyed: Mask, seen_between: Mask) -> tuple[Indices, Indices]:
    """The pairs of keys a frame apart, but not in the tracks that are `seen_between` frames."""
    keys = np.flatnonzero(keyed)
    track = samples.track[keys]
    dense = (np.diff(samples.time[keys]) < ONE_FRAME) & (np.diff(track) == 0)
    dense &= ~seen_between[track[:-1]]
    dense &= np.diff(np.cumsum(samples.strict)[keys]) == 1  # keys off the frames have one between
    return keys[:-1][dense], keys[1:][dense]


def inside(first: Indices, last: Indices) -> tuple[Indices, Indices]:
    """The samples in these gaps, and the gap that each is in."""
    return ranges(first + 1, last - first - 1)


def bends(rows: Array, first: Indices, last: Indices) -> Array:
    """For each gap, the most by which its step differs from that of the gap before or after."""
    step = rows.take(last, axis=0) - rows.take(first, axis=0)
    bend = np.zeros(len(first) + 1)
    bend[1:-1] = length(np.diff(step, axis=0)) * (last[:-1] == first[1:])
    return np.maximum(bend[:-1], bend[1:])


def followed(count: int, index: Indices, bend: Array, allowed: Array) -> Indices:
    """All `count` samples, less those of `index` whose bend is well within what is allowed."""
    keep = np.ones(count, bool)
    keep[index] = bend > allowed / 2
    return np.flatnonzero(keep)
