"""Compares a curve with its record: whose is each key now, and what has happened to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Indices, Mask, Times
from ..curves import keys as k
from ..curves import splice
from ..curves.keys import Curve, Keys
from ..model.track import Track
from . import collisions, handles, pairing, reversals, stamps, touching, turning
from .collisions import Collisions
from .finding import are_same, is_as_recorded
from .pairing import NEW, anchors_of
from .reversals import Reversal


@dataclass
class Edits:
    """Arrays have a row for each of `keys`, unless they are times."""

    old: Keys  # the record, as the curve would be with nothing parked
    keys: Keys  # the same of today's curve, with collisions mended and touched keys unmarked
    row: Indices  # each key's row in `old`, or NEW
    origin: Indices  # the same, but an added key that has become the animator's keeps its row
    anchor: Mask  # the keys that spans run between: the animator's, and the ends of an unrolled fit
    brought: Mask  # added keys that the animator has put where they are, with their span
    new_handles: Mask  # (K, 2): set by the animator since the record was made
    shown: Array  # each key's interpolation on the F-curve, even where it covers a fit
    unparked: Mask
    touched: Times
    collisions: Collisions
    reversed: Times  # (N, 2) the stretches of `old` that have been turned round, as the curve was
    astray: Times  # keys that were reversed in a way that the fit cannot follow


def edits_of(keys: Keys, recorded: Keys, claimed: Times, backwards: Sequence[Reversal]) -> Edits:
    """Added keys on the `claimed` frames are the animator's, whether touched or not."""
    old = k.complete(recorded) | {"stamp": stamps.due(recorded)}
    stored, keys = keys["co"], k.complete(keys)
    keys["co"] = _without_rounding(stored, old["co"])
    turn = turning.turn(keys, old, backwards)
    old = turn.old
    row = pairing.rows_of(keys, old)
    met = collisions.mend(keys, old, row)
    new_handles = handles.newly_set(keys, old, row)
    new_handles[turn.mended] = False

    touched, brought = touching.judge_added(keys, old, row, new_handles)
    if backwards:
        swept = turning.swept_along(keys, row, turn, backwards)
        touched, brought = touched & ~swept, brought & ~swept
    astray = _astray(keys, recorded, row, touched, brought, turn)
    touched |= k.is_added(keys) & np.isin(k.times(keys), claimed)
    keys["roles"] = np.where(row == NEW, 0, old["roles"][row]).astype(np.uint8)
    keys["slerp"] = np.where(row == NEW, 0, old["slerp"][row]).astype(np.uint32)
    turning.set_their_handles(keys, turn.mended, turn.theirs)
    k.unmark(keys, touched)
    origin = row.copy()
    keys["roles"][touched], row[touched] = 0, NEW
    for side, role in enumerate(k.THEIR_HANDLES):
        k.set_role(keys, new_handles[:, side] & ~k.is_added(keys), role)
    _inherit_spans(keys, old, row)
    keys["co"] = np.where(are_same(keys["co"], stored), stored, keys["co"])

    found = Edits(
        old,
        keys,
        row,
        origin,
        ~k.is_added(keys) | ((row != NEW) & anchors_of(old)[row]),
        brought & ~touched,
        new_handles,
        keys["interpolation"].copy(),
        np.zeros(len(row), bool),
        k.times(keys)[touched],
        met,
        turn.stretches,
        astray,
    )
    return _with_hidden_fits(found)


def _astray(
    keys: Keys, recorded: Keys, row: Indices, touched: Mask, brought: Mask, turn: turning.Turn
) -> Times:
    """Reversed added keys that become the animator's, and reversed keys that lose their fit."""
    time = k.times(keys)
    astray = (
        touched & np.isin(time, reversals.out_of_order(keys, recorded))
        if touched.any()
        else touched.copy()
    )
    own = turn.mended[~k.is_added(keys)[turn.mended]]
    if len(own) and not brought[own.min() : own.max()].any():
        then = k.times(turn.old)[k.is_added(turn.old)][:, None]
        had_added = ((then > turn.stretches[:, 0]) & (then < turn.stretches[:, 1])).any()
        astray[own[row[own] == NEW]] = had_added
    return time[astray]


def _without_rounding(co: Array, recorded: Array) -> Array:
    """Each frame and value as the recorded one from which only rounding parts it, if any."""
    result = co.copy()
    for axis, known in enumerate(np.sort(recorded, axis=0).T):
        above = np.minimum(np.searchsorted(known, co[:, axis]), len(known) - 1)
        for near in (known[np.maximum(above - 1, 0)], known[above]):
            result[:, axis] = np.where(are_same(co[:, axis], near), near, result[:, axis])
    return result


def _inherit_spans(keys: Keys, old: Keys, row: Indices) -> None:
    """As with interpolation, a new key carries on the kind of span that it is put into."""
    own = np.flatnonzero(~k.is_added(keys))
    known = own[row[own] != NEW]
    if not len(known):
        return
    old_own = np.flatnonzero(~k.is_added(old))
    # The last key had no span after it. If it has one now, that is like the one before.
    model = np.minimum(row[known], old_own[max(len(old_own) - 2, 0)])
    model = model[np.maximum(np.searchsorted(known, own, side="right") - 1, 0)]
    keys["slerp"][own] = old["slerp"][model]
    k.set_role(keys, own[k.has_role(old, k.STRAIGHT)[model]], k.STRAIGHT)


def _with_hidden_fits(edits: Edits) -> Edits:
    """Looks through an interpolation that the animator has laid over a fitted span.

    Animators switch to Constant to judge their poses, and back. The span is followed as if it were
    still Bezier, so that its motion is there again afterwards.
    """
    old, keys = edits.old, edits.keys
    parked = k.has_role(old, k.PARKED)
    was_covered = k.has_role(old, k.COVERED)
    under = np.where(np.roll(parked, -1), np.roll(old["interpolation"], -1), k.BEZIER)
    old["interpolation"][was_covered] = under[was_covered]

    # For each key, the recorded segment that it starts, or lies in.
    lies_in = np.searchsorted(k.times(old), k.times(keys), side="right") - 1
    segment = np.where(edits.origin != NEW, edits.origin, lies_in)
    fit, shown = old["interpolation"][segment], edits.shown
    covers = _has_fit(old)[segment] & (shown != fit) & (shown != k.BEZIER)
    keys["interpolation"][covers] = fit[covers]
    k.set_role(keys, np.arange(len(covers)), k.COVERED, on=False)
    k.set_role(keys, covers & edits.anchor, k.COVERED)

    rows = np.flatnonzero(parked)
    rows = rows[~splice.find(keys, k.times(old)[rows])[1]]
    if not len(rows):
        return edits
    back = k.take(old, rows)
    k.set_role(back, np.arange(len(rows)), k.PARKED, on=False)
    order = np.argsort(np.r_[keys["co"][:, 0], back["co"][:, 0]], kind="stable")

    def joined(present: Array, returning: Array | bool) -> Array:
        return np.concatenate(
            [present, np.broadcast_to(returning, (len(rows), *present.shape[1:]))]
        )[order]

    return replace(
        edits,
        keys=k.merged([keys, back]),
        row=joined(edits.row, rows),
        origin=joined(edits.origin, rows),
        anchor=joined(edits.anchor, False),
        brought=joined(edits.brought, False),
        new_handles=joined(edits.new_handles, False),
        shown=joined(edits.shown, back["interpolation"]),
        unparked=joined(edits.unparked, True),
    )


def _has_fit(old: Keys) -> Mask:
    """Whether the segment after each recorded key is part of a fit."""
    added, fitted = k.is_added(old), k.fitted_handles(old)
    is_shaped = fitted[:-1, 1] | fitted[1:, 0] | (old["slerp"][:-1] > 0)
    is_shaped &= old["interpolation"][:-1] == k.BEZIER
    return np.r_[added[:-1] | added[1:] | is_shaped, False]


def edits_of_track(track: Track) -> list[Edits | None]:
    """For each channel that has a record and differs from it, or shares in a pose that does.

    A pose that is keyed over an added key is the animator's on all its channels, even on those
    where the value happens to stay the same.
    """

    if all(is_as_recorded(c.keys, c.recorded) for c in track.keyed if c.recorded):
        return [None] * len(track.curves)
    backwards = _reversals_of(track)

    def look(claimed: Times) -> list[Edits | None]:
        return [
            edits_of(curve.keys, curve.recorded, claimed, stretches)
            if curve and curve.recorded and (stretches or not _is_quiet(curve, claimed))
            else None
            for curve, stretches in zip(track.curves, backwards, strict=True)
        ]

    found = look(np.empty(0))
    claimed = [
        np.intersect1d(edits.touched, _reposed(curve.keys))
        for curve, edits in zip(track.curves, found, strict=True)
        if curve and edits
    ]
    return look(np.concatenate(claimed)) if any(map(len, claimed)) else found


def _reversals_of(track: Track) -> list[list[Reversal]]:
    """For each channel. One that shows none may yet have been reversed along with the others."""
    compared = [
        (c.keys | {"co": _without_rounding(c.keys["co"], c.recorded["co"])}, c.recorded)
        if c and c.recorded
        else None
        for c in track.curves
    ]
    found = [reversals.find(*pair) if pair else [] for pair in compared]
    longest = max(found, key=lambda stretches: sum(np.ptp(each.was) for each in stretches))
    return [
        own or (reversals.shared(*pair, longest) if pair else [])
        for own, pair in zip(found, compared, strict=True)
    ]


def _is_quiet(curve: Curve, claimed: Times) -> bool:
    shares = (
        np.isin(k.times(curve.keys)[k.is_added(curve.keys)], claimed).any()
        if len(claimed)
        else False
    )
    return not shares and curve.recorded is not None and is_as_recorded(curve.keys, curve.recorded)


def _reposed(keys: Keys) -> Times:
    """The frames of the added keys that have a new value where they always were."""
    return k.times(keys)[stamps.has_new_value(keys) & ~stamps.has_new_time(keys)]
