"""Tells a flip from a deliberate turn, by how sudden it is and by what the keys around it do."""

from math import radians
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Mask, dot, length
from ...rotation import axis_angle, euler, modes, quaternion
from .gaps import Gaps
from .spelling import effort

NEIGHBOURS = 1.5  # frames: keys this close leave no time for a turn to be seen
BRIEF = 3.0  # frames
IN_RANGE = np.pi + 0.01  # importers and conversions keep every angle within this
REVERSED = np.cos(radians(150))  # two axes this far apart are one axis, pointing both ways


class Verdict(NamedTuple):
    """Where neither holds, the long way is taken to be meant."""

    certain: Mask
    unclear: Mask


def judge(gaps: Gaps) -> Verdict:
    certain, unclear = _signs(gaps) if gaps.mode == modes.QUATERNION else _angles(gaps)
    doubted = gaps.long_way & ~gaps.meant
    return Verdict(certain & doubted, unclear & ~certain & doubted)


def _signs(gaps: Gaps) -> Verdict:
    """A quaternion's long way is always worth a word, since few people key one on purpose."""
    poses = modes.as_quaternion(gaps.values, gaps.mode)
    ahead = quaternion.matching_sign(poses[1:], poses[:-1])
    turn = quaternion.as_rotation_vector(
        quaternion.multiply(ahead, quaternion.conjugate(poses[:-1]))
    )
    size = length(turn)
    certain = (np.diff(gaps.time) <= NEIGHBOURS) | (size <= radians(45))
    certain |= (gaps.frames <= BRIEF) & (size <= radians(90))
    for other in _beside(turn):  # does the short way carry on the turn beside it?
        certain |= (length(other) >= size / 2) & (dot(turn, other) > 0.7 * size * length(other))
    return Verdict(certain, ~certain)


def _angles(gaps: Gaps) -> Verdict:
    """An Euler or axis-angle gap either wraps by whole turns or swaps to the other solution."""
    wraps = np.abs(gaps.step.offset) > np.pi + 1e-6
    ends = np.maximum(np.abs(gaps.values[1:]), np.abs(gaps.values[:-1]))
    wrap = judge_wraps(gaps.change, ends, np.diff(gaps.time)[:, None], gaps.frames[:, None])
    spinning = (wraps & _spinning(gaps.change)).any(axis=1)
    certain_wrap = (wrap.certain | ~wraps).all(axis=1) & ~spinning
    unclear_wrap = (wrap.unclear & wraps).any(axis=1)

    unclear_swap = ends.max(axis=1) < IN_RANGE
    certain_swap = _obvious_swaps(gaps)
    if gaps.mode == modes.AXIS_ANGLE:
        axis = axis_angle.split(gaps.values)[1]
        reverses = dot(axis[1:], axis[:-1]) < REVERSED
        certain_swap |= reverses & (ends[:, 0] <= modes.TURN + 0.01)
        unclear_swap |= reverses
    return Verdict(
        np.where(gaps.swaps, certain_swap, certain_wrap),
        np.where(gaps.swaps, unclear_swap, unclear_wrap) & ~spinning,
    )


def _obvious_swaps(gaps: Gaps) -> Mask:
    before, after = gaps.values[:-1], gaps.values[1:]
    unwrapped = after + modes.whole_turns(after, before, gaps.mode)
    at = np.flatnonzero(gaps.swaps)
    much_shorter = np.zeros(len(before), bool)
    much_shorter[at] = 3 * effort(before[at], gaps.respelled[at], gaps.mode) < effort(
        before[at], unwrapped[at], gaps.mode
    )
    # A swap on top of a whole turn or more would take that turn with it.
    no_spin = (np.abs(gaps.change) < modes.TURN).all(axis=1)
    return np.asarray((np.diff(gaps.time) <= NEIGHBOURS) | (much_shorter & no_spin))


def judge_wraps(change: Array, ends: Array, duration: Array, frames: Array) -> Verdict:
    """Whether an angle's changes of over 180° are wraps. Rows are consecutive gaps.

    `ends` is the larger size of the angle at a gap's two ends. `duration` is the gap's length,
    and `frames` the time that the animator gave the move, which is longer among added keys.
    """
    size = np.abs(change)
    sudden = (frames <= NEIGHBOURS) | ((frames <= BRIEF) & (np.abs(size - modes.TURN) <= np.pi / 2))
    in_range = (size >= radians(300)) & (size < modes.TURN - 1e-3) & (ends < IN_RANGE)
    # Respin adds keys to refine a move, so a whole turn beside one was never fitted.
    unfitted = (duration < frames) & (np.abs(size - modes.TURN) <= np.pi / 2)
    unwinds = _unwinding(change, duration)
    return Verdict(
        sudden | unwinds.certain | (unfitted & _undone(change)),
        in_range | unwinds.unclear | (unfitted & (duration <= BRIEF)),
    )


def _undone(change: Array) -> Mask:
    """Whether the gap before or after jumps back again, so that one key alone is out."""
    before, after = (other * np.sign(change) < -np.pi for other in _beside(change))
    return np.asarray(before | after)


def _unwinding(change: Array, duration: Array) -> Verdict:
    """Gaps that rush back against a turn which their short way would carry on.

    0°, 90°, 180°, 270° and a copy of the first key is the usual case. It is certain if the short
    way also keeps the turn's pace. Otherwise it may be a spring that is wound up and let go.
    """
    short = euler.wrap(change)
    direction = np.sign(short) * (np.abs(short) > radians(1))
    turned, count, lasted = (
        _over_run(direction, amount) - amount
        for amount in np.broadcast_arrays(np.abs(short), 1.0, duration)
    )
    pace = turned / np.maximum(lasted, 1e-9)
    against = (np.abs(change) >= radians(225)) & (direction * change < 0)
    unclear = against & (count >= 2) & (turned >= radians(170))
    unclear &= np.abs(change) / duration >= 1.5 * pace
    keeps_pace = np.abs(np.log2(np.maximum(np.abs(short) / duration, 1e-9) / (pace + 1e-9))) <= 1
    return Verdict(unclear & keeps_pace, unclear)


def _over_run(direction: Array, amount: Array) -> Array:
    """For each gap and channel, the total of `amount` over its run of gaps in one direction."""
    begins = np.diff(direction, axis=0, prepend=np.nan) != 0
    run = np.cumsum(begins.ravel(order="F")) - 1
    return np.bincount(run, amount.ravel(order="F"))[run].reshape(direction.shape, order="F")


def _spinning(change: Array) -> Mask:
    """Whether a gap beside each one goes fast in the same direction."""
    before, after = (other * np.sign(change) > np.pi / 2 for other in _beside(change))
    return np.asarray(before | after)


def _beside(rows: Array) -> tuple[Array, Array]:
    """The row before each one and the row after it, with zeros where there is none."""
    padded = np.pad(rows, ((1, 1), (0, 0)))
    return padded[:-2], padded[2:]
