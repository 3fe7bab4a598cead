"""Turns the record round where the curve has been reversed, so that a plain retiming is left.

Blender's tools each do a part of a reversal. The Dope Sheet moves keys and leaves each handle on
its side. The Graph Editor swaps the handles, but not their types, and makes automatic ones aligned.
Mirror swaps both. None hands a segment's interpolation to the key that now opens it. What is
Respin's is put right here; what is the animator's stays as Blender left it, as on plain curves.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices, Mask, Times
from ..curves import keys as k
from ..curves.keys import Keys
from . import stamps
from .finding import are_same
from .pairing import NEW, anchors_of, retimed
from .reversals import Reversal, nearest
from .slerp_styles import backwards

SNAPPED = 1.5  # frames by which snapping can take an added key from where it is due
_SPAN_ROLES = np.uint8(k.STRAIGHT | k.COVERED)


def turned(keys: Keys, stretches: Times) -> Keys:
    """The keys with each of these (N, 2) stretches of frames playing backwards, in its place."""
    keys = {name: rows.copy() for name, rows in keys.items()}
    for start, end in stretches:
        rows = np.flatnonzero((k.times(keys) >= start) & (k.times(keys) <= end))
        if len(rows) > 1:
            for name, column in _backwards(k.take(keys, rows)).items():
                keys[name][rows] = column
    return keys


def _backwards(keys: Keys) -> Keys:
    result = {name: rows[::-1].copy() for name, rows in keys.items()}
    for left, right in (k.HANDLES, k.HANDLE_TYPES):
        result[left], result[right] = result[right], result[left]
    for name in k.POINTS:
        result[name][:, 0] = k.times(keys)[[0, -1]].sum() - result[name][:, 0].astype(np.float64)
    set_their_handles(result, np.arange(len(keys["co"])), k.their_handles(result)[:, ::-1])

    # What describes a segment or a span is kept by its first key.
    own, shown = np.flatnonzero(anchors_of(result)), ~k.has_role(result, k.PARKED)
    result["interpolation"][shown] = np.roll(result["interpolation"][shown], -1)
    roles = result["roles"][own]
    result["roles"][own] = roles & ~_SPAN_ROLES | np.roll(roles, -1) & _SPAN_ROLES
    result["slerp"][own] = np.roll(result["slerp"][own], -1)
    result["slerp"][own[:-1]] = backwards(result["slerp"][own[:-1]])
    return result


def set_their_handles(keys: Keys, index: Indices, theirs: Mask) -> None:
    for side, role in enumerate(k.THEIR_HANDLES):
        k.set_role(keys, index, role, on=False)
        k.set_role(keys, index[theirs[:, side]], role)


def with_seams(old: Keys, stretches: Times) -> Times:
    """Each stretch with the span before it and the one after, which now join other poses."""
    time = k.times(old)[anchors_of(old)]
    return time[np.clip(np.searchsorted(time, stretches) + np.array([-1, 1]), 0, len(time) - 1)]


@dataclass
class Turn:
    old: Keys  # the record, turned round
    stretches: Times  # (N, 2) where, in its frames
    mended: Indices  # the keys whose handles nothing but the reversal has changed
    theirs: Mask  # (M, 2) which of those handles are the animator's


def turn(keys: Keys, old: Keys, reversals: Sequence[Reversal]) -> Turn:
    """Changes `keys` to have the handles and the interpolation that Respin's fit needs."""
    stretches = np.array([found.was[[0, -1]] for found in reversals]).reshape(-1, 2)
    result = Turn(old, stretches, np.empty(0, np.intp), np.empty((0, 2), bool))
    if reversals:
        result.old = turned(old, stretches)
    for found in reversals:
        rows = np.flatnonzero((k.times(old) >= found.was[0]) & (k.times(old) <= found.was[-1]))
        key, row = _keys_of(keys, old, rows, found)
        wanted = k.take(result.old, rows[0] + rows[-1] - row)
        _mend_interpolation(keys, key, old, row, wanted, rows)
        is_mended, theirs = _mend_handles(keys, key, old, row, wanted)
        result.mended = np.r_[result.mended, key[is_mended]]
        result.theirs = np.r_[result.theirs, theirs[is_mended]]
    return result


def _keys_of(keys: Keys, old: Keys, rows: Indices, found: Reversal) -> tuple[Indices, Indices]:
    """The keys that went along, and the row of each. Of several on one frame, the likeliest."""
    due = found.due(k.times(old)[rows])
    key = nearest(k.times(keys), due)
    is_it = np.where(
        k.is_added(old)[rows],
        stamps.carried(keys)[key] == old["stamp"][rows],
        ~k.is_added(keys)[key] & (np.abs(k.times(keys)[key] - due) < 1),
    )
    key, rows = key[is_it], rows[is_it]
    order = np.argsort(np.abs(k.values(keys)[key] - k.values(old)[rows]), kind="stable")
    key, first = np.unique(key[order], return_index=True)
    return key, rows[order][first]


def _mend_interpolation(
    keys: Keys, key: Indices, old: Keys, row: Indices, wanted: Keys, stretch: Indices
) -> None:
    """A key takes over its new span's, unless the animator had given the two different ones."""
    shown, added = old["interpolation"], k.is_added(old)
    is_baked = (shown == k.LINEAR) & np.roll(added & ~k.has_role(old, k.PARKED), -1)
    meant = np.where(is_baked, k.BEZIER, shown)
    meant[k.has_role(old, k.STRAIGHT) & ~k.has_role(old, k.COVERED)] = k.LINEAR
    own = stretch[anchors_of(old)[stretch]]
    opener = own[np.searchsorted(own, row) - 1]  # of the span before; for the first key, the last
    takes_over = added[row] | (meant[row] == meant[opener]) | (shown[row] == shown[opener])
    style = np.where(takes_over, wanted["interpolation"], meant[row])
    is_as_recorded = keys["interpolation"][key] == shown[row]
    keys["interpolation"][key[is_as_recorded]] = style[is_as_recorded]


def _mend_handles(
    keys: Keys, key: Indices, old: Keys, row: Indices, wanted: Keys
) -> tuple[Mask, Mask]:
    """Returns which keys had no handle set since, and which handles are the animator's."""
    now, then = k.take(keys, key), k.take(old, row)
    types, old_types = k.sides(now, k.HANDLE_TYPES), k.sides(then, k.HANDLE_TYPES)
    heights = k.handle_offsets(now)[..., 1]

    def has_heights(recorded: Array) -> Mask:
        same = np.isclose(heights, recorded, rtol=2e-3, atol=1e-5)
        # Snapping can turn an aligned handle, to stay in line with its partner.
        same |= (types == k.ALIGNED) & same[:, ::-1]
        return np.asarray((same | k.is_automatic(types)).all(axis=1))

    old_heights = k.handle_offsets(old)[..., 1]
    stayed, swapped = has_heights(old_heights[row]), has_heights(old_heights[row, ::-1])
    # Where a loop's ends have the same pose, they need not have been selected.
    in_place = nearest(k.times(old), k.times(now))
    is_mended = stayed | swapped | has_heights(old_heights[in_place])
    is_mended |= now["co"][:, 1] != then["co"][:, 1]

    changed_sides = np.where(
        old_types[:, 0] == old_types[:, 1], ~stayed, types[:, 0] != old_types[:, 0]
    )
    theirs = np.where(changed_sides[:, None], k.their_handles(wanted), k.their_handles(then))
    for side, (name, kind) in enumerate(zip(k.HANDLES, k.HANDLE_TYPES, strict=True)):
        ours = is_mended & ~theirs[:, side]
        keys[name][key[ours]] = (now["co"] + k.handle_offsets(wanted)[:, side])[ours]
        ours &= ~theirs.any(axis=1)
        keys[kind][key[ours]] = wanted[kind][ours]
    return is_mended, theirs


def swept_along(keys: Keys, row: Indices, turn: Turn, reversals: Sequence[Reversal]) -> Mask:
    """The added keys that a reversal has moved or left behind, and that nothing else has touched.

    Those of a stretch that has landed beyond other keys are not among them: it is like a paste.
    """
    old, time = turn.old, k.times(keys)
    then, swept = k.times(old)[row], np.zeros(len(row), bool)
    own = np.flatnonzero((row != NEW) & ~k.is_added(keys))
    is_intact = k.is_added(keys) & (row != NEW) & are_same(keys["co"][:, 1], old["co"][row, 1])
    is_left = ~stamps.has_new_time(keys)
    for found, (first, last) in zip(reversals, with_seams(old, turn.stretches), strict=True):
        start, end = found.was[[0, -1]]
        is_inside = (then > start) & (then < end)
        is_due = np.abs(time - retimed(then, then[own], time[own])) <= SNAPPED
        is_due |= np.abs(time - np.interp(then, (start, end), found.now[[-1, 0]])) <= SNAPPED
        is_due &= ((then[own] >= start) & (then[own] <= end)).sum() > 1
        swept |= is_intact & (then > first) & (then < last) & (is_left | is_due | ~is_inside)
    return swept
