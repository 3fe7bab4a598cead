"""The keys that no search may move: the ends of tracks, of holds and of steps.

Between two such keys the curve either holds, or is a piece of spline for the search to fit.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, Indices, Mask, Values, length
from ...rotation import modes
from .motion import Motion
from .spline import Spline

STILL = 2e-6  # radians, or a share of the value: float32 noise, and no motion
SHORTEST_HOLD = 2.0  # frames
SURE_HOLD = 8.0  # a shorter one may be a tread of the stairs that rounding makes of a slow move


class Ends(NamedTuple):
    """What lies beyond each track's first and last sample."""

    slope: Array  # (2, channels, tracks): of the curve that it joins there; NaN if there is none
    loops: Mask  # whether a modifier repeats it


class Outline(NamedTuple):
    keys: Indices  # samples
    stepped: Mask  # the keys that hold until a jump
    spline: Spline  # one segment for each piece


def outline(motion: Motion, starts: Indices, points: Array, jumps: Indices, ends: Ends) -> Outline:
    """`points` has a row for each sample, such that the distance between two is in STILL's unit."""
    still_from, still_to = _still_stretches(motion, starts, points)
    steps = motion.places[motion.rank[jumps] - 1]
    if len(still_to):  # a step takes over the hold that leads up to it
        before = np.minimum(np.searchsorted(still_to, steps), len(still_to) - 1)
        steps = np.where(still_to[before] == steps, still_from[before], steps)
    holds = _is_hold(motion, starts, still_from, still_to) & ~np.isin(still_from, steps)
    hold_from, hold_to = still_from[holds], still_to[holds]

    first, last = starts[:-1], starts[1:] - 1
    keys = np.unique(np.concatenate([first, last, steps, jumps, hold_from, hold_to]))
    moves = np.flatnonzero(~np.isin(keys, np.concatenate([last, steps, hold_from])))
    sample = np.column_stack([keys[moves], keys[moves + 1]]).ravel()
    is_last = np.arange(len(sample)) % 2 == 1

    # A piece takes the slope of the hold or curve that it meets, unless the source has a corner.
    slope = np.full((len(motion.values), len(sample)), np.nan)
    slope[:, np.isin(sample, np.r_[hold_from, hold_to])] = 0
    for side, (end, outer) in enumerate(
        zip((first, last), _outer_slopes(motion, starts, ends), strict=True)
    ):
        at_end = np.isin(sample, end) & (is_last == side)
        slope[:, at_end] = outer[:, np.searchsorted(end, sample[at_end])]
    known = np.isfinite(slope).all(axis=0)
    slope[:, ~known] = 0
    keeps_slope = known & _flows_into(motion, sample, is_last, slope)
    spline = Spline(sample, motion.values[:, sample], slope, is_last, keeps_slope)
    return Outline(keys, np.isin(keys, steps), spline)


def _still_stretches(motion: Motion, starts: Indices, points: Array) -> tuple[Indices, Indices]:
    """The first and last place for a key in each stretch without any motion."""
    rests = length(np.diff(points, axis=0)) < STILL
    rests[starts[1:-1] - 1] = False
    first, last = _stretches(rests)
    if len(first):  # tiny steps can add up, so keep only what is near the stretch's middle
        stretch = np.maximum(np.searchsorted(first, np.arange(len(points)), "right") - 1, 0)
        near = length(points - points[(first + last) // 2][stretch]) < STILL
        first, last = _stretches(rests & near[1:] & near[:-1])
    first, last = np.searchsorted(motion.places, first), motion.rank[last]
    return motion.places[first[first < last]], motion.places[last[first < last]]


def _stretches(joined: Mask) -> tuple[Indices, Indices]:
    """The first and last sample of each run, given which samples are joined to the next."""
    edges = np.flatnonzero(np.diff(joined, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _is_hold(motion: Motion, starts: Indices, first: Indices, last: Indices) -> Mask:
    """Which still stretches are holds: the long ones, and short ones beside a real move."""
    track = np.searchsorted(starts, first, "right") - 1
    begin, end = starts[track], starts[track + 1] - 1
    duration, reach = motion.time[last] - motion.time[first], np.maximum(last - first, 4)
    beside = np.maximum(first - reach, begin), np.minimum(last + reach, end)
    before, after = (motion.error_ratios(at, motion.values[:, first]) > 1 for at in beside)
    is_all = (first == begin) & (last == end)
    return np.asarray(
        is_all | (duration >= SURE_HOLD) | ((duration >= SHORTEST_HOLD) & (before | after))
    )


def _outer_slopes(motion: Motion, starts: Indices, ends: Ends) -> Array:
    """`ends.slope`, with one slope for both ends of each track that comes round to its start."""
    first, last = starts[:-1], starts[1:] - 1
    closes = motion.error_ratios(first, motion.values[:, last]) <= 1
    loops = (closes | ends.loops) & np.isnan(ends.slope).all(axis=(0, 1)) & (last > first)
    first, last = first[loops], last[loops]
    sign = np.ones((len(motion.values), len(first)))
    if motion.mode:  # after a whole turn, a quaternion is back with the other sign
        rows = motion.values.T
        spelling = modes.nearest_respelling(rows[last], rows[first], motion.mode)
        sign = np.where(closes[loops], spelling.sign.T, 1)
    leave = _chord(motion, first, motion.places[motion.rank[first] + 1])
    arrive = _chord(motion, last, motion.places[motion.rank[last] - 1]) * sign
    both_move = np.minimum(length(leave.T), length(arrive.T)) > 1e-7
    seam = (leave + arrive) / 2 * both_move
    slope = ends.slope.copy()
    slope[:, :, loops] = seam, seam * sign
    return slope


def _flows_into(motion: Motion, sample: Indices, is_last: Mask, slope: Values) -> Mask:
    """Whether the motion arrives at each end of a piece with about this slope, or eases into it."""
    inwards, rank = np.where(is_last, -1, 1), motion.rank[sample]
    room = np.repeat(rank[1::2] - rank[::2], 2)
    near, far = (motion.places[rank + inwards * np.minimum(n, room)] for n in (1, 2))
    nearest = _chord(motion, sample, near)
    further = np.where(room > 1, _chord(motion, near, far), nearest)
    miss, miss_further = length((slope - nearest).T), length((slope - further).T)
    similar = miss <= np.maximum(0.3 * length(nearest.T), 0.6 * miss_further)
    carried_on = motion.values[:, sample] + slope * (motion.time[near] - motion.time[sample])
    return np.asarray(similar | (motion.error_ratios(near, carried_on) <= 2))


def _chord(motion: Motion, one: Indices, other: Indices) -> Values:
    run = motion.time[other] - motion.time[one]
    return np.asarray((motion.values[:, other] - motion.values[:, one]) / np.where(run, run, 1))
