"""The samples that reduced curves must follow, and how a miss at each is judged."""

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array, Indices, Mask, Poses, Times, Values
from ...rotation import euler, modes
from ...rotation.modes import Mode

MOST_TIGHTENING = 300  # with weights further apart than its square, the equations break down


@dataclass
class Motion:
    """Samples of several tracks, end to end. They run along the last axis of every array.

    A sample's gauge is a matrix that turns what a curve plays there into a vector whose length
    is the error ratio: the error as a share of what is allowed. It lets a bone twist further
    than it may swing, since a twist hardly moves the hand.
    """

    mode: Mode | None  # None: a location or a scale
    time: Times
    values: Values  # (channels, samples)
    gauge: Array  # (3, 4, samples) for a rotation's quaternion, else (3, 3, samples) for the miss
    may_key: Mask
    weight: Array = field(init=False)  # how much each sample counts in a least-squares fit
    pinned: Mask = field(init=False)  # a key on such a sample takes exactly its values
    places: Indices = field(init=False)  # the samples that may take a key
    rank: Indices = field(init=False)  # for each of those samples, its position in `places`

    def __post_init__(self) -> None:
        self.gauge = np.ascontiguousarray(self.gauge, np.float32)
        self.values = np.ascontiguousarray(self.values)
        self.weight = np.einsum("ijn,ijn->n", self.gauge, self.gauge, dtype=np.float64) + 1e-6
        self.pinned = np.zeros(len(self.time), bool)
        self._tightened = np.ones(len(self.time), np.float32)
        self.places, self.rank = np.flatnonzero(self.may_key), np.cumsum(self.may_key) - 1

    def error_ratios(self, index: Indices, played: Values) -> Array:
        """How far the values (channels, n) are off at these samples. Above 1 is too far."""
        if self.mode is None:
            judged = (played - self.values.take(index, axis=1)).astype(np.float32)
        else:
            judged = _unit_quaternions(played.astype(np.float32), self.mode)
        error = np.einsum("ijn,jn->in", self.gauge.take(index, axis=2), judged)
        return np.asarray(np.sqrt(np.einsum("in,in->n", error, error)))

    def tighten(self, index: Indices, factor: Array) -> None:
        """Allow `factor` times less error at these samples, up to MOST_TIGHTENING in all."""
        factor = np.minimum(factor, MOST_TIGHTENING / self._tightened[index])
        self._tightened[index] *= factor
        self.gauge[..., index] *= factor
        self.weight[index] *= factor**2


def rotation_gauge(poses: Poses, axis: Array, twist: Array, swing: Array) -> Array:
    """Allows a turn of `twist` radians about `axis` (n, 3; in the bone's space), or `swing` across.

    The vector part of pose⁻¹ · played is the error's axis times the sine of half its angle.
    """
    w, x, y, z = poses.T
    error = np.array([[-x, w, z, -y], [-y, -z, w, x], [-z, y, -x, w]], np.float32)
    about, across = (1 / np.sin(np.minimum(limit, np.pi) / 2) for limit in (twist, swing))
    unit = np.ascontiguousarray(axis.T, np.float32)
    along = np.einsum("in,ijn->jn", unit, error) * (about - across).astype(np.float32)
    return np.asarray(error * across.astype(np.float32) + unit[:, None] * along)


def _unit_quaternions(values: Values, mode: Mode) -> Poses:
    """As `modes.as_quaternion`, but channels first and in float32, which is ten times as fast."""
    if mode == modes.QUATERNION:
        return _normalized(values)
    if mode == modes.AXIS_ANGLE:
        return np.vstack([np.cos(values[:1] / 2), np.sin(values[0] / 2) * _normalized(values[1:])])
    i, j, k = euler.axes(mode)
    sign = euler.handedness(mode)
    cos, sin = np.cos(values / 2), np.sin(values / 2)
    both_cos, both_sin = cos[i] * cos[j], sign * sin[i] * sin[j]
    first_sin, second_sin = sin[i] * cos[j], cos[i] * sin[j]
    last_sin = sign * sin[k]
    result = np.empty((4, values.shape[1]), np.float32)
    result[0] = cos[k] * both_cos + sin[k] * both_sin
    result[1 + i] = cos[k] * first_sin - last_sin * second_sin
    result[1 + j] = cos[k] * second_sin + last_sin * first_sin
    result[1 + k] = sin[k] * both_cos - cos[k] * both_sin
    return result


def _normalized(vectors: Array) -> Array:
    return np.asarray(vectors / np.sqrt(np.einsum("in,in->n", vectors, vectors) + 1e-30))
