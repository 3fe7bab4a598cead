"""Puts the spans that were made anew together with those that stay, as one curve."""

import numpy as np

from ...arrays import Array, Mask
from ...curves import keys as k
from ...curves.keys import Keys
from ...record.pairing import NEW
from .carrying import Segments
from .history import History
from .plain import Placer, are_aligned, set_offsets, set_types, settled


def by_side(anchor: Mask, per_span: Array, outside: float) -> Array:
    """(K, 2): for each key, the value of the span on its left and of the span on its right."""
    padded = np.concatenate([[outside], per_span, [outside]])
    after = np.cumsum(anchor)
    return np.column_stack([padded[after - anchor], padded[after]])


def with_segments(keys: Keys, history: History, stays: Mask, segments: Segments) -> Keys:
    anchor = np.isin(np.arange(len(keys["co"])), history.anchors)
    is_kept = anchor | by_side(anchor, stays, outside=False)[:, 0]
    is_inner = ~np.isin(segments.ends[:, 0], k.times(keys)[anchor])
    added = _added_keys(segments[is_inner], history.old)
    # Keys that were selected go on being so, or the next move would leave them behind.
    selected = np.add.reduceat(keys["select_control_point"] & ~anchor, history.anchors, dtype=int)
    for name in k.SELECTION:
        added[name] = ((selected[:-1] == np.diff(history.anchors) - 1) & (selected[:-1] > 0))[
            segments.span[is_inner]
        ]
    keys = k.merged([k.take(keys, is_kept), added])

    first, last = np.searchsorted(k.times(keys), segments.ends.T)
    offsets, is_anew = k.handle_offsets(keys), np.zeros((len(keys["co"]), 2), bool)
    offsets[first, 1], offsets[last, 0] = segments.offsets().swapaxes(0, 1)
    is_anew[first, 1] = is_anew[last, 0] = segments.interpolation == k.BEZIER
    is_anew |= (k.is_added(keys) & np.isin(np.arange(len(is_anew)), first))[:, None] & (
        offsets[..., 0] != 0
    )
    keys["interpolation"][first] = segments.interpolation
    theirs = k.their_handles(keys)
    set_offsets(keys, is_anew & ~theirs, offsets)
    is_corner = is_anew.any(axis=1) & ~are_aligned(keys)
    is_aligned = k.sides(keys, k.HANDLE_TYPES) == k.ALIGNED
    set_types(keys, is_corner[:, None] & is_aligned & ~theirs, k.FREE)
    return keys


def _added_keys(segments: Segments, old: Keys) -> Keys:
    """The key that each of these segments starts from, as yet without handles."""
    row = segments.row[:, 0]
    is_spare = row == NEW
    keys = k.complete({"co": np.c_[segments.ends[:, 0], segments.value[:, 0]].astype(np.float32)})
    k.mark_added(keys, slice(None), k.ADDED_BY_CONVERT)
    keys["back"][~is_spare] = old["back"][row[~is_spare]]
    for name in k.HANDLE_TYPES:
        keys[name][:] = np.where(is_spare, k.ALIGNED, old[name][row])
    k.set_role(keys, is_spare, k.SPARE)
    return keys


def give_back_handles(keys: Keys, anchor: Mask, is_fitted: Mask, is_new: Mask) -> None:
    """A key with no fitted span on either side has no use for fitted handles."""
    is_free = ~by_side(anchor, is_fitted, outside=False).any(axis=1)
    is_free &= by_side(anchor, is_new, outside=False).any(axis=1)
    is_free &= ~k.their_handles(keys).any(axis=1)
    set_types(keys, np.c_[is_free, is_free], k.AUTO_CLAMPED)


def slack(keys: Keys, anchor: Mask, is_fitted: Mask, per_span: Array) -> Array:
    """(K, 2): how far each automatic handle may be off. Away from fitted spans, any distance."""
    is_curved = keys["interpolation"][:-1] == k.BEZIER
    matters = np.c_[np.r_[False, is_curved], np.r_[is_curved, False]]
    matters &= by_side(anchor, is_fitted, outside=False).any(axis=1, keepdims=True)
    return np.where(matters, by_side(anchor, per_span, outside=0), np.inf)


def covered(
    keys: Keys, anchor: Mask, shown: Array, allowed: Array, place: Placer
) -> tuple[Keys, Keys | None]:
    """The keys under the interpolation that the animator has laid over them, and those parked.

    `shown` is that interpolation, for each anchor. `allowed` is the handles' slack.
    """
    is_covered = anchor & k.has_role(keys, k.COVERED)
    if not is_covered.any():
        return keys, None
    is_parked = ~anchor & by_side(anchor, is_covered[anchor][:-1], outside=False)[:, 0]
    rest = k.take(keys, ~is_parked)
    rest["interpolation"][is_covered[~is_parked]] = shown[is_covered[anchor]]
    exact = np.where(np.isfinite(allowed[~is_parked]), 0, np.inf)
    return settled(rest, exact, place), k.take(keys, is_parked) if is_parked.any() else None
