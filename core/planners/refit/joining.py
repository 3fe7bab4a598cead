"""Settles the slope at each of the animator's keys, so that a smooth key stays smooth.

The spans on the two sides of a key are stretched differently, or one of them must stay as it is,
so their goals can disagree about its slope. The firmer side wins, and the other bends to meet it.
"""

import numpy as np

from ...arrays import Array, Mask
from ...curves import keys as k
from ...curves.keys import Curve, Keys
from ...record.pairing import NEW
from .goal import Goal
from .history import History
from .plain import are_aligned, set_offsets, slopes_of

FIXED, YIELDING = 1e9, 1e-6  # weights; a span with a correction weighs its length in frames


def join(keys: Keys, history: History, goal: Goal, stays: Mask, holds: Mask, curve: Curve) -> None:
    """Bends the `goal`, and lines up those handles of `keys` that shape nothing."""
    own = k.take(keys, history.anchors)
    theirs, offsets = k.their_handles(own), k.handle_offsets(own)
    shapes = _at_anchors(goal.opening_interpolation == k.BEZIER)
    is_anew = _at_anchors(~stays)
    is_fixed = theirs | (shapes & ~is_anew)

    found = goal.anchor_slopes()
    slopes = np.where(is_fixed, slopes_of(offsets), found)
    is_fixed |= _at_anchors(holds)
    weights = _at_anchors(np.where(goal.is_corrected, goal.length, YIELDING)) * shapes
    weights[is_fixed] = FIXED
    is_smooth = _smooth_anchors(own, history, shapes)
    if _has_smooth_seam(curve, history):
        slopes[0, 0], weights[0, 0] = slopes[-1, 0], weights[-1, 0]
        slopes[-1, 1], weights[-1, 1] = slopes[0, 1], weights[0, 1]
    agreed = (slopes * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-30)
    slopes = np.where(is_smooth[:, None] & ~is_fixed, agreed[:, None], slopes)
    goal.aim((slopes - found) * (shapes & is_anew))

    is_idle = ~shapes & ~theirs & is_smooth[:, None] & (shapes & is_anew)[:, ::-1]
    reach = k.handle_offsets(goal.plain)[..., 0]
    set_offsets(own, is_idle, np.stack([reach, reach * slopes], axis=-1))
    for name in k.HANDLES:
        keys[name][history.anchors] = own[name]


def _at_anchors(per_span: Array) -> Array:
    """(A, 2): for each anchor the span before it and the one after; 0 beyond the ends."""
    padded = np.concatenate([[False], per_span, [False]])
    return np.column_stack([padded[:-1], padded[1:]])


def _smooth_anchors(own: Keys, history: History, shapes: Mask) -> Mask:
    theirs, types = k.their_handles(own), k.sides(own, k.HANDLE_TYPES)
    was_smooth = (history.row == NEW) | are_aligned(history.old)[history.row]
    # Between spans that were Linear, the plain curve has a corner wherever the keys ask for one.
    is_straight = _at_anchors(k.has_role(own, k.STRAIGHT)[:-1]).any(axis=1) & shapes.all(axis=1)
    is_broken = (theirs & ((types == k.FREE) | (types == k.VECTOR))).any(axis=1)
    is_bound = (theirs & (types == k.ALIGNED)).any(axis=1)
    return np.asarray(is_bound | (was_smooth & ~is_straight & ~is_broken))


def _has_smooth_seam(curve: Curve, history: History) -> bool:
    if not (curve.cycles and all(mode.startswith("REPEAT") for mode in curve.cycles[:2])):
        return False
    slopes = slopes_of(k.handle_offsets(history.old))
    return bool(np.isclose(slopes[0, 1], slopes[-1, 0], rtol=0.01, atol=1e-5))
