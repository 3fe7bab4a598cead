"""Euler angles of shape (..., 3) in all 12 sequences, about fixed (the default) or moving axes.

As in Blender, "XYZ" turns about the fixed X axis first, so R = Rz Ry Rx. With `intrinsic` it turns
about the moving axes, so R = Rx Ry Rz. Letter case means nothing, and an unknown order raises
ValueError.

The six Tait-Bryan orders store their angles as (x, y, z) whatever the order. A proper sequence
such as "ZXZ" uses one axis twice, so it stores (first, second, third).
"""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, vectors
from . import matrix, quaternion

Order = Literal["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"]  # the six that Blender offers

ORDERS: tuple[Order, ...] = get_args(Order)
PROPER_ORDERS = ("XYX", "XZX", "YXY", "YZY", "ZXZ", "ZYZ")


def axes(order: str) -> tuple[int, int, int]:
    """The first, middle and last axis, with X as 0: (2, 0, 1) for "ZXY"."""
    if order.upper() not in ORDERS + PROPER_ORDERS:
        raise ValueError(f"{order!r} is not an Euler order: use one of {ORDERS + PROPER_ORDERS}")
    first, middle, last = ("XYZ".index(letter) for letter in order.upper())
    return first, middle, last


def handedness(order: str) -> int:
    """1 if the first two axes follow each other in X, Y, Z, X, else -1."""
    first, middle, _ = axes(order)
    return 1 if (middle - first) % 3 == 1 else -1


def _layout(order: str, intrinsic: bool) -> tuple[str, tuple[int, int, int]]:
    """The equal fixed-axis order, and where each of its angles is stored."""
    first, middle, last = axes(order)
    slots = (0, 1, 2) if first == last else (first, middle, last)
    return (order[::-1], slots[::-1]) if intrinsic else (order, slots)


def wrap(angle: Array) -> Array:
    """The equal angle in [-π, π], for an array of any shape."""
    return angle - 2 * np.pi * np.rint(angle / (2 * np.pi))


def as_quaternion(angles: ArrayLike, order: str = "XYZ", *, intrinsic: bool = False) -> Array:
    """The unit quaternion for angles of any size: (..., 3) to (..., 4).

    It varies continuously with the angles, so 360° more on one of them negates it.
    """
    order, slots = _layout(order, intrinsic)
    i, j, k = axes(order)
    sign = handedness(order)
    half = vectors(angles, 3) / 2
    ca, cb, cc = (np.cos(half[..., slot]) for slot in slots)
    sa, sb, sc = (np.sin(half[..., slot]) for slot in slots)
    w, along_i, along_j, across = ca * cb, sa * cb, ca * sb, -sign * sa * sb
    q = np.empty((*half.shape[:-1], 4))
    if i == k:
        q[..., 0] = cc * w - sc * along_i
        q[..., 1 + i] = cc * along_i + sc * w
        q[..., 1 + j] = cc * along_j - sign * sc * across
        q[..., 4 - i - j] = cc * across + sign * sc * along_j
    else:
        q[..., 0] = cc * w - sc * across
        q[..., 1 + i] = cc * along_i - sign * sc * along_j
        q[..., 1 + j] = cc * along_j + sign * sc * along_i
        q[..., 1 + k] = cc * across + sc * w
    return q


def from_quaternion(q: ArrayLike, order: str = "XYZ", *, intrinsic: bool = False) -> Array:
    """The angles of a quaternion of any sign and length but 0: (..., 4) to (..., 3).

    The outer angles are in [-π, π]. The middle one is in [-π/2, π/2], or [0, π] for a proper
    sequence. Each pose is converted alone; for a sequence without jumps use `continuity.follow`.

    At either end of the middle angle's range, gimbal lock, only the sum or difference of the outer
    angles is known. The one applied last about fixed axes is then 0, and the rotation is still
    right. The method is Bernardes and Viollet's (2022), which keeps its precision near the lock.
    """
    order, slots = _layout(order, intrinsic)
    i, j, k = axes(order)
    sign = handedness(order)
    q = quaternion.normalize(q)
    a, b, c, d = q[..., 0], q[..., 1 + i], q[..., 1 + j], sign * q[..., 4 - i - j]
    if i != k:  # a quarter turn about the middle axis makes the sequence a proper one
        a, b, c, d = a - c, b + d, c + a, d - b
    sine, cosine = np.sqrt(c * c + d * d), np.sqrt(a * a + b * b)
    half_sum, half_difference = np.arctan2(b, a), np.arctan2(d, c)
    half_sum = np.where(cosine < 1e-12, -half_difference, half_sum)
    half_difference = np.where(sine < 1e-12, -half_sum, half_difference)
    angles = np.empty((*q.shape[:-1], 3))
    angles[..., slots[0]] = wrap(half_sum - half_difference)
    angles[..., slots[1]] = 2 * np.arctan2(sine, cosine) - (0 if i == k else np.pi / 2)
    angles[..., slots[2]] = wrap(half_sum + half_difference) * (1 if i == k else sign)
    return angles


def as_matrix(angles: ArrayLike, order: str = "XYZ", *, intrinsic: bool = False) -> Array:
    """(..., 3) to (..., 3, 3)."""
    return matrix.from_quaternion(as_quaternion(angles, order, intrinsic=intrinsic))


def from_matrix(rotation: ArrayLike, order: str = "XYZ", *, intrinsic: bool = False) -> Array:
    """(..., 3, 3) to (..., 3). See `from_quaternion` for the ranges and for gimbal lock."""
    return from_quaternion(matrix.as_quaternion(rotation), order, intrinsic=intrinsic)


def lock_distances(q: ArrayLike) -> Array:
    """How far each pose (..., 4) is from gimbal lock in each of ORDERS: (..., 6), in [0, π/2].

    It is the angle between the order's middle angle and ±90°.
    """
    first, _, last = np.array([axes(order) for order in ORDERS]).T
    return np.arccos(np.minimum(np.abs(matrix.from_quaternion(q)[..., last, first]), 1))
