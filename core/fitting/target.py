"""What the fitter is asked to follow."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, dot, length
from ..model.sampling import Samples
from ..rotation import modes

# Blender evaluates curves in float32, so the fit stays this far inside the tolerance.
MARGIN = 0.985


@dataclass
class Target:
    """A motion in one mode. Unless marked otherwise, each array has a row for every sample."""

    mode: str
    samples: Samples
    poses: Array
    values: Array  # continuous channel values for the poses
    velocities: Callable[[Array, Array, int], Array]  # (track, time, side) to angular velocity
    allowance: Array  # the error allowed, in radians
    required: Array  # samples that must be keys; a track's first and last always are
    style: Array  # the interpolation that a key here should have, if it can
    smoothing: Array  # per track: how Blender smooths automatic handles
    open_ended: Array  # per track: its first and last slopes are seen, by a loop or extrapolation
    may_add: bool = True
    all_smooth: bool = False  # round off corners, as for a capture with one at every frame
    exact: bool = False  # follow as closely as handles can, not just within the allowance
    planar: bool = False  # keep each quaternion segment on the great arc between its keys
    _slopes: Array = field(init=False)
    _smooth: Array = field(init=False)

    def __post_init__(self) -> None:
        self.stored = self.values.astype(np.float32)
        self.loose = ~self.samples.strict & np.isfinite(self.allowance)
        self._slopes = np.empty((len(self.values), 2, self.values.shape[1]))
        self._smooth = np.full(len(self.values), -1, np.int8)

    def co(self, index: Array) -> Array:
        """Keys on these samples as Blender would store them: (len(index), n, 2)."""
        co = np.empty((len(index), self.values.shape[1], 2), np.float32)
        co[..., 0], co[..., 1] = self.samples.time[index, None], self.stored[index]
        return co

    def tangents(self, index: Array) -> tuple[Array, Array, Array]:
        """Channel slopes arriving at and leaving each sample, and whether they are the same."""
        fresh = np.unique(index[self._smooth[index] < 0])
        if len(fresh):
            self._measure_tangents(fresh)
        return self._slopes[index, 0], self._slopes[index, 1], self._smooth[index] > 0

    def make_corners(self, index: Array) -> None:
        self._smooth[index] = 0

    def _measure_tangents(self, index: Array) -> None:
        track, time = self.samples.track[index], self.samples.time[index]
        omega = np.stack([self.velocities(track, time, side) for side in (-1, 1)], axis=1)
        speed = length(omega)
        smooth = length(omega[:, 0] - omega[:, 1]) <= 0.01 * speed.sum(axis=1) + 5e-5
        first = index == self.samples.starts[track]
        last = index == self.samples.starts[track + 1] - 1
        inner = ~(first | last)
        smooth |= self.all_smooth & inner
        omega[smooth & inner] = omega[smooth & inner].mean(axis=1, keepdims=True)
        omega[smooth & first, 0] = omega[smooth & first, 1]
        omega[smooth & last, 1] = omega[smooth & last, 0]

        # Where the velocity does not decide a slope (gimbal lock, or the axis of a zero angle),
        # the neighbouring samples do.
        before, after = index - ~first, index + ~last
        gap = np.maximum(self.samples.time[after] - self.samples.time[before], 1e-9)
        guess = (self.values[after] - self.values[before]) / gap[:, None]
        if self.mode == modes.QUATERNION:
            guess[:] = 0
        jacobian = modes.jacobian(self.values[index], self.mode)
        miss = omega - dot(jacobian, guess[:, None])[:, None]
        gram = jacobian @ jacobian.transpose(0, 2, 1) + 1e-7 * np.eye(3)
        correction = np.linalg.solve(gram, miss.transpose(0, 2, 1)).transpose(0, 2, 1) @ jacobian
        slopes = guess[:, None] + correction
        slopes[length(omega) < 2e-6] = 0
        slopes[np.abs(slopes) < 1e-8] = 0
        self._slopes[index], self._smooth[index] = slopes, smooth
