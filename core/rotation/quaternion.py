"""Quaternion algebra on arrays of (w, x, y, z). Arguments broadcast against each other."""

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, dot, length, vectors

IDENTITY = (1.0, 0.0, 0.0, 0.0)


def add(p: ArrayLike, q: ArrayLike) -> Array:
    return vectors(p, 4) + vectors(q, 4)


def multiply(p: ArrayLike, q: ArrayLike) -> Array:
    """The Hamilton product: as rotations, q first and then p."""
    a, b, c, d = np.moveaxis(vectors(p, 4), -1, 0)
    w, x, y, z = np.moveaxis(vectors(q, 4), -1, 0)
    parts = [
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y - b * z + c * w + d * x,
        a * z + b * y - c * x + d * w,
    ]
    return np.stack(parts, axis=-1)


def compose(*rotations: ArrayLike) -> Array:
    """One rotation equal to the given ones applied in turn, about fixed axes."""
    return reduce(lambda done, then: multiply(then, done), rotations, np.array(IDENTITY))


def conjugate(q: ArrayLike) -> Array:
    return vectors(q, 4) * (1.0, -1.0, -1.0, -1.0)


def norm(q: ArrayLike) -> Array:
    return length(vectors(q, 4))


def _nonzero_norm(q: ArrayLike) -> Array:
    size = norm(q)
    if np.any(size == 0):
        raise ValueError("a quaternion of zero length is not a rotation")
    return size[..., None]


def normalize(q: ArrayLike) -> Array:
    """Scale to length 1. Raises ValueError at length 0."""
    return vectors(q, 4) / _nonzero_norm(q)


def inverse(q: ArrayLike) -> Array:
    """The inverse at any length but 0, which raises ValueError."""
    return conjugate(q) / _nonzero_norm(q) ** 2


def pure(vector: ArrayLike) -> Array:
    """The quaternion (0, vector)."""
    v = vectors(vector, 3)
    return np.concatenate([np.zeros_like(v[..., :1]), v], axis=-1)


def exp(q: ArrayLike) -> Array:
    q = vectors(q, 4)
    angle = length(q[..., 1:])[..., None]
    unit = np.concatenate([np.cos(angle), q[..., 1:] * np.sinc(angle / np.pi)], axis=-1)
    return np.exp(q[..., :1]) * unit


def log(q: ArrayLike) -> Array:
    """The principal logarithm. A negative real number has no axis, and is given X."""
    q = vectors(q, 4)
    sine = length(q[..., 1:])[..., None]
    axis = np.where(sine > 0, q[..., 1:] / np.where(sine > 0, sine, 1), (1.0, 0.0, 0.0))
    return np.concatenate([np.log(_nonzero_norm(q)), axis * np.arctan2(sine, q[..., :1])], axis=-1)


def power(q: ArrayLike, exponent: ArrayLike) -> Array:
    return exp(log(q) * np.asarray(exponent, dtype=np.float64)[..., None])


def from_rotation_vector(vector: ArrayLike) -> Array:
    """The turn about `vector` by its length."""
    return exp(pure(vector) / 2)


def as_rotation_vector(q: ArrayLike) -> Array:
    """Axis times angle. The angle is in [0, 2π]: above π when w is negative."""
    return 2 * log(q)[..., 1:]


def rotate(q: ArrayLike, vector: ArrayLike) -> Array:
    """q v q*, with q normalised first."""
    q = normalize(q)
    return multiply(multiply(q, pure(vector)), conjugate(q))[..., 1:]


def matching_sign(q: Array, reference: Array) -> Array:
    """q or -q, whichever is nearer to `reference`."""
    return q * np.where(dot(q, reference) < 0, -1.0, 1.0)[..., None]


def unit_distance(p: Array, q: Array) -> Array:
    """`distance` for quaternions known to have length 1."""
    # The chord keeps its precision near 0, where acos of the dot product loses half its digits.
    return 4 * np.arcsin(length(p - matching_sign(q, p)) / 2)


def distance(p: ArrayLike, q: ArrayLike) -> Array:
    """The geodesic angle between two rotations, in [0, π]."""
    return unit_distance(normalize(p), normalize(q))


def derivative(q: ArrayLike, omega: ArrayLike) -> Array:
    """dq/dt = ½ ω q, for an angular velocity ω in the fixed frame."""
    return multiply(pure(omega), q) / 2


def angular_velocity(q: ArrayLike, rate: ArrayLike) -> Array:
    """ω in the fixed frame, from q and dq/dt. A changing length does not count as turning."""
    return 2 * multiply(rate, inverse(q))[..., 1:]


def integrate(start: ArrayLike, omega: ArrayLike, dt: ArrayLike) -> Array:
    """Follow n angular velocities (..., n, 3), each held for `dt`; returns (..., n + 1, 4).

    Exact for a velocity that is constant within each step.
    """
    turns = from_rotation_vector(vectors(omega, 3) * np.asarray(dt, dtype=np.float64)[..., None])
    rest = np.broadcast_to(IDENTITY, (*turns.shape[:-2], 1, 4))
    path = np.concatenate([rest, turns], axis=-2)
    stride = 1
    while stride < path.shape[-2]:  # a prefix product in log2(n) batched steps
        path[..., stride:, :] = multiply(path[..., stride:, :], path[..., :-stride, :])
        stride *= 2
    return multiply(path, vectors(start, 4)[..., None, :])
