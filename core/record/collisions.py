"""Puts back the animator's keys that added keys have landed on.

When a move or a scale snaps several keys to one frame, Blender keeps one of them. If they were all
selected it gets their mean value, and otherwise the moved key wins. Either way an added key can
change or replace a pose, which would not have happened on plain curves. The record still has the
pose, and the mean is an unmistakable sign of which keys were merged.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices, Mask, Times
from ..curves import keys as k
from ..curves.keys import Keys
from . import stamps
from .pairing import NEW, expected_times

MOST_MERGED = 40  # keys on either side of the one that remains
SNAP = 1.0  # frames: keys that are further apart do not snap to one frame


class Collisions(NamedTuple):
    restored: Times  # the frames of the animator's keys that were put back
    hit: Times  # and of those that an added key seems to have changed, beyond repair


def mend(keys: Keys, old: Keys, row: Indices) -> Collisions:
    """Changes `keys` and their `row` in the record `old` to what the edit should have left."""
    time, was_added = k.times(keys), k.is_added(old)
    moved = (row != NEW) & (time != k.times(old)[row])
    lost = ~k.has_role(old, k.PARKED)
    lost[row[row != NEW]] = False
    arrived = k.is_added(keys) & (moved | (row == NEW))
    if not (lost.any() and (arrived.any() or (moved.any() and was_added[lost].any()))):
        return Collisions(time[:0], time[:0])

    due = expected_times(keys, old, row)
    stretch = np.diff(due, append=due[-1] + 1) / np.diff(k.times(old), append=np.inf).clip(1e-3)
    stretch[-1] = stretch[len(stretch) - 2]
    restored: list[float] = []

    def put_back(key: int, merged: Indices) -> None:
        lost[merged] = False
        if _put_back(keys, key, old, merged, row, stretch):
            restored.append(time[key])

    # Keys that were all selected have become their mean.
    unexplained = []
    for key in np.flatnonzero((row != NEW) & (keys["co"][:, 1] != old["co"][row, 1])).tolist():
        merged = _averaged(keys["co"][key, 1], old, _lost_around(lost, row[key]), row[key])
        if merged is None:
            unexplained.append(key)
        else:
            put_back(key, merged)

    # An added key has replaced one of the animator's, which had stayed or was moved there too.
    hit = []
    for victim in np.flatnonzero(lost & ~was_added).tolist():
        is_intact = k.is_added(keys) & arrived & ~stamps.has_new_value(keys)
        if (key := _nearest(is_intact, time, k.times(old)[victim], due[victim])) is not None:
            if row[key] != NEW or len(_lost_around(lost, victim)) == 1:
                put_back(key, np.setdiff1d([victim, row[key]], NEW))
            else:  # or it was pasted over a range that the animator meant to replace
                hit.append(time[key])

    for key in unexplained if arrived.any() or moved.sum() > 1 else ():
        around = _lost_around(lost, row[key])
        if len(set(was_added[around[np.abs(due[around] - time[key]) < SNAP]])) == 2:
            hit.append(time[key])
    return Collisions(np.array(restored), np.array(hit))


def _nearest(among: Mask, time: Times, stood: float, due: float) -> int | None:
    """The key on the frame where a lost one stood, or else where the move would have taken it."""
    for place, within in ((stood, 0.01), (due, SNAP)):
        distance = np.where(among, np.abs(time - place), np.inf)
        if distance.min() < within:
            return int(distance.argmin())
    return None


def _lost_around(lost: Mask, row: int) -> Indices:
    """This row and the unbroken run of lost rows on both sides of it."""
    first = last = row
    while first > max(row - MOST_MERGED, 0) and lost[first - 1]:
        first -= 1
    while last < min(row + MOST_MERGED, len(lost) - 1) and lost[last + 1]:
        last += 1
    return np.arange(first, last + 1)


def _averaged(value: float, old: Keys, around: Indices, row: int) -> Indices | None:
    """The shortest run of rows, with `row` in it, whose mean is this changed value."""
    if len(around) < 2 or value == old["co"][row, 1]:
        return None
    sums = np.r_[0, np.cumsum(k.values(old)[around])]
    place = row - around[0]
    first, stop = np.arange(place + 1)[:, None], np.arange(place + 1, len(around) + 1)
    count = stop - first
    rounding = 3e-7 * np.abs(k.values(old)[around]).max() * count
    fits = (np.abs((sums[stop] - sums[first]) / count - value) <= rounding) & (count > 1)
    if not fits.any():
        return None
    i, j = np.unravel_index(np.where(fits, count, len(sums)).argmin(), count.shape)
    return around[first[i, 0] : stop[j]]


def _put_back(
    keys: Keys, key: int, old: Keys, merged: Indices, row: Indices, stretch: Array
) -> bool:
    """Give the remaining key the value it should have. Returns whether that is a pose restored."""
    own = merged[~k.is_added(old)[merged]]
    if len(own) == len(merged) and row[key] != NEW:
        return False  # only the animator's keys met, as they would have on plain curves
    if len(own):
        row[key] = row[key] if row[key] in own else own[0]
        if k.is_added(keys)[key]:
            k.unmark(keys, np.array([key]))
    keys["co"][key, 1] = k.values(old)[own if len(own) else row[key]].mean()
    offsets = k.handle_offsets(old)[row[key]] * (max(stretch[row[key]], 0.01), 1)
    for name, offset in zip(k.HANDLES, offsets, strict=True):
        keys[name][key] = keys["co"][key] + offset
    for name in ("interpolation", *k.HANDLE_TYPES):
        keys[name][key] = old[name][row[key]]
    return bool(len(own))
