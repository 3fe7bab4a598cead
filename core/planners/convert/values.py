"""The channel values that poses get in a new mode."""

import numpy as np

from ...arrays import Values
from ...model.sampling import Sampled
from ...rotation import continuity, modes
from ...rotation.modes import Mode


def converted_values(sampled: Sampled, mode: Mode) -> Values:
    """Continuous values for every sample."""
    starts = sampled.samples.starts
    near = _starting_values(np.nan_to_num(sampled.values[starts[:-1]]), sampled.tracks.mode, mode)
    return continuity.follow(sampled.poses, mode, near, starts)


def convert_pose(values: Values, old: Mode, new: Mode) -> Values:
    """Still poses (N, n) in another mode, each by itself."""
    poses, each = modes.as_quaternion(values, old), np.arange(len(values) + 1)
    converted = continuity.follow(poses, new, _starting_values(values, old, new), each)
    return np.where(np.abs(converted) < 1e-12, 0.0, converted)


def _starting_values(values: Values, old: Mode, new: Mode) -> Values | None:
    """What converted values should start near, so that they look like the source's."""
    if (modes.is_euler(old) and modes.is_euler(new)) or old == new:
        return values
    if modes.is_euler(old) and new == modes.AXIS_ANGLE:
        main_axis = np.eye(3)[np.argmax(np.abs(values), axis=1)]
        turned = np.abs(values).max(axis=1, keepdims=True) > 1e-6
        return np.column_stack([(values * main_axis).sum(axis=1), main_axis * turned])
    if old == modes.AXIS_ANGLE and modes.is_euler(new):
        axis = values[:, 1:] / np.maximum(np.abs(values[:, 1:]).sum(1, keepdims=True), 1e-30)
        return np.asarray(values[:, :1] * axis * (np.abs(axis) > 0.99))
    return None
