"""A low-pass filter for rotations, with no lag.

Filtering quaternions component by component gives the same answer whatever axes they are
measured in, but it fails on a fast spin, whose components are themselves a fast wave. So the
slow part of the speed is taken out first: it is integrated into a smooth carrier, what remains
hardly turns and is filtered, and the carrier is put back. Whole turns live in the carrier.

Frequencies here are in cycles per sample, so 0.5 is the highest there is.
"""

import numpy as np

from ...arrays import Array, Poses
from ...rotation import continuity, modes, quaternion
from .motion import turns

ORDER = 3
MEMORY = 4  # periods of the cut-off, beyond which one sample no longer affects another
TREND = 0.7  # periods of the cut-off over which the trend at an end is measured


def gain(frequency: Array, cutoff: Array | float) -> Array:
    """A Butterworth filter run both ways, scaled to pass half the power at the cut-off."""
    return np.asarray(1 / (1 + (np.sqrt(2) - 1) * (frequency / cutoff) ** (2 * ORDER)))


def smoothed(poses: Poses, cutoff: float) -> Poses:
    """Evenly spaced poses (N, 4) of any sign, without what is faster than the cut-off."""
    poses = continuity.follow(poses, modes.QUATERNION)
    steps = turns(poses)
    slow = _filtered(np.r_[steps[::-1], steps], cutoff / 2)[len(steps) :]
    carrier = quaternion.integrate(poses[0], slow, 1.0)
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
    passed = gain(np.fft.rfftfreq(len(rows)), cutoff)[:, None]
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
