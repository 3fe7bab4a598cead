"""Edits part of a curve so that the rest plays exactly as before."""

import numpy as np

from ..arrays import Array, Indices, Mask, Times, length
from ..model.problems import Refusal
from . import bezier
from . import keys as k
from .evaluate import CurveSet
from .keys import Curve, Keys


def find(keys: Keys, time: Times) -> tuple[Indices, Mask]:
    """The first key at or after each time, and whether it is on that time."""
    frames = keys["co"][:, 0].astype(np.float64)
    index = np.searchsorted(frames, time - 2 * k.SAME_TIME)
    return index, np.append(frames, np.inf)[index] - time <= 2 * k.SAME_TIME


def with_fixed_ends(curve: Curve) -> Keys:
    """All columns, with linear extrapolation held by the outer handles whatever happens inside."""
    keys = k.complete(curve.keys)
    if curve.linear_ends:
        curves = CurveSet([curve])
        for end, side, name in ((0, -1, "handle_left"), (-1, 1, "handle_right")):
            keys[name][end] = keys["co"][end] + side * np.array([1, curves.end_slopes(side)[0]])
            keys["handle_left_type"][end] = keys["handle_right_type"][end] = k.FREE
        keys["interpolation"][-1] = k.BEZIER
    return keys


def insert_key(keys: Keys, time: float, linear_ends: bool) -> Keys:
    """The same curve with one more key. `keys` has all columns, and may be changed."""
    after = int(find(keys, np.array([time]))[0][0])
    before, count = after - 1, len(keys["co"])
    if 0 < after < count and keys["interpolation"][before] > k.BEZIER:
        raise Refusal(
            "easing",
            f"one channel needs a key at frame {time:g}, in the middle of an easing",
            "Include that channel's whole eased segment",
        )
    new = k.complete(k.single_key(time, _value_at(keys, time, after, linear_ends)))
    new["handle_left_type"][0] = new["handle_right_type"][0] = k.FREE
    if after in (0, count):
        _extend(keys, new, at_start=after == 0)
    else:
        new["interpolation"][0] = keys["interpolation"][before]
        if keys["interpolation"][before] == k.BEZIER:
            _subdivide(keys, before, new)
    return k.merged([keys, new])


def _value_at(keys: Keys, time: float, after: int, linear_ends: bool) -> float:
    """From the few keys around key `after`. An easing among them does not play at this time."""
    nearby = Curve(k.take(keys, slice(max(after - 2, 0), after + 2)), linear_ends)
    nearby.keys["interpolation"] = np.minimum(nearby.keys["interpolation"], k.BEZIER)
    return float(CurveSet([nearby]).values(np.zeros(1, np.intp), np.array([time]))[0])


def _extend(keys: Keys, new: Keys, at_start: bool) -> None:
    """The straight line that led away from the end key now joins it to the new one."""
    old, point = keys["co"][0 if at_start else -1], new["co"][0]
    reach = (old - point if at_start else point - old) / 3
    new["handle_left"][0], new["handle_right"][0] = point - reach, point + reach
    (new if at_start else keys)["interpolation"][-1] = k.LINEAR


def _subdivide(keys: Keys, before: int, new: Keys) -> None:
    """De Casteljau's split of the segment after key `before`.

    Cut each side of the control polygon at the new key's parameter. That gives the old keys'
    shorter handles, and cutting once more gives the new key's.
    """
    start, end = keys["co"][before : before + 2].astype(np.float64)
    a, b, y1, y2 = bezier.controls(
        start, keys["handle_right"][before], keys["handle_left"][before + 1], end
    )
    span = end[0] - start[0]
    u = bezier.parameter((new["co"][:, 0] - start[0]) / span, a[None], b[None])[0]
    points = np.array([start, (start[0] + a * span, y1), (end[0] - b * span, y2), end])
    points = points[:-1] + u * np.diff(points, axis=0)
    keys["handle_right"][before], keys["handle_left"][before + 1] = points[0], points[2]
    new["handle_left"][0], new["handle_right"][0] = points[:-1] + u * np.diff(points, axis=0)
    new["handle_left_type"][0] = new["handle_right_type"][0] = k.ALIGNED


def manual_types(keys: Keys) -> Array:
    """For each key, the handle type under which Blender leaves its handles where they are."""
    left, right = (keys[name].astype(np.float64) - keys["co"] for name in k.HANDLES)
    bend = np.abs(left[:, 0] * right[:, 1] - left[:, 1] * right[:, 0])
    sizes = length(left) * length(right)
    return np.where((bend <= 1e-6 * sizes) & (sizes > 0), k.ALIGNED, k.FREE).astype(np.uint8)


def shaping_handles(keys: Keys, linear_ends: bool) -> tuple[Mask, Mask]:
    """Which left handles, and which right ones, have a say in how the curve plays."""
    curved = keys["interpolation"][:-1] == k.BEZIER
    return np.r_[linear_ends, curved], np.r_[curved, linear_ends]


def settle_handles(keys: Keys, touched: Indices, linear_ends: bool) -> None:
    """Make these keys' handles manual, lining up any that does not shape the curve."""
    shapes = shaping_handles(keys, linear_ends)
    for name, other, shaping in zip(k.HANDLES, k.HANDLES[::-1], shapes, strict=True):
        idle = touched[~shaping[touched]]
        keys[name][idle] = 2 * keys["co"][idle].astype(np.float64) - keys[other][idle]
    types = manual_types(keys)[touched]
    keys["handle_left_type"][touched] = keys["handle_right_type"][touched] = types
