"""A low-pass filter for rotations, with no lag.

Filtering quaternions component by component gives the same answer whatever axes they are
measured in, but it fails on a fast spin, whose components are themselves a fast wave. Filtering
the speed copes with any spin, but the poses that follow from it drift. So there are two passes.
The first filters the speed and integrates it into a carrier, which holds the whole turns. What
separates the carrier from the poses then hardly turns, and the second pass filters its components.

Frequencies here are in cycles per sample, so 0.5 is the highest there is.
"""

import numpy as np

from ...arrays import Array, Poses
from ...rotation import continuity, modes, quaternion
from .motion import turns

MEMORY = 4  # periods of the cut-off, beyond which one sample no longer affects another
TREND = 0.7  # periods of the cut-off over which the trend at an end is measured
HALF_POWER = 1 / ((1 - 0.5**0.5) ** -0.5 - 1)  # makes `gain` pass half the power at the cut-off


def gain(frequency: Array, cutoff: Array | float) -> Array:
    """How much of each frequency the two passes leave. The second sees what the first took."""
    return 1 - (1 - _gain_of_pass(frequency, cutoff)) ** 2


def _gain_of_pass(frequency: Array, cutoff: Array | float) -> Array:
    """That of a second-order Butterworth filter which is run forwards and backwards."""
    return np.asarray(1 / (1 + HALF_POWER * (frequency / cutoff) ** 4))


def smoothed(poses: Poses, cutoff: float) -> Poses:
    """Evenly spaced poses (N, 4) of any sign, without what is faster than the cut-off."""
    poses = continuity.follow(poses, modes.QUATERNION)
    path = np.cumsum(np.r_[np.zeros((1, 3)), turns(poses)], axis=0)
    carrier = quaternion.integrate(poses[0], np.diff(_filtered_open(path, cutoff), axis=0), 1.0)
    rest = quaternion.multiply(quaternion.conjugate(carrier), poses)
    return quaternion.multiply(carrier, quaternion.normalize(_filtered_open(rest, cutoff)))


def smoothed_loop(poses: Poses, cutoff: float, advance: Poses) -> Poses:
    """The same for one cycle of a loop, whose last sample is the first of the next cycle.

    `advance` is the rotation by which each cycle is ahead of the one before.
    """
    period = len(poses) - 1
    pad = int(np.ceil(min(MEMORY / cutoff, 3 * period)))
    cycle, sample = np.divmod(np.arange(-pad, period + pad), period)
    repeated = quaternion.multiply(quaternion.power(advance, cycle), poses[sample])
    result = smoothed(repeated, cutoff)[pad : pad + period]
    return np.concatenate([result, [quaternion.multiply(advance, result[0])]])


def _filtered(rows: Array, cutoff: float) -> Array:
    """Filter each column as a signal that repeats."""
    passed = _gain_of_pass(np.fft.rfftfreq(len(rows)), cutoff)[:, None]
    return np.asarray(np.fft.irfft(np.fft.rfft(rows, axis=0) * passed, len(rows), axis=0))


def _filtered_open(rows: Array, cutoff: float) -> Array:
    """Filter each column, carried on beyond both ends so that they neither droop nor stick."""
    before, after = _beyond(rows, cutoff)[::-1], _beyond(rows[::-1], cutoff)
    padded = np.r_[before, rows, after]
    # Without the line between its ends, and followed by its mirror image, it repeats smoothly.
    line = np.linspace(padded[0], padded[-1], len(padded))
    wave = padded - line
    result = _filtered(np.r_[wave, -wave[-2:0:-1]], cutoff)[: len(wave)] + line
    return np.asarray(result[len(before) : len(before) + len(rows)])


def _beyond(rows: Array, cutoff: float) -> Array:
    """What would come before the first row, nearest first.

    The rows are turned over about the parabola that fits their start. That keeps the value, the
    slope and the bend of the motion, but not the jitter of the first row.
    """
    count = min(int(np.ceil(MEMORY / cutoff)), len(rows) - 1)
    width = min(max(round(TREND / cutoff), 4), len(rows))
    bend, _, level = np.polyfit(np.arange(width), rows[:width], 2)
    distance = 2 * width * np.tanh(np.arange(1, count + 1) / (2 * width))  # the bend fades out
    return np.asarray(2 * (level + bend * distance[:, None] ** 2) - rows[1 : count + 1])
