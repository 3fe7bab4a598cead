"""Rotation matrices of shape (..., 3, 3), which act on column vectors: v' = M v."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, vectors
from . import quaternion


def plane(angle: ArrayLike) -> Array:
    """The (..., 2, 2) anticlockwise rotation of the plane by each `angle` (...)."""
    cos, sin = np.cos(angle), np.sin(angle)
    return np.stack([np.stack([cos, -sin], -1), np.stack([sin, cos], -1)], -2)


def _about(axis: int, angle: ArrayLike) -> Array:
    turn = plane(angle)
    others = np.array([axis + 1, axis + 2]) % 3
    result = np.zeros((*turn.shape[:-2], 3, 3))
    result[..., axis, axis] = 1
    result[..., others[:, None], others] = turn
    return result


def about_x(angle: ArrayLike) -> Array:
    """The (..., 3, 3) turn about X by each `angle` (...), which takes Y towards Z."""
    return _about(0, angle)


def about_y(angle: ArrayLike) -> Array:
    """The (..., 3, 3) turn about Y by each `angle` (...), which takes Z towards X."""
    return _about(1, angle)


def about_z(angle: ArrayLike) -> Array:
    """The (..., 3, 3) turn about Z by each `angle` (...), which takes X towards Y."""
    return _about(2, angle)


def rotate(matrix: ArrayLike, vector: ArrayLike) -> Array:
    """Apply (..., 3, 3) matrices to (..., 3) vectors, or (..., 2, 2) to (..., 2)."""
    matrix = np.asarray(matrix, dtype=np.float64)
    return (matrix @ vectors(vector, matrix.shape[-1])[..., None])[..., 0]


def cross_product(vector: Array) -> Array:
    """The matrix K (..., 3, 3) for which K u = vector × u, from `vector` (..., 3)."""
    return np.cross(np.eye(3), vector[..., None, :])


def from_quaternion(q: ArrayLike) -> Array:
    """(..., 4) to (..., 3, 3). q is normalised first, so length 0 raises ValueError."""
    w, x, y, z = np.moveaxis(quaternion.normalize(q), -1, 0)
    rows = [
        [0.5 - y * y - z * z, x * y - w * z, x * z + w * y],
        [x * y + w * z, 0.5 - x * x - z * z, y * z - w * x],
        [x * z - w * y, y * z + w * x, 0.5 - x * x - y * y],
    ]
    return 2 * np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def as_quaternion(matrix: ArrayLike) -> Array:
    """The unit quaternion whose largest component is positive: (..., 3, 3) to (..., 4).

    The matrix must be a rotation. Rounding is harmless, but scale, shear and mirroring are not
    detected: take them out first.

    Every row of 4 q qᵀ is a multiple of q. Taking the longest (Shepperd's method) stays accurate
    at 180°, where the trace formula divides by zero.
    """
    m = np.asarray(matrix, dtype=np.float64)
    if m.shape[-2:] != (3, 3):
        raise ValueError(f"expected an array of shape (..., 3, 3), got {m.shape}")
    transposed = np.swapaxes(m, -1, -2)
    trace = np.trace(m, axis1=-2, axis2=-1)
    outer = np.empty((*m.shape[:-2], 4, 4))
    outer[..., 0, 0] = 1 + trace
    outer[..., 0, 1:] = outer[..., 1:, 0] = (m - transposed)[..., (2, 0, 1), (1, 2, 0)]
    outer[..., 1:, 1:] = m + transposed + (1 - trace)[..., None, None] * np.eye(3)
    longest = np.argmax(np.diagonal(outer, axis1=-2, axis2=-1), axis=-1)
    return quaternion.normalize(np.take_along_axis(outer, longest[..., None, None], -2)[..., 0, :])
