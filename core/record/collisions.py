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
from . import stamps
from .pairing import NEW, expected_times

MOST_MERGED = 40  # keys on either side of the one that remains
SNAP = 1.0  # frames: keys that are further apart do not snap to one frame


class Collisions(NamedTuple):
    restored: Times  # the frames of the animator's keys that were put back
    hit: Times  # and of those that an added key seems to have changed, beyond repair


def mend(keys: Keys, old: Keys, row: Indices) -> Collisions:
    """Changes `keys` and their `row` in the record `old` to what the edit should have left."""
    mender = _Mender(keys, old, row)
    if mender.lost.any() and mender.is_possible:
        changed = mender.undo_averages()
        mender.undo_replacements()
        mender.name_hits(changed)
    return Collisions(np.array(mender.restored), np.array(mender.hit))


class _Mender:
    def __init__(self, keys: Keys, old: Keys, row: Indices) -> None:
        self._keys, self._old, self._row = keys, old, row
        self._time, self._was_added = k.times(keys), k.is_added(old)
        self._moved = (row != NEW) & (self._time != k.times(old)[row])
        self._arrived = k.is_added(keys) & (self._moved | (row == NEW))
        self.lost = ~k.has_role(old, k.PARKED)  # the recorded keys that are not accounted for
        self.lost[row[row != NEW]] = False
        self.is_possible = self._arrived.any() or (
            self._moved.any() and self._was_added[self.lost].any()
        )
        self._due = expected_times(keys, old, row)
        self.restored: list[float] = []
        self.hit: list[float] = []

    def undo_averages(self) -> list[int]:
        """Where all were selected. Returns the keys with a new value that is no such mean."""
        value, row = self._keys["co"][:, 1], self._row
        others = []
        for key in np.flatnonzero((row != NEW) & (value != self._old["co"][row, 1])).tolist():
            merged = _averaged(value[key], self._old, _lost_around(self.lost, row[key]), row[key])
            if merged is None:
                others.append(key)
            else:
                self._put_back(key, merged)
        return others

    def undo_replacements(self) -> None:
        """Where an added key, still with its own value, has taken the frame of the animator's."""
        is_intact = self._arrived & ~stamps.has_new_value(self._keys)
        for victim in np.flatnonzero(self.lost & ~self._was_added).tolist():
            rivals = is_intact & k.is_added(self._keys)
            key = _nearest(rivals, self._time, self._old["co"][victim, 0], self._due[victim])
            if key is None:
                continue
            if self._row[key] != NEW or len(_lost_around(self.lost, victim)) == 1:
                self._put_back(key, np.setdiff1d([victim, self._row[key]], NEW))
            else:  # it was pasted over a whole range, which the animator may have meant to replace
                self.hit.append(self._time[key])

    def name_hits(self, changed: list[int]) -> None:
        """Where both kinds of key have met, and the value is neither's nor their mean."""
        for key in changed if self._arrived.any() or self._moved.sum() > 1 else ():
            around = _lost_around(self.lost, self._row[key])
            met = self._was_added[around[np.abs(self._due[around] - self._time[key]) < SNAP]]
            if met.any() and not met.all():
                self.hit.append(self._time[key])

    def _put_back(self, key: int, merged: Indices) -> None:
        """Give the key that remains of the `merged` rows its right value and handles."""
        keys, old, row = self._keys, self._old, self._row
        self.lost[merged] = False
        own = merged[~self._was_added[merged]]
        if len(own) == len(merged) and row[key] != NEW:
            return  # only the animator's keys met, as they would have on plain curves
        if len(own):
            self.restored.append(self._time[key])
            row[key] = row[key] if row[key] in own else own[0]
            if k.is_added(keys)[key]:
                k.unmark(keys, np.array([key]))
        keys["co"][key, 1] = k.values(old)[own if len(own) else row[key]].mean()
        nearby = slice(max(row[key] - 1, 0), row[key] + 2)
        stretch = np.ptp(self._due[nearby]) / max(np.ptp(k.times(old)[nearby]), k.SAME_TIME)
        offsets = k.handle_offsets(old)[row[key]] * (max(stretch, 0.01), 1)
        for name, offset in zip(k.HANDLES, offsets, strict=True):
            keys[name][key] = keys["co"][key] + offset
        for name in ("interpolation", *k.HANDLE_TYPES):
            keys[name][key] = old[name][row[key]]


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
