"""Quaternions as arrays of shape (..., 4), in the order (w, x, y, z).

A turn by θ about the unit axis n is (cos θ/2, n sin θ/2). q and -q are the same rotation. The
algebra works at any length. Functions that need a rotation normalise first, and so raise
ValueError for a quaternion of length 0.
"""

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, dot, length, vectors

IDENTITY = (1.0, 0.0, 0.0, 0.0)


def add(p: ArrayLike, q: ArrayLike) -> Array:
    """The sum of p and q (..., 4), component by component. It does not combine their turns."""
    return vectors(p, 4) + vectors(q, 4)


def multiply(p: ArrayLike, q: ArrayLike) -> Array:
    """The Hamilton product p q (..., 4): as rotations, q first and then p. Lengths multiply."""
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
    """One rotation (..., 4) equal to the given ones applied in turn, about fixed axes.

    `compose(p, q)` is `multiply(q, p)`. With no argument the result is the identity.
    """
    return reduce(lambda done, then: multiply(then, done), rotations, np.array(IDENTITY))


def conjugate(q: ArrayLike) -> Array:
    """(w, -x, -y, -z), shape (..., 4). At length 1 this is the opposite rotation."""
    return vectors(q, 4) * (1.0, -1.0, -1.0, -1.0)


def norm(q: ArrayLike) -> Array:
    """The length of each quaternion: (..., 4) to (...)."""
    return length(vectors(q, 4))


def _nonzero_norm(q: ArrayLike) -> Array:
    size = norm(q)
    if np.any(size == 0):
        raise ValueError("a quaternion of zero length is not a rotation")
    return size[..., None]


def normalize(q: ArrayLike) -> Array:
    """q (..., 4) scaled to length 1, with its sign kept. Raises ValueError at length 0."""
    return vectors(q, 4) / _nonzero_norm(q)


def inverse(q: ArrayLike) -> Array:
    """The (..., 4) quaternion whose product with q is 1. Raises ValueError at length 0."""
    return conjugate(q) / _nonzero_norm(q) ** 2


def pure(vector: ArrayLike) -> Array:
    """The quaternion (0, vector): (..., 3) to (..., 4)."""
    v = vectors(vector, 3)
    return np.concatenate([np.zeros_like(v[..., :1]), v], axis=-1)


def exp(q: ArrayLike) -> Array:
    """The exponential of any quaternion, shape (..., 4).

    `exp(pure(n θ / 2))` is the turn by θ about the unit axis n. It is smooth through θ = 0.
    """
    q = vectors(q, 4)
    angle = length(q[..., 1:])[..., None]
    unit = np.concatenate([np.cos(angle), q[..., 1:] * np.sinc(angle / np.pi)], axis=-1)
    return np.exp(q[..., :1]) * unit


def log(q: ArrayLike) -> Array:
    """The principal logarithm (..., 4): ln of the length, then the axis times half the angle.

    The half angle is in [0, π]. A negative real number has no axis, and is given X. Length 0
    raises ValueError.
    """
    q = vectors(q, 4)
    sine = length(q[..., 1:])[..., None]
    axis = np.where(sine > 0, q[..., 1:] / np.where(sine > 0, sine, 1), (1.0, 0.0, 0.0))
    return np.concatenate([np.log(_nonzero_norm(q)), axis * np.arctan2(sine, q[..., :1])], axis=-1)


def power(q: ArrayLike, exponent: ArrayLike) -> Array:
    """q (..., 4) to a real `exponent` (...): the same axis, and that many times the angle.

    The angle is the one that q's sign gives, so q and -q have different powers. See `log`.
    """
    return exp(log(q) * np.asarray(exponent, dtype=np.float64)[..., None])


def from_rotation_vector(vector: ArrayLike) -> Array:
    """The unit quaternion (..., 4) that turns about `vector` (..., 3) by its length.

    Any length will do: 0 gives the identity, and each whole turn more negates the result.
    """
    return exp(pure(vector) / 2)


def as_rotation_vector(q: ArrayLike) -> Array:
    """Axis times angle: (..., 4) to (..., 3).

    The angle is in [0, 2π], and above π when w is negative. For the shortest turn, pass
    a q whose w is not negative. At exactly 2π there is no axis, and X is given.
    """
    return 2 * log(q)[..., 1:]


def rotate(q: ArrayLike, vector: ArrayLike) -> Array:
    """The vectors (..., 3) turned by q (..., 4), which is normalised first: q v q*."""
    q = normalize(q)
    return multiply(multiply(q, pure(vector)), conjugate(q))[..., 1:]


def matching_sign(q: Array, reference: Array) -> Array:
    """q or -q (..., 4), whichever is nearer to `reference`. A tie keeps q."""
    return q * np.where(dot(q, reference) < 0, -1.0, 1.0)[..., None]


def unit_distance(p: Array, q: Array) -> Array:
    """`distance` for quaternions known to have length 1; it checks nothing, and is faster."""
    # The chord keeps its precision near 0, where acos of the dot product loses half its digits.
    return 4 * np.arcsin(length(p - matching_sign(q, p)) / 2)


def distance(p: ArrayLike, q: ArrayLike) -> Array:
    """The angle of the shortest turn from p to q: (..., 4) to (...), in [0, π].

    Sign and length make no difference. It keeps its precision for very small angles.
    """
    return unit_distance(normalize(p), normalize(q))


def derivative(q: ArrayLike, omega: ArrayLike) -> Array:
    """dq/dt = ½ ω q (..., 4), for an angular velocity ω (..., 3) about fixed axes."""
    return multiply(pure(omega), q) / 2


def angular_velocity(q: ArrayLike, rate: ArrayLike) -> Array:
    """ω (..., 3) about fixed axes, from q and its `rate` dq/dt, both (..., 4).

    It is in radians per unit of the rate's time. A changing length does not count as turning.
    Length 0 raises ValueError.
    """
    return 2 * multiply(rate, inverse(q))[..., 1:]


def integrate(start: ArrayLike, omega: ArrayLike, dt: ArrayLike) -> Array:
    """The path from `start` (..., 4) under n angular velocities (..., n, 3) about fixed axes.

    Each is held for `dt`, a number or (..., n). The result is (..., n + 1, 4) and begins with
    `start`. It is exact for a velocity that is constant within each step.
    """
    turns = from_rotation_vector(vectors(omega, 3) * np.asarray(dt, dtype=np.float64)[..., None])
    rest = np.broadcast_to(IDENTITY, (*turns.shape[:-2], 1, 4))
    path = np.concatenate([rest, turns], axis=-2)
    stride = 1
    while stride < path.shape[-2]:  # a prefix product in log2(n) batched steps
        path[..., stride:, :] = multiply(path[..., stride:, :], path[..., :-stride, :])
        stride *= 2
    return multiply(path, vectors(start, 4)[..., None, :])
