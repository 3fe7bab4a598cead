"""Which handles the animator has set since the record was made.

A handle also changes without being touched: it is scaled along with its key, left behind by a
script that moves only the key, shortened when Blender inserts a key beside it, and copied with a
pasted key. Whatever none of these explains is the animator's.
"""

import numpy as np

from ..arrays import Array, Indices, Mask
from ..curves import keys as k
from ..curves.evaluate import CurveSet
from ..curves.keys import Curve, Keys
from .finding import same_offsets
from .pairing import NEW

CLOSE = 2e-3  # of a length or a slope
MOST_COMPARISONS = 200_000  # of a changed key with a recorded one, in search of its original


def newly_set(keys: Keys, old: Keys, row: Indices) -> Mask:
    """(K, 2): the left and right handles that the animator has set."""
    types = k.sides(keys, k.HANDLE_TYPES)
    known = (row != NEW)[:, None]
    now, then = k.handle_offsets(keys), k.handle_offsets(old)[row]
    kept = k.is_automatic(types) | same_offsets(keys, now, then)
    if not kept.all():
        kept |= _scaled(keys, old, row, now, then) | _left_behind(keys, old, row)
        kept |= _shortened(row, now, then)
    kept &= types == k.sides(old, k.HANDLE_TYPES)[row]
    changed = np.where(known, ~kept, types != k.AUTO_CLAMPED)

    if not changed.any():
        return changed
    suspect = np.flatnonzero(changed.any(axis=1) & ~k.is_automatic(types).any(axis=1))
    changed[suspect[_pasted(k.take(keys, suspect), old)]] = False
    inserted = suspect[(row[suspect] == NEW) & (types[suspect] == k.ALIGNED).all(axis=1)]
    if len(inserted):
        changed[inserted[_follow_curve(keys, old, inserted) | _split_segment(keys, inserted)]] = (
            False
        )
    return changed


def _ratio(top: Array, bottom: Array, otherwise: float) -> Array:
    return np.divide(top, bottom, out=np.full(top.shape, otherwise), where=np.abs(bottom) > 1e-7)


def _scaled(keys: Keys, old: Keys, row: Indices, now: Array, then: Array) -> Mask:
    """The handles that were stretched along with the distance to a neighbouring key."""
    paired = np.flatnonzero(row != NEW)
    step_now, step_then = (
        np.diff(co.astype(np.float64), axis=0)
        for co in (keys["co"][paired], old["co"][row[paired]])
    )
    stretch = np.ones((len(row), 3, 2))  # of the frames and the values: before, after, and none
    stretch[paired[1:], 0] = stretch[paired[:-1], 1] = _ratio(step_now, step_then, 1.0)

    # Snapping hides by how much the frames were scaled, but both handles have to agree on it.
    factor = _ratio(now[:, 1, 0] - now[:, 0, 0], then[:, 1, 0] - then[:, 0, 0], 1.0)
    moved = (row != NEW) & (keys["co"][:, 0] != old["co"][row, 0])
    in_time = (np.abs(stretch[..., 0] - 1) > 1e-4).any(axis=1) | moved
    factor = np.where(in_time, factor, 1)
    fits = np.zeros(len(row), bool)
    for in_value in stretch[..., 1].T:
        scale = np.column_stack([factor, in_value])[:, None]
        fits |= same_offsets(keys, now, then * scale).all(axis=1)
    return fits[:, None]


def _left_behind(keys: Keys, old: Keys, row: Indices) -> Mask:
    """The handles of a key that moved without them. Blender then turns an aligned partner."""
    moved = (keys["co"] != old["co"][row]).any(axis=1, keepdims=True)
    here = keys["co"][:, None].astype(np.float64)
    stayed = same_offsets(
        keys, k.sides(keys, k.HANDLES) - here, k.sides(old, k.HANDLES)[row] - here
    )
    aligned = k.sides(keys, k.HANDLE_TYPES) == k.ALIGNED
    return moved & (stayed | (stayed[:, ::-1] & aligned))


def _slopes(offsets: Array) -> Array:
    return _ratio(offsets[..., 1], offsets[..., 0], 0.0)


def _same_slope(a: Array, b: Array) -> Mask:
    return np.abs(a - b) <= CLOSE * np.abs(b) + 2e-5


def _shortened(row: Indices, now: Array, then: Array) -> Mask:
    """The handles that face a new key and have only become shorter."""
    new = row == NEW
    faces_new = np.column_stack([np.r_[False, new[:-1]], np.r_[new[1:], False]])
    shorter = np.abs(now[..., 0]) < np.abs(then[..., 0])
    return faces_new & shorter & _same_slope(_slopes(now), _slopes(then))


def _pasted(keys: Keys, old: Keys) -> Mask:
    """The keys with both handles of some recorded key that the animator had left to Respin."""
    models = k.handle_offsets(old)[k.fitted_handles(old).all(axis=1)]
    now, found = k.handle_offsets(keys), np.zeros(len(keys["co"]), bool)
    if 0 < len(now) * len(models) <= MOST_COMPARISONS:
        key, model = np.divmod(np.arange(len(now) * len(models)), len(models))
        same = same_offsets({"co": keys["co"][key]}, now[key], models[model]).all(axis=1)
        found[key[same]] = True
    return found


def _follow_curve(keys: Keys, old: Keys, index: Indices) -> Mask:
    """Whether these keys have the recorded curve's slope, as Blender gives an inserted key."""
    played = CurveSet([Curve(old | {"interpolation": np.minimum(old["interpolation"], k.BEZIER)})])
    _, slope = played.one_sided(np.zeros_like(index), k.times(keys)[index], 1)
    return np.asarray(
        _same_slope(_slopes(k.handle_offsets(keys)[index]), slope[:, None]).all(axis=1)
    )


def _split_segment(keys: Keys, index: Indices) -> Mask:
    """Whether these keys' handles are those of De Casteljau's split of the segment around them.

    That shows an inserted key even where the curve had been edited before.
    """
    points = {name: keys[name].astype(np.float64) for name in k.POINTS}
    before, after = np.maximum(index - 1, 0), np.minimum(index + 1, len(keys["co"]) - 1)
    start, leave = points["co"][before], points["handle_right"][before]
    arrive, end = points["handle_left"][after], points["co"][after]
    left, right = k.handle_offsets(keys)[index].swapaxes(0, 1)
    u = np.clip(_ratio(-left[:, :1], right[:, :1] - left[:, :1], 0.5), 1e-3, 1 - 1e-3)
    middle = (1 - u) * (start + (leave - start) / u) + u * (end + (arrive - end) / (1 - u))
    tangent = (1 - u) * (middle - leave) + u * (arrive - middle)
    return np.asarray(
        (np.abs(tangent - (right - left)) <= CLOSE * np.abs(tangent) + 2e-5).all(axis=1)
    )
