"""Interpolation between rotations. `t` runs from 0 to 1 and broadcasts against the batch."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, dot, length, vectors
from . import axis_angle, quaternion


def _column(t: ArrayLike) -> Array:
    return np.asarray(t, dtype=np.float64)[..., None]


def turn_between(p: Array, q: Array) -> Array:
    """The rotation vector, in p's own frame, from unit p to unit q with their signs as given."""
    return quaternion.as_rotation_vector(quaternion.multiply(quaternion.conjugate(p), q))


def turned(p: Array, turn: Array) -> Array:
    """p followed by a rotation vector in its own frame."""
    return quaternion.multiply(p, quaternion.from_rotation_vector(turn))


def _along(p: Array, q: Array, t: Array) -> Array:
    return turned(p, turn_between(p, q) * t)


def slerp(p: ArrayLike, q: ArrayLike, t: ArrayLike, *, long_arc: bool = False) -> Array:
    """Turn from p to q about one axis at constant speed, by the shortest or the long arc.

    Exactly 180° apart, the signs given decide the direction. The long arc between equal poses is
    a whole turn about p's X axis.
    """
    p = quaternion.normalize(p)
    q = quaternion.matching_sign(quaternion.normalize(q), p)
    return _along(p, -q if long_arc else q, _column(t))


def nlerp(p: ArrayLike, q: ArrayLike, t: ArrayLike) -> Array:
    """Blend components and normalise: slerp's shortest path, but faster in the middle."""
    p = quaternion.normalize(p)
    q = quaternion.matching_sign(quaternion.normalize(q), p)
    return quaternion.normalize(p + (q - p) * _column(t))


def key_velocities(turns: Array, durations: Array, *, loop: bool = False) -> Array:
    """A velocity for each key, in its own frame, from the (..., n, 3) turns between keys.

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
    """Shoemake's squad over one `turn`, given its end velocities per unit of t."""
    t = _column(t)
    end = turned(start, turn)
    inner = _along(turned(start, (leave - turn) / 2), turned(end, (turn - arrive) / 2), t)
    return _along(turned(start, turn * t), inner, 2 * t * (1 - t))


def squad(times: ArrayLike, keys: ArrayLike, at: ArrayLike, *, loop: bool = False) -> Array:
    """A spline through `keys` (..., n, 4) at rising `times` (n), with continuous velocity.

    It is evaluated at the times `at`, and holds the end poses outside the keys. With `loop`, the
    last key should repeat the first, and the velocity is continuous from one to the other.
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
    """Blend the angle and the axis linearly, and normalise the axis.

    Halfway between opposite axes, where the blend vanishes, a's axis is used.
    """
    t = _column(t)
    u, v = axis_angle.split(a)[1], axis_angle.split(b)[1]
    axis = u + (v - u) * t
    axis = np.where(length(axis)[..., None] < 1e-12, u, axis)
    return _with_angle(a, b, t, axis / length(axis)[..., None])


def axis_angle_slerp(a: ArrayLike, b: ArrayLike, t: ArrayLike) -> Array:
    """Blend the angle linearly, and move the axis along its great circle at constant speed.

    Opposite axes are joined through the direction square to them nearest a coordinate axis.
    """
    t = _column(t)
    u, v = np.broadcast_arrays(axis_angle.split(a)[1], axis_angle.split(b)[1])
    side = v - u * dot(u, v)[..., None]
    arc = np.arctan2(length(side), dot(u, v))[..., None]
    spare = np.eye(3)[np.argmin(np.abs(u), axis=-1)]
    side = np.where(length(side)[..., None] < 1e-9, spare - u * dot(u, spare)[..., None], side)
    axis = u * np.cos(arc * t) + side / length(side)[..., None] * np.sin(arc * t)
    return _with_angle(a, b, t, axis)
