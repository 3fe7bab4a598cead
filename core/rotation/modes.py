"""Blender's eight rotation modes behind one interface, named by Blender's identifiers.

`values` are a mode's channels: (..., 3) for an Euler order, otherwise (..., 4). Values that
differ but give the same pose are spellings of it.
"""

from typing import Final, Literal, NamedTuple, get_args

import numpy as np

from ..arrays import Array, Mask, Poses, Values, dot, length
from . import axis_angle, euler, matrix, quaternion

Mode = Literal[euler.Order, "QUATERNION", "AXIS_ANGLE"]

QUATERNION: Final = "QUATERNION"
AXIS_ANGLE: Final = "AXIS_ANGLE"
MODES: tuple[Mode, ...] = get_args(Mode)
TURN = 2 * np.pi


def named(name: str) -> Mode:
    """The mode of this name, in either letter case. Raises ValueError if there is none."""
    for mode in MODES:
        if mode == name.upper():
            return mode
    raise ValueError(f"{name!r} is not a rotation mode: use one of {', '.join(MODES)}")


def is_euler(mode: str) -> bool:
    return mode in euler.ORDERS


def label(mode: str) -> str:
    """The mode's name within a sentence."""
    return {QUATERNION: "quaternion", AXIS_ANGLE: "axis-angle"}.get(mode, mode)


def rest(mode: Mode) -> tuple[float, ...]:
    """Blender's default values, which mean no rotation."""
    if is_euler(mode):
        return (0.0, 0.0, 0.0)
    return quaternion.IDENTITY if mode == QUATERNION else (0.0, *axis_angle.REST_AXIS)


def as_quaternion(values: Values, mode: Mode) -> Poses:
    """The unit quaternion (..., 4) that Blender plays for these channel values.

    Blender plays a quaternion of length 0 as half a turn about X, and a zero axis as no rotation.
    """
    if is_euler(mode):
        return euler.as_quaternion(values, mode)
    if mode == AXIS_ANGLE:
        return axis_angle.as_quaternion(values)
    size = length(values)[..., None]
    if size.all():
        return values / size
    return np.where(size == 0, (0.0, 1.0, 0.0, 0.0), values / np.where(size == 0, 1, size))


def jacobian(values: Values, mode: Mode) -> Array:
    """The (..., 3, n) matrix that turns the n channels' speeds into angular velocity.

    It loses rank at gimbal lock, and for axis-angle at whole turns. It grows without bound as a
    quaternion or an axis shrinks to length 0.
    """
    result = np.zeros((*values.shape[:-1], 3, values.shape[-1]))
    if is_euler(mode):
        i, j, k = euler.axes(mode)
        sign = euler.handedness(mode)
        cos_j, cos_k = np.cos(values[..., j]), np.cos(values[..., k])
        sin_j, sin_k = sign * np.sin(values[..., j]), sign * np.sin(values[..., k])
        result[..., i, i], result[..., j, i] = cos_j * cos_k, cos_j * sin_k
        result[..., k, i] = -sin_j
        result[..., i, j], result[..., j, j] = -sin_k, cos_k
        result[..., k, k] = 1
    elif mode == QUATERNION:
        q = 2 * values / np.maximum(dot(values, values), 1e-30)[..., None]
        result[..., 0] = -q[..., 1:]
        result[..., 1:] = q[..., :1, None] * np.eye(3) + matrix.cross_product(q[..., 1:])
    else:
        angle, axis = axis_angle.split(values)
        across = np.eye(3) - axis[..., :, None] * axis[..., None, :]
        swing = np.sin(angle)[..., None] * across
        swing += (1 - np.cos(angle))[..., None] * matrix.cross_product(axis)
        result[..., 0] = axis
        result[..., 1:] = swing / np.maximum(length(values[..., 1:]), 1e-15)[..., None, None]
    return result


def angular_velocity(values: Values, speeds: Array, mode: Mode) -> Array:
    """ω (..., 3) about fixed axes, for channel `values` that change at `speeds`."""
    return dot(jacobian(values, mode), speeds[..., None, :])


class Respelling(NamedTuple):
    """Other values for the same pose: `values * sign + offset`, channel by channel."""

    sign: Array
    offset: Array

    def apply(self, values: Values) -> Values:
        return values * self.sign + self.offset

    def then(self, other: "Respelling") -> "Respelling":
        """This respelling followed by the other."""
        return Respelling(self.sign * other.sign, other.apply(self.offset))

    def inverse(self) -> "Respelling":
        """The respelling that takes this one back."""
        return Respelling(self.sign, -self.sign * self.offset)

    def changes(self) -> Mask:
        """Which channels it alters."""
        return (self.sign < 0) | (np.abs(self.offset) > 1e-9)


def twin(mode: Mode) -> Respelling:
    """The mode's other solution: the second Euler triple, or all values negated."""
    if not is_euler(mode):
        return Respelling(-np.ones(4), np.zeros(4))
    sign = np.ones(3)
    sign[euler.axes(mode)[1]] = -1
    return Respelling(sign, np.full(3, np.pi))


def angle_channels(mode: Mode) -> Mask:
    """Which channels can gain whole turns without changing the pose."""
    return np.ones(3, bool) if is_euler(mode) else np.array([mode == AXIS_ANGLE, *[False] * 3])


def whole_turns(values: Values, reference: Values, mode: Mode) -> Array:
    """The multiples of 360°, channel by channel, that bring `values` nearest to `reference`."""
    return TURN * np.rint((reference - values) / TURN) * angle_channels(mode)


def nearest_respelling(values: Values, reference: Values, mode: Mode) -> Respelling:
    """The respelling that brings `values` nearest to `reference`; a tie keeps the solution."""
    other = twin(mode)
    swapped = other.apply(values)
    turns, other_turns = (whole_turns(v, reference, mode) for v in (values, swapped))
    miss = length(values + turns - reference)
    swap = (length(swapped + other_turns - reference) < miss - 1e-6)[..., None]
    return Respelling(
        np.where(swap, other.sign, 1.0), np.where(swap, other.offset + other_turns, turns)
    )


def accumulate(steps: Respelling) -> Respelling:
    """Chain respellings along the first axis: step i applies to key i and all after it."""
    sign = np.cumprod(steps.sign, axis=0)
    return Respelling(sign, np.cumsum(sign * steps.sign * steps.offset, axis=0))
