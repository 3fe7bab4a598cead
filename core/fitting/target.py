"""What the fitter is asked to follow."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, Indices, Mask, Poses, Times, Values, dot, length
from ..model.sampling import Samples
from ..rotation import modes

# Blender evaluates curves in float32, so the fit stays this far inside the tolerance.
MARGIN = 0.985


@dataclass
class Target:
    """A motion in one mode. Unless marked otherwise, each array has a row for every sample."""

    mode: modes.Mode
    samples: Samples
    poses: Poses
    values: Values  # continuous channel values for the poses
    velocities: Callable[[Indices, Times, int], Array]  # (track, time, side) to angular velocity
    allowance: Array  # the error allowed, in radians
    required: Mask  # samples that must be keys; a track's first and last always are
    style: Array  # the interpolation that a key here should have, if it can
    smoothing: Mask  # per track: whether Blender smooths its automatic handles
    open_ended: Mask  # per track: its first and last slopes are seen, by a loop or extrapolation
    may_add: bool = True  # whether keys may be added
    exact: bool = False  # follow as closely as handles can, not just within the allowance
    planar: bool = False  # keep each quaternion segment on the great arc between its keys
    stored: Values = field(init=False)  # `values` as Blender would store them
    between_frames: Mask = field(init=False)  # followed, though the tolerance is not promised

    def __post_init__(self) -> None:
        self.stored = self.values.astype(np.float32)
        self.between_frames = ~self.samples.strict & np.isfinite(self.allowance)
        # Few samples ever become keys, so tangents are worked out when they are first asked for.
        self._slopes = np.empty((len(self.values), 2, self.values.shape[1]))
        self._is_known, self._is_smooth = np.zeros((2, len(self.values)), bool)

    def co(self, index: Indices) -> Array:
        """Keys on these samples as Blender would store them: (len(index), channels, 2)."""
        co = np.empty((len(index), self.values.shape[1], 2), np.float32)
        co[..., 0], co[..., 1] = self.samples.time[index, None], self.stored[index]
        return co

    def tangents(self, index: Indices) -> tuple[Values, Values, Mask]:
        """Channel slopes arriving at and leaving each sample, and whether they are the same."""
        new = np.unique(index[~self._is_known[index]])
        if len(new):
            velocity, self._is_smooth[new] = self._velocities_at(new)
            self._slopes[new], self._is_known[new] = self._slopes_for(new, velocity), True
        return self._slopes[index, 0], self._slopes[index, 1], self._is_smooth[index]

    def make_corners(self, index: Indices) -> None:
        """Let keys on these samples, whose tangents are known, have a slope for each side."""
        self._is_smooth[index] = False

    def _ends(self, index: Indices) -> tuple[Mask, Mask]:
        """Which of the samples are their track's first, and which its last."""
        starts, track = self.samples.starts, self.samples.track[index]
        return index == starts[track], index == starts[track + 1] - 1

    def _velocities_at(self, index: Indices) -> tuple[Array, Mask]:
        """Angular velocities (n, 2, 3) before and after each sample, and where they are one.

        Two that are within 2% of each other are made the same, so that the key's handles align.
        """
        track, time = self.samples.track[index], self.samples.time[index]
        velocity = np.stack([self.velocities(track, time, side) for side in (-1, 1)], axis=1)
        change = length(velocity[:, 0] - velocity[:, 1])
        is_smooth = change <= 0.01 * length(velocity).sum(axis=1) + 5e-5
        is_first, is_last = self._ends(index)
        inner = is_smooth & ~(is_first | is_last)
        velocity[inner] = velocity[inner].mean(axis=1, keepdims=True)
        velocity[is_smooth & is_first, 0] = velocity[is_smooth & is_first, 1]
        velocity[is_smooth & is_last, 1] = velocity[is_smooth & is_last, 0]
        return velocity, is_smooth

    def _slopes_for(self, index: Indices, velocity: Array) -> Array:
        """The channel slopes (n, 2, channels) that turn at these velocities.

        At gimbal lock, or for the axis of a zero angle, many slopes do. So start from the line
        through the neighbouring samples, and make the least correction that gives the velocity.
        """
        is_first, is_last = self._ends(index)
        before, after = index - ~is_first, index + ~is_last
        gap = np.maximum(self.samples.time[after] - self.samples.time[before], 1e-9)
        guess = (self.values[after] - self.values[before]) / gap[:, None]
        if self.mode == modes.QUATERNION:  # starting from nothing keeps its length
            guess[:] = 0
        jacobian = modes.jacobian(self.values[index], self.mode)
        miss = velocity - dot(jacobian, guess[:, None])[:, None]
        gram = jacobian @ jacobian.transpose(0, 2, 1) + 1e-7 * np.eye(3)
        correction = np.linalg.solve(gram, miss.transpose(0, 2, 1)).transpose(0, 2, 1) @ jacobian
        slopes = guess[:, None] + correction
        slopes[length(velocity) < 2e-6] = 0
        slopes[np.abs(slopes) < 1e-8] = 0
        return np.asarray(slopes)
