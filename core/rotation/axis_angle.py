"""Axis-angle rotations of shape (..., 4), stored as Blender stores them: (angle, x, y, z).

The angle may have any size and the axis any length. A zero axis means no rotation. With no
rotation any axis would do, and results then have Blender's default, Y.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, dot, length, vectors
from . import euler, matrix, quaternion

REST_AXIS = (0.0, 1.0, 0.0)


def split(axis_angle: ArrayLike) -> tuple[Array, Array]:
    """The angle (..., 1) and the unit axis (..., 3). A zero axis gives the angle 0 about Y."""
    values = vectors(axis_angle, 4)
    size = length(values[..., 1:])[..., None]
    axis = np.where(size == 0, REST_AXIS, values[..., 1:] / np.where(size == 0, 1, size))
    return np.where(size == 0, 0.0, values[..., :1]), axis


def rotate(axis_angle: ArrayLike, vector: ArrayLike) -> Array:
    """The vectors (..., 3) turned by `axis_angle` (..., 4), by Rodrigues' formula."""
    angle, axis = split(axis_angle)
    v = vectors(vector, 3)
    along = axis * dot(axis, v)[..., None]
    return along + (v - along) * np.cos(angle) + np.cross(axis, v) * np.sin(angle)


def as_quaternion(axis_angle: ArrayLike) -> Array:
    """A unit quaternion (..., 4) that varies continuously with the angle; 360° more negates it."""
    angle, axis = split(axis_angle)
    return np.concatenate([np.cos(angle / 2), axis * np.sin(angle / 2)], axis=-1)


def from_quaternion(q: ArrayLike) -> Array:
    """An angle in [0, 2π] and a unit axis, shape (..., 4).

    The quaternion's sign is kept: the angle is above π when w is negative. Near 0 and 2π the axis
    is very sensitive to rounding; for a sequence of poses use `continuity.follow`.
    """
    q = quaternion.normalize(q)
    sine = length(q[..., 1:])[..., None]
    axis = np.where(sine > 0, q[..., 1:] / np.where(sine > 0, sine, 1), REST_AXIS)
    return np.concatenate([2 * np.arctan2(sine, q[..., :1]), axis], axis=-1)


def as_matrix(axis_angle: ArrayLike) -> Array:
    """(..., 4) to (..., 3, 3)."""
    return matrix.from_quaternion(as_quaternion(axis_angle))


def _shortest(q: Array) -> Array:
    return from_quaternion(quaternion.matching_sign(q, np.array(quaternion.IDENTITY)))


def from_matrix(rotation: ArrayLike) -> Array:
    """(..., 3, 3) to an angle in [0, π] and a unit axis. At π the axis may point either way."""
    return _shortest(matrix.as_quaternion(rotation))


def as_euler(axis_angle: ArrayLike, order: str = "XYZ", *, intrinsic: bool = False) -> Array:
    """(..., 4) to (..., 3). See `euler.from_quaternion` for the ranges and for gimbal lock."""
    return euler.from_quaternion(as_quaternion(axis_angle), order, intrinsic=intrinsic)


def from_euler(angles: ArrayLike, order: str = "XYZ", *, intrinsic: bool = False) -> Array:
    """(..., 3) to an angle in [0, π] and a unit axis. Whole turns in the angles are lost."""
    return _shortest(euler.as_quaternion(angles, order, intrinsic=intrinsic))
