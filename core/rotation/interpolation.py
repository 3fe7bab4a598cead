"""Interpolation between rotations.

`t` has shape (...) and broadcasts against the batch, so one pair of rotations and n values of `t`
give n results. It is 0 at the first rotation and 1 at the second; beyond them the motion goes on.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, dot, length, vectors
from . import axis_angle, quaternion


def _column(t: ArrayLike) -> Array:
    return np.asarray(t, dtype=np.float64)[..., None]


def turn_between(p: Array, q: Array) -> Array:
    """The rotation vector (..., 3), about p's own axes, that takes unit p to unit q (..., 4).

    The signs count: the angle is in [0, 2π], and above π if p and q point apart.
    """
    return quaternion.as_rotation_vector(quaternion.multiply(quaternion.conjugate(p), q))


def turned(p: Array, turn: Array) -> Array:
    """p (..., 4) followed by the rotation vector `turn` (..., 3) about its own axes."""
    return quaternion.multiply(p, quaternion.from_rotation_vector(turn))


def _along(p: Array, q: Array, t: Array) -> Array:
    return turned(p, turn_between(p, q) * t)


def slerp(p: ArrayLike, q: ArrayLike, t: ArrayLike, *, long_arc: bool = False) -> Array:
    """Turn from p to q (..., 4) about one axis at constant speed, by the shortest or the long arc.

    The result (..., 4) has length 1 and starts with p's sign, so it may end on -q. Exactly 180°
    apart, the signs given decide the direction. The long arc between equal poses is a whole turn
    about p's X axis.
    """
    p = quaternion.normalize(p)
    q = quaternion.matching_sign(quaternion.normalize(q), p)
    return _along(p, -q if long_arc else q, _column(t))


def nlerp(p: ArrayLike, q: ArrayLike, t: ArrayLike) -> Array:
    """Blend the components of p and q (..., 4), and normalise.

    It takes slerp's shortest path and meets it at 0, ½ and 1, but is faster in the middle.
    """
    p = quaternion.normalize(p)
    q = quaternion.matching_sign(quaternion.normalize(q), p)
    return quaternion.normalize(p + (q - p) * _column(t))


def key_velocities(turns: Array, durations: Array, *, loop: bool = False) -> Array:
    """A velocity for each key (..., n + 1, 3), about its own axes, from the n turns between keys.

    `turns` is (..., n, 3) and `durations` is (n), all above 0.

    It is the slope of the parabola through a key and its neighbours, so uneven spacing is
    allowed for. It is capped at three times the slower segment's speed, or a quick move would
    fling the slow one beside it far off its path, and a hold would drift. An end key takes the
    velocity of its one segment, unless the keys loop.
    """
    count = turns.shape[-2]
    index = np.arange(-1, count + 1)
    index = index % count if loop else np.clip(index, 0, count - 1)
    spans = durations[index, None]
    speeds = turns[..., index, :] / spans
    weighted = speeds[..., :-1, :] * spans[1:] + speeds[..., 1:, :] * spans[:-1]
    velocity = weighted / (spans[:-1] + spans[1:])
    cap = 3 * np.minimum(length(speeds[..., :-1, :]), length(speeds[..., 1:, :]))
    return velocity * np.minimum(1, cap / np.maximum(length(velocity), 1e-300))[..., None]


def squad_segment(start: Array, turn: Array, leave: Array, arrive: Array, t: Array) -> Array:
    """Shoemake's squad (..., 4) from the unit quaternion `start` over one `turn` (..., 3).

    `leave` and `arrive` (..., 3) are its velocities at the two ends, per unit of t. If both equal
    `turn`, it is a slerp.
    """
    t = _column(t)
    end = turned(start, turn)
    inner = _along(turned(start, (leave - turn) / 2), turned(end, (turn - arrive) / 2), t)
    return _along(turned(start, turn * t), inner, 2 * t * (1 - t))


def squad(times: ArrayLike, keys: ArrayLike, at: ArrayLike, *, loop: bool = False) -> Array:
    """A spline through `keys` (..., n, 4) at rising `times` (n), with continuous velocity.

    It is evaluated at the times `at` (m), giving unit quaternions (..., m, 4), and holds the end
    poses outside the keys. Each segment takes the short way, whatever the keys' signs. With
    `loop`, the last key should repeat the first, and the velocity is continuous from one to the
    other. Fewer than two keys, or times that do not rise, raise ValueError.
    """
    times, at = np.asarray(times, dtype=np.float64), np.asarray(at, dtype=np.float64)
    q = quaternion.normalize(keys)
    if q.ndim < 2 or times.shape != q.shape[-2:-1] or len(times) < 2 or np.diff(times).min() <= 0:
        raise ValueError("squad needs two or more keys, with one rising time for each")
    spans = np.diff(times)
    turns = turn_between(q[..., :-1, :], quaternion.matching_sign(q[..., 1:, :], q[..., :-1, :]))
    velocity = key_velocities(turns, spans, loop=loop)
    i = np.clip(np.searchsorted(times, at, side="right") - 1, 0, len(spans) - 1)
    leave, arrive = (velocity[..., k, :] * _column(spans[i]) for k in (i, i + 1))
    t = np.clip((at - times[i]) / spans[i], 0, 1)
    return squad_segment(q[..., i, :], turns[..., i, :], leave, arrive, t)


def _with_angle(a: ArrayLike, b: ArrayLike, t: Array, axis: Array) -> Array:
    angle = vectors(a, 4)[..., :1] * (1 - t) + vectors(b, 4)[..., :1] * t
    return np.concatenate([angle, axis], axis=-1)


def axis_angle_lerp(a: ArrayLike, b: ArrayLike, t: ArrayLike) -> Array:
    """Blend the angles and the unit axes of a and b (..., 4) linearly, and normalise the axis.

    Whole turns in the angles are kept. Halfway between opposite axes, where the blend vanishes,
    a's axis is used.
    """
    t = _column(t)
    u, v = axis_angle.split(a)[1], axis_angle.split(b)[1]
    axis = u + (v - u) * t
    axis = np.where(length(axis)[..., None] < 1e-12, u, axis)
    return _with_angle(a, b, t, axis / length(axis)[..., None])


def axis_angle_slerp(a: ArrayLike, b: ArrayLike, t: ArrayLike) -> Array:
    """Blend the angles of a and b (..., 4) linearly, and swing the axis at constant speed.

    Whole turns in the angles are kept, and the axis follows its great circle. Opposite axes are
    joined through the direction square to them that is nearest a coordinate axis.
    """
    t = _column(t)
    u, v = np.broadcast_arrays(axis_angle.split(a)[1], axis_angle.split(b)[1])
    side = v - u * dot(u, v)[..., None]
    arc = np.arctan2(length(side), dot(u, v))[..., None]
    spare = np.eye(3)[np.argmin(np.abs(u), axis=-1)]
    side = np.where(length(side)[..., None] < 1e-9, spare - u * dot(u, spare)[..., None], side)
    axis = u * np.cos(arc * t) + side / length(side)[..., None] * np.sin(arc * t)
    return _with_angle(a, b, t, axis)
