"""Which spelling of a pose makes the shorter way to it. Rows of values are (N, 3) or (N, 4)."""

import numpy as np

from ...arrays import Array, Mask, Values, length
from ...rotation import modes, quaternion
from ...rotation.modes import Mode, Respelling

WORTH_A_SWAP = 0.75  # two ways of about the same length are a matter of taste
NO_TURN = np.radians(1)


def shorter(after: Values, before: Values, mode: Mode) -> Respelling:
    """For each row, how to respell `after` to shorten the way from `before`; often not at all."""
    nearest = modes.nearest_respelling(after, before, mode)
    if mode == modes.QUATERNION:
        return nearest
    turns = modes.whole_turns(after, before, mode) * (np.abs(after - before) > np.pi + 1e-5)
    unwrapped = after + turns
    swap = length(nearest.apply(after) - before) < WORTH_A_SWAP * length(unwrapped - before)
    if mode == modes.AXIS_ANGLE:
        nearest = Respelling(-np.ones_like(after), modes.whole_turns(-after, before, mode))
        swapped = effort(before, nearest.apply(after), mode)
        kept = effort(before, unwrapped, mode)
        swap = np.where(
            kept > NO_TURN, swapped < WORTH_A_SWAP * kept, swap & _reverses(after, before)
        )
    swap = swap[:, None]
    return Respelling(np.where(swap, nearest.sign, 1.0), np.where(swap, nearest.offset, turns))


def _reverses(after: Values, before: Values) -> Mask:
    return np.asarray((after[:, 1:] * before[:, 1:]).sum(axis=1) < 0)


def effort(before: Values, after: Values, mode: Mode) -> Array:
    """How hard the way between two spellings is, in radians: the angle, if it is a steady turn.

    An axis that reverses moves its channels very little, and need not lengthen the path either:
    the bone holds its pose, snaps, and holds again. So for axis-angle this is the root mean square
    of the speed, in which a snap counts for more than a steady turn.
    """
    if mode == modes.QUATERNION:
        first, last = (modes.as_quaternion(values, mode) for values in (before, after))
        return 4 * np.arcsin(np.minimum(length(last - first) / 2, 1))
    if modes.is_euler(mode):
        return length(after - before)
    steps = 33  # odd, so that no sample is on the middle, where a reversing axis is zero
    poses = modes.as_quaternion(np.linspace(before, after, steps + 1), mode)
    turns = quaternion.unit_distance(poses[1:], poses[:-1])
    return np.asarray(np.sqrt(steps * (turns**2).sum(axis=0)))


def alters(respelling: Respelling) -> Mask:
    """For each row, whether any channel changes."""
    return np.asarray(respelling.changes().any(axis=-1))
