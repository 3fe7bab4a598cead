"""Puts back the animator's keys that added keys have landed on.

When a move or a scale snaps several keys to one frame, Blender keeps one of them. If they were all
selected it gets their mean value, and otherwise the moved key wins. Either way an added key can
change or replace a pose, which would not have happened on plain curves. The record still has the
pose, and the mean is an unmistakable sign of which keys were merged.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Indices, Mask, Times
from ..curves import keys as k
from ..curves.keys import Keys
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
    if not (
        lost.any() and (moved.any() and (was_added[row[moved]].any() or was_added[lost].any()))
    ):
        return Collisions(time[:0], time[:0])

    due = expected_times(keys, old, row)
    stretch = np.gradient(due) / np.maximum(np.gradient(k.times(old)), k.SAME_TIME)
    added_moved = bool((moved & k.is_added(keys)).any())
    restored, hit = [], []
    for key in np.flatnonzero(row != NEW).tolist():
        around = _lost_around(lost, row[key])
        merged = _averaged(keys["co"][key, 1], old, around, row[key])
        changed = keys["co"][key, 1] != old["co"][row[key], 1]
        landed = around[np.abs(due[around] - time[key]) < SNAP]
        if merged is None and not changed and was_added[row[key]] and added_moved:
            merged = _replaced(time[key], old, lost, landed, row[key], bool(moved[key]))
        if merged is not None:
            if _put_back(keys, key, old, merged, row, stretch[row[key]]):
                restored.append(time[key])
            lost[merged] = False
        elif changed and (added_moved or moved.sum() > 1) and len(set(was_added[landed])) == 2:
            hit.append(time[key])
    return Collisions(np.array(restored), np.array(hit))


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


def _replaced(
    time: float, old: Keys, lost: Mask, landed: Indices, row: int, moved: bool
) -> Indices | None:
    """The animator's lost key whose frame an added key has taken, together with that key."""
    missing = lost & ~k.is_added(old)
    stood_here = np.flatnonzero(missing & (np.abs(k.times(old) - time) < 0.01) & moved)
    victims = stood_here if len(stood_here) else landed[missing[landed]]
    return np.r_[row, victims[0]] if len(victims) else None


def _put_back(
    keys: Keys, key: int, old: Keys, merged: Indices, row: Indices, stretch: float
) -> bool:
    """Give the remaining key the value it should have. Returns whether that is a pose restored."""
    own = merged[~k.is_added(old)[merged]]
    if len(own) == len(merged):
        return False  # only the animator's keys met, as they would have on plain curves
    if len(own):
        row[key] = row[key] if row[key] in own else own[0]
        if k.is_added(keys)[key]:
            k.unmark(keys, np.array([key]))
    keys["co"][key, 1] = k.values(old)[own if len(own) else row[key]].mean()
    offsets = k.handle_offsets(old)[row[key]] * (max(stretch, 0.01), 1)
    for name, offset in zip(k.HANDLES, offsets, strict=True):
        keys[name][key] = keys["co"][key] + offset
    for name in ("interpolation", *k.HANDLE_TYPES):
        keys[name][key] = old[name][row[key]]
    return bool(len(own))
