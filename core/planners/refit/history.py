"""What each span between two of the animator's keys used to be, on one channel.

A key that is new is given a past: it is taken to have been on the old curve all along. Inserting
a key is then like posing one anew, and a key that is inserted on the curve changes nothing.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices, Mask, Times
from ...curves import keys as k
from ...curves import splice
from ...curves.keys import Keys
from ...record.edits import Edits
from ...record.finding import are_same
from ...record.pairing import NEW, anchors_of, retimed
from ...record.turning import with_seams
from .plain import Placer, playable, set_offsets


@dataclass
class History:
    """There are A anchors, and a span between each two neighbours."""

    old: Keys  # the recorded curve, without the added keys that the animator has deleted
    old_anchors: Keys  # what its plain curve went through
    anchors: Indices  # (A) into today's keys
    row: Indices  # (A) into `old`, or NEW
    was: Times  # (A) each anchor's frame in the old timing
    has_past: Mask  # the old correction still means something here
    was_fitted: Mask
    is_untouched: Mask  # nothing at all has happened to its keys
    is_brought: Mask  # its added keys came with a paste or a move, and stay as they are
    is_thinned: Mask  # the animator has deleted added keys from it
    gain: Array  # by how much its values have been scaled, added keys and all
    reversed: Times  # (N, 2) the stretches of `old` that have been turned round


def count_within(time: Times, edges: Times) -> Indices:
    """How many of the ascending times lie strictly between each two neighbouring edges."""
    first = np.searchsorted(time, edges[:-1] + k.SAME_TIME)
    return np.maximum(np.searchsorted(time, edges[1:] - k.SAME_TIME) - first, 0)


def fitted_spans(keys: Keys, anchor: Mask) -> Mask:
    """For each span between the anchors: whether it has added keys or fitted handles."""
    at, fitted = np.flatnonzero(anchor), k.fitted_handles(keys)
    is_curved = keys["interpolation"][at[:-1]] == k.BEZIER
    return np.asarray((np.diff(at) > 1) | (is_curved & (fitted[at[:-1], 1] | fitted[at[1:], 0])))


def history_of(edits: Edits, place: Placer) -> History:
    keys, whole = edits.keys, edits.old
    anchors = np.flatnonzero(edits.anchor)
    time, row = k.times(keys)[anchors], _in_order(edits.origin[anchors], anchors_of(whole))
    known = row != NEW
    was = retimed(time, time[known], k.times(whole)[row[known]])
    was[known] = k.times(whole)[row[known]]
    is_brought = count_within(k.times(keys)[edits.brought], time) > 0

    deleted = _deleted_added(edits, time, was, is_brought)
    around = with_seams(whole, edits.reversed)
    deleted &= ~_overlap(k.times(whole), k.times(whole), around)  # keys have landed on those
    is_thinned = count_within(k.times(whole)[deleted], was) > 0
    old = place(k.take(whole, ~deleted)) if deleted.any() else whole
    old_row = np.where(known, np.cumsum(~deleted)[row] - 1, NEW)
    old_anchor, old_time = anchors_of(old), k.times(old)

    # The correction belonged to the poses around it. Where one of those is gone, it goes too.
    gone = old_anchor & ~splice.find({"co": was[:, None]}, old_time)[1]
    inside = (was >= old_time[0]) & (was <= old_time[-1]) & known.any()
    has_past = inside[:-1] & inside[1:] & (count_within(old_time[gone], was) == 0)
    has_past &= ~is_thinned | (count_within(old_time[~old_anchor], was) > 0)
    seams = np.sort(np.c_[around, edits.reversed]).reshape(-1, 2)
    has_past &= ~_overlap(was[:-1], was[1:], seams[seams[:, 0] < seams[:, 1]])

    old_span = np.searchsorted(old_time[old_anchor], (was[:-1] + was[1:]) / 2) - 1
    was_fitted = np.r_[fitted_spans(old, old_anchor), False][old_span] & has_past
    then = _as_they_were(k.take(keys, anchors[inside]), old, old_row[inside], was[inside])
    is_untouched = _untouched(edits, anchors, row) & ~_overlap(was[:-1], was[1:], around)
    gain = np.ones(len(has_past))
    for span in np.flatnonzero(was_fitted & ~is_untouched).tolist():
        gain[span] = _gain(edits, anchors[span], anchors[span + 1])
    return History(
        old,
        k.merged([then, k.take(old, gone)]),
        anchors,
        old_row,
        was,
        has_past,
        was_fitted,
        is_untouched,
        is_brought,
        is_thinned,
        gain,
        edits.reversed,
    )


def _overlap(start: Times, end: Times, stretches: Times) -> Mask:
    """Whether each stretch from `start` to `end` reaches into any of the (N, 2) others."""
    return np.asarray(((end > stretches[:, :1]) & (start < stretches[:, 1:])).any(axis=0))


def _in_order(row: Indices, was_anchor: Mask) -> Indices:
    """The rows, but NEW for a former added key that has been taken past another key."""
    firm = (row != NEW) & was_anchor[row]
    ceiling = np.minimum.accumulate(np.where(firm, row, len(was_anchor))[::-1])[::-1]
    row = np.where(row <= ceiling, row, NEW)
    return np.where(row > np.r_[NEW, np.maximum.accumulate(row)[:-1]], row, NEW)


def _deleted_added(edits: Edits, time: Times, was: Times, is_brought: Mask) -> Mask:
    """The recorded added keys that are missing, though no key has moved or landed there."""
    old_time = k.times(edits.old)
    missing = ~anchors_of(edits.old) & ~splice.find(edits.keys, old_time)[1]
    missing[edits.origin[edits.origin != NEW]] = False
    is_still = np.abs(time - was) <= k.SAME_TIME
    stayed = is_still[:-1] & is_still[1:] & ~is_brought
    return np.asarray(missing & np.r_[False, stayed, False][np.searchsorted(was, old_time)])


def _as_they_were(anchors: Keys, old: Keys, row: Indices, was: Times) -> Keys:
    """Today's anchors on the old curve.

    A handle that the animator has just set counts as theirs back then too, so that only the
    difference between its two places shows.
    """
    known = row != NEW
    then = k.complete(anchors)
    value = k.values(old)[row]
    if not known.all():
        value[~known] = playable(old).values(np.zeros((~known).sum(), np.intp), was[~known])
    then["co"] = np.column_stack([was, value]).astype(np.float32)
    was_own = known & anchors_of(old)[row]
    then["interpolation"][was_own] = old["interpolation"][row[was_own]]
    set_offsets(then, np.ones((len(row), 2), bool), k.handle_offsets(old)[row])

    was_theirs = k.their_handles(old)[row] & known[:, None]
    by_hand = k.their_handles(anchors) & ~k.is_automatic(k.sides(anchors, k.HANDLE_TYPES))
    for side, role in enumerate(k.THEIR_HANDLES):
        k.set_role(then, np.arange(len(row)), role, on=False)
        k.set_role(then, (was_theirs | by_hand)[:, side] & known, role)
    for name, theirs in zip(k.HANDLE_TYPES, was_theirs.T, strict=True):
        then[name][theirs] = old[name][row[theirs]]
    return then


def _untouched(edits: Edits, anchors: Indices, row: Indices) -> Mask:
    keys, old, origin = edits.keys, edits.old, edits.origin
    same = (origin != NEW) & are_same(keys["co"], old["co"][origin]).all(axis=1)
    same &= edits.anchor == anchors_of(old)[origin]
    quiet = same[:-1] & same[1:] & (np.diff(origin) == 1)
    quiet &= keys["interpolation"][:-1] == old["interpolation"][origin[:-1]]
    quiet &= ~(edits.new_handles[:-1, 1] | edits.new_handles[1:, 0])
    events = np.r_[0, np.cumsum(~quiet)][anchors]
    return np.asarray((np.diff(events) == 0) & (row != NEW)[:-1] & (row != NEW)[1:])


def _gain(edits: Edits, first: int, last: int) -> float:
    """The factor by which a span's keys and fitted handles have all been scaled in value, or 1."""
    present = np.arange(first, last + 1)
    row = edits.origin[present]
    if (row == NEW).any():
        return 1.0
    now, then = k.values(edits.keys)[present], k.values(edits.old)[row]
    if last - first == 1:
        for end, name in ((0, "handle_right"), (1, "handle_left")):
            if not k.is_automatic(edits.keys[f"{name}_type"][present[end]]):
                now = np.r_[now, edits.keys[name][present[end], 1]]
                then = np.r_[then, edits.old[name][row[end], 1]]
    if (np.diff(np.sort(then)) > 1e-4).sum() < 2:  # any two numbers are scaled by something
        return 1.0
    now, then = now - now.mean(), then - then.mean()
    gain = float(now @ then / (then @ then))
    return gain if np.abs(now - gain * then).max() < 1e-5 else 1.0
