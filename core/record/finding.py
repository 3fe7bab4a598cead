"""Which record belongs to which curves.

A record is stored under its curves' path, but Blender changes the path, and not the record, when a
bone is renamed; and other tools can put quite different curves on the same path. So the curves
themselves have to show that they are the recorded ones, however much they have been edited since.
"""

from collections.abc import Callable, Iterable

import numpy as np

from ..arrays import Array, Mask
from ..curves import keys as k
from ..curves.keys import Keys
from ..model.track import Track
from . import stamps
from .packing import Record

ENOUGH = 0.45  # of the fitted keys, for a record that is stored under another path


def record_for(
    track: Track, at_path: Record | None, others: Callable[[], Iterable[Record]]
) -> Record | None:
    """The record stored under the track's own path, unless another fits better; or none."""
    best, best_share = None, 0.0
    if at_path and at_path.mode == track.mode:
        if _has_most_stamps(track, at_path) or is_unedited(track, at_path):
            return at_path
        best_share = _share_found(track, at_path)
        if best_share > 0.5:
            return at_path
        best = at_path if best_share or _share_found(track, at_path, leniently=True) else None
    if not any(_has_traces(curve.keys) for curve in track.keyed):
        return best
    for record in others():
        share = _share_found(track, record) if record.mode == track.mode else 0
        if share > max(best_share, ENOUGH):
            best, best_share = record, share
    return best


def _has_most_stamps(track: Track, record: Record) -> bool:
    """The quickest proof. Since keys can be pasted to a mirror bone, it holds on one path only."""
    carried = {s for curve in track.keyed for s in stamps.carried(curve.keys).tolist()}
    due = [
        s for keys in record.channels if keys for s in stamps.due(keys)[k.is_added(keys)].tolist()
    ]
    return 2 * sum(stamp in carried for stamp in due) > len(due)


def is_unedited(track: Track, record: Record) -> bool:
    return all(
        curve is None or (recorded is not None and is_as_recorded(curve.keys, recorded))
        for curve, recorded in zip(track.curves, record.channels, strict=False)
    )


def is_as_recorded(keys: Keys, recorded: Keys) -> bool:
    """Whether a curve is as it was written. Selecting a key is no edit."""
    if (parked := k.has_role(recorded, k.PARKED)).any():
        recorded = k.take(recorded, ~parked)
    exact = ("interpolation", *k.HANDLE_TYPES)
    if any(k.column(keys, name).tobytes() != recorded[name].tobytes() for name in exact):
        return False
    if not are_same(keys["co"], recorded["co"]).all():
        return False
    if (k.is_added(keys) != k.is_added(recorded)).any():
        return False
    # Blender works out the automatic handles, and lines up the aligned ones, again and again.
    manual = ~k.is_automatic(k.sides(keys, k.HANDLE_TYPES))
    return bool(
        (same_offsets(keys, k.handle_offsets(keys), k.handle_offsets(recorded))[manual]).all()
    )


def are_same(now: Array, then: Array) -> Mask:
    """Even a cancelled drag rounds keys, as the editors convert to degrees or NLA time and back."""
    return np.asarray(np.abs(now - then) <= 4 * np.spacing(np.abs(then)))


def same_offsets(keys: Keys, now: Array, then: Array) -> Mask:
    """(K, 2): whether handle offsets (K, 2, 2) of these keys agree as well as float32 lets them."""
    rounding = 4 * np.spacing(np.abs(keys["co"]) + np.float32(1))[:, None].astype(np.float64)
    slope = np.abs(then[..., 1]) / np.maximum(np.abs(then[..., 0]), 1e-3)
    # Blender lines a long handle up with its short partner, and so magnifies that one's rounding.
    reach = np.maximum(np.abs(then[..., :1]), 1e-3)
    rounding = rounding * np.clip(reach / reach[:, ::-1], 1, 50)
    miss = np.abs(now - then) - 2e-4 * np.abs(then) - rounding
    return (miss[..., 0] <= 0) & (miss[..., 1] <= slope * rounding[..., 0])


def _is_manual(keys: Keys) -> Mask:
    return np.asarray(~k.is_automatic(k.sides(keys, k.HANDLE_TYPES)).all(axis=1))


def _has_traces(keys: Keys) -> bool:
    return bool(stamps.is_stamped(keys).any() or _is_manual(keys).any())


def _share_found(track: Track, record: Record, leniently: bool = False) -> float:
    """The share of the record's fitted keys of which the track still has a sure sign."""
    found = total = 0
    for curve, recorded in zip(track.curves, record.channels, strict=False):
        if curve and recorded:
            telling, seen = _signs(curve.keys, recorded, leniently)
            found, total = found + int((telling & seen).sum()), total + int(telling.sum())
    return found / max(total, 1)


def _signs(keys: Keys, recorded: Keys, leniently: bool) -> tuple[Mask, Mask]:
    """Which recorded keys could tell their curve from another, and which are seen in `keys`.

    An added key shows by its stamp. A key with fitted handles shows by its value, which a move
    leaves alone, or by its handles' height, which a new pose does. `leniently` also counts what
    many curves have in common: a value of 0 or 1, and the handles' reach.
    """
    added = k.is_added(recorded)
    stamp_seen = np.isin(stamps.due(recorded), stamps.carried(keys)[stamps.is_stamped(keys)])
    manual = k.take(keys, _is_manual(keys))
    then, now = k.handle_offsets(recorded), k.handle_offsets(manual)
    value = k.values(recorded)
    special = (np.minimum(np.abs(value), np.abs(np.abs(value) - 1)) > 1e-5) | leniently
    sloped = np.abs(then[..., 1]) > 1e-4
    seen = special & _is_among(value, k.values(manual), 0)
    seen |= (sloped & _is_among(then[..., 1], now[..., 1].ravel(), 1e-6)).any(axis=1)
    if leniently:
        seen |= _is_among(then[..., 0], now[..., 0].ravel(), 1e-4).all(axis=1)
    fitted = k.fitted_handles(recorded).any(axis=1) & (special | sloped.any(axis=1))
    return added | fitted, np.where(added, stamp_seen, seen)


def _is_among(wanted: Array, offered: Array, within: float) -> Mask:
    offered = np.r_[np.sort(offered), np.inf]
    return np.asarray(offered[np.searchsorted(offered[:-1], wanted - within)] <= wanted + within)
