"""Relax: removes added keys, and gives fitted handles back to Blender."""

from dataclasses import replace

import numpy as np

from ...arrays import Mask, Times
from ...curves import keys as k
from ...curves.keys import Curve, Keys
from ...options import RefitOptions
from ...record.pairing import anchors_of
from . import plain
from .assembling import by_side
from .history import count_within, fitted_spans
from .plain import Placer

_TELLING = ("co", "interpolation", *k.HANDLE_TYPES, *k.REMEMBERED)


def chosen_spans(keys: Keys, anchor: Mask, options: RefitOptions) -> Mask:
    """Those between two selected keys, with a selected added key, or beside a lone selected key."""
    time = k.times(keys)[anchor]
    chosen = np.ones(len(time) - 1, bool)
    if options.selected_keys:
        selected = keys["select_control_point"]
        own = selected[anchor]
        is_lone = own & ~np.r_[own[1:], False] & ~np.r_[False, own[:-1]]
        has_inner = count_within(k.times(keys)[selected & ~anchor], time) > 0
        is_lone &= ~np.r_[has_inner, False] & ~np.r_[False, has_inner]
        chosen = (own[:-1] & own[1:]) | has_inner | is_lone[:-1] | is_lone[1:]
    if options.frames:
        chosen &= _within(time[:-1], options) & _within(time[1:], options)
    return chosen


def _within(time: Times, options: RefitOptions) -> Mask:
    first, last = options.frames or (-np.inf, np.inf)
    return (time >= first - k.SAME_TIME) & (time <= last + k.SAME_TIME)


def relaxed(curve: Curve, options: RefitOptions, place: Placer) -> Curve | None:
    """None if nothing is fitted in the chosen spans. The others play exactly as before."""
    keys = k.complete(curve.keys)
    anchor = anchors_of(keys)
    if anchor.sum() < 2:
        return None
    opens = np.flatnonzero(anchor)[:-1]
    chosen = chosen_spans(keys, anchor, options)
    is_fitted = fitted_spans(keys, anchor) | (keys["slerp"][opens] > 0)
    is_fitted |= k.has_role(keys, k.COVERED)[opens]
    if not (chosen & (is_fitted | k.is_added(keys)[opens])).any():
        return None

    relaxing = by_side(anchor, chosen, outside=True)
    was_straight = k.has_role(keys, k.STRAIGHT) & ~k.has_role(keys, k.COVERED)
    keys["interpolation"][relaxing[:, 1] & was_straight] = k.LINEAR
    keys["slerp"][relaxing[:, 1]] = 0
    k.set_role(keys, relaxing[:, 1], k.STRAIGHT | k.COVERED, on=False)
    goes = k.is_added(keys) & relaxing.all(axis=1) & (~k.is_added(keys)).any()
    keys, relaxing = k.take(keys, ~goes), relaxing[~goes]

    # A key that borders on a span that stays has to hold that side, so it cannot be automatic.
    # Its other handle gets the plain curve's length, and its slope too unless the key is smooth.
    wanted, present = k.handle_offsets(plain.plain_curve(keys, place)), k.handle_offsets(keys)
    is_free = relaxing.all(axis=1) & ~k.their_handles(keys).any(axis=1)
    is_bound = plain.are_aligned(keys) & ~is_free
    wanted[is_bound, :, 1] = (wanted[..., 0] * plain.slopes_of(present))[is_bound]
    plain.set_offsets(keys, relaxing & ~k.their_handles(keys), wanted)
    plain.set_types(keys, np.c_[is_free, is_free], k.AUTO_CLAMPED)
    keys = plain.settled(keys, np.where(relaxing, np.inf, 0), place)
    if all(np.array_equal(keys[name], k.column(curve.keys, name)) for name in _TELLING) and all(
        np.allclose(keys[name], curve.keys[name], 1e-6, 1e-6) for name in k.HANDLES
    ):
        return None
    return replace(curve, keys=keys, parked=_still_parked(curve, anchor, chosen))


def _still_parked(curve: Curve, anchor: Mask, chosen: Mask) -> Keys | None:
    if curve.parked is None:
        return None
    span = np.searchsorted(k.times(curve.keys)[anchor], k.times(curve.parked))
    stays = np.r_[False, ~chosen, False][span]
    return k.take(curve.parked, stays) if stays.any() else None
