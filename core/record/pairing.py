"""Which key of today is which key of the record.

An added key says so by its stamp. The animator's keys carry nothing, so they are lined up by what
an edit leaves alone: a move keeps the values, and a new pose keeps the frames.
"""

from collections.abc import Callable, Hashable, Sequence
from difflib import SequenceMatcher
from itertools import pairwise

import numpy as np

from ..arrays import Array, Indices, Mask, Times
from ..curves import keys as k
from ..curves.keys import Keys
from . import stamps

NEW = -1  # in place of a row of the record

Pairs = list[tuple[int, int]]


def anchors_of(keys: Keys) -> Mask:
    anchor = ~k.is_added(keys)
    anchor[[0, -1]] = True
    return anchor


def retimed(time: Times, before: Times, after: Times) -> Times:
    """Where each time goes, if the ascending times `before` go to `after`."""
    return time + np.interp(time, before, after - before) if len(before) else time


def expected_times(keys: Keys, old: Keys, row: Indices) -> Times:
    """For each row of the record, where the keys that are paired say that it should be now."""
    paired = np.flatnonzero(row != NEW)
    paired = paired[np.argsort(row[paired])]
    return retimed(k.times(old), k.times(old)[row[paired]], k.times(keys)[paired])


def rows_of(keys: Keys, old: Keys) -> Indices:
    """For each key, its row in `old`, or NEW. `old` has each row's stamp in a column "stamp"."""
    row = np.full(len(keys["co"]), NEW)
    stamped, was_added = np.flatnonzero(stamps.is_stamped(keys)), k.is_added(old)
    by_stamp = {int(old["stamp"][i]): i for i in np.flatnonzero(was_added).tolist()}
    row[stamped] = [by_stamp.get(stamp, NEW) for stamp in stamps.carried(keys)[stamped].tolist()]
    single = np.bincount(row + 1)[row + 1] == 1
    # Added keys that were left behind say nothing about where the animator's keys have gone.
    moved = (row != NEW) & single & (k.times(keys) != k.times(old)[row])
    hints = np.where(moved, row, NEW)

    own, old_own = np.flatnonzero(~k.is_added(keys)), np.flatnonzero(~was_added)
    # A stamp on an ordinary key shows that it was an added one, until its type was changed.
    own = own[~np.isin(stamps.carried(keys)[own], old["stamp"][was_added])]

    def expected(pairs: Pairs) -> Times:
        known = hints.copy()
        for was, now in pairs:
            known[own[now]] = old_own[was]
        return expected_times(keys, old, known)[old_own]

    is_copy = k.is_added(keys) & ((row == NEW) | ~single)
    is_pasted_over = np.isin(k.times(old), k.times(keys)[is_copy])
    for was, now in _line_up(old["co"][old_own], keys["co"][own], expected):
        is_like = (keys["co"][own[now]] == old["co"][old_own[was]]).any()
        if is_like or not is_pasted_over[old_own[was]]:
            row[own[now]] = old_own[was]
    _drop_copies(keys, old, row, ~single & (row != NEW) & k.is_added(keys))
    return row


def _line_up(old: Array, new: Array, expected: Callable[[Pairs], Times]) -> Pairs:
    """Pairs (old, new) of two rows of keys (K, 2), in order."""
    if len(old) == len(new) and (old == new).all(axis=0).any():
        return [(i, i) for i in range(len(old))]
    pairs: Pairs = []
    for likeness in ([0, 1], [1], [0]):  # the same key, then the same value, then the same frame
        was, now = ([tuple(key) for key in keys[:, likeness].tolist()] for keys in (old, new))
        for a, b in _gaps(pairs, len(old), len(new)):
            pairs += [(a[i], b[j]) for i, j in _equal(was[a.start : a.stop], now[b.start : b.stop])]
        pairs.sort()
        # When keys are retimed, one that has come to another's frame is not that key.
        if likeness == [1] and len(old) == len(new) and all(i == j for i, j in pairs):
            return [(i, i) for i in range(len(old))]
        if likeness == [1] and any(old[i, 0] != new[j, 0] for i, j in pairs):
            break
    due = expected(pairs)
    for a, b in _gaps(pairs, len(old), len(new)):
        pairs += [(a[i], b[j]) for i, j in _nearest(due[a], new[b, 0])]
    return sorted(pairs)


def _gaps(pairs: Pairs, old_count: int, new_count: int) -> list[tuple[range, range]]:
    """The stretches between pairs in which both sides have keys left."""
    edges = [(-1, -1), *pairs, (old_count, new_count)]
    between = ((range(a + 1, c), range(b + 1, d)) for (a, b), (c, d) in pairwise(edges))
    return [(was, now) for was, now in between if was and now]


def _equal(old: Sequence[Hashable], new: Sequence[Hashable]) -> Pairs:
    blocks = SequenceMatcher(None, old, new).get_matching_blocks()
    return [(a + i, b + i) for a, b, size in blocks for i in range(size)]


def _nearest(old: Times, new: Times) -> Pairs:
    """Each time of the shorter row with a near one of the longer, in order."""
    if len(old) > len(new):
        return [(i, j) for j, i in _nearest(new, old)]
    pairs, first = [], 0
    for i, time in enumerate(old):
        room = new[first : len(new) - len(old) + i + 1]
        first += int(np.abs(room - time).argmin()) + 1
        pairs.append((i, first - 1))
    return pairs


def _drop_copies(keys: Keys, old: Keys, row: Indices, shared: Mask) -> None:
    """Of added keys with one stamp, the one nearest to where it belongs is the original."""
    if shared.any():
        due = expected_times(keys, old, np.where(shared, NEW, row))
        for original in np.unique(row[shared]):
            rivals = np.flatnonzero(row == original)
            distance = np.abs(k.times(keys)[rivals] - due[original])
            distance[k.times(keys)[rivals] == k.times(old)[original]] = -1
            row[np.delete(rivals, distance.argmin())] = NEW
