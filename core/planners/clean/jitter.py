"""Measures a capture's jitter, and suggests the cut-off that removes it best.

Taking differences again and again makes true motion vanish and random noise grow, by a known
factor each time. Where high differences grow as noise does, their size gives the noise.
"""

from dataclasses import dataclass
from math import radians, sqrt

import numpy as np

from ...arrays import Array, Poses, length
from . import smooth
from .motion import turns

BLOCK = 32  # samples that are judged together
NOTICEABLE = radians(0.15)  # root mean square angle
# Noise of 1 radian has fourth and sixth differences of these median lengths.
FOURTH, SIXTH = 0.888 * sqrt(70), 0.888 * sqrt(924)
LIKE_NOISE = 0.78  # of the growth from one to the other that pure noise has
CUTOFFS = np.geomspace(0.015, 0.4, 26)  # cycles per sample


@dataclass(frozen=True)
class Jitter:
    first: int  # the samples between which there is jitter
    last: int
    size: float  # root mean square angle
    cutoff: float  # cycles per sample


def find(poses: Poses) -> Jitter | None:
    """The jitter of evenly spaced poses (N, 4) without spikes, if there is enough to see."""
    blocks = (len(poses) - 6) // BLOCK  # of sixth differences
    if blocks < 1:
        return None
    steps = turns(poses)
    fourth = np.diff(steps, 3, axis=0)
    sixth = np.diff(fourth, 2, axis=0)

    def medians(rows: Array) -> Array:
        return np.asarray(np.median(length(rows[: blocks * BLOCK]).reshape(blocks, BLOCK), axis=1))

    size = medians(sixth) / SIXTH
    if size.max() < NOTICEABLE:
        return None
    held = (length(steps[: blocks * BLOCK]) < 1e-6).reshape(blocks, BLOCK).mean(axis=1) > 0.25
    rough = (size >= NOTICEABLE) & (size > LIKE_NOISE * medians(fourth) / FOURTH)
    noisy = np.flatnonzero(rough & ~held)  # poses baked on twos also jump about
    # A rough moment in a long take is an impact or a shake.
    if len(noisy) < min(blocks / 2, 3):
        return None
    first = int(noisy[0]) * BLOCK
    last = len(steps) if noisy[-1] == blocks - 1 else int(noisy[-1] + 1) * BLOCK
    typical = float(np.median(size[noisy]))
    cutoff = _best_cutoff(steps[first:last], typical)
    # If the mildest filter is the best, any filter costs more motion than it removes noise.
    return Jitter(first, last, typical, cutoff) if cutoff < CUTOFFS[-1] else None


def _best_cutoff(steps: Array, noise: float) -> float:
    """The cut-off at which the noise that is left plus the motion that is lost is least."""
    window = np.hanning(len(steps))[:, None]
    waves = np.fft.rfft((steps - steps.mean(axis=0)) * window, axis=0)[1:]
    frequency = np.fft.rfftfreq(len(steps))[1:]
    # Turns are differences of poses, which scales each frequency by 2 sin(πf).
    power = (np.abs(waves) ** 2).sum(axis=1) / (window**2).sum()
    power /= (2 * np.sin(np.pi * frequency)) ** 2
    passed = smooth.gain(frequency, CUTOFFS[:, None])
    error = (1 - passed) ** 2 @ (power - noise**2) + (passed**2).sum(axis=1) * noise**2
    return float(CUTOFFS[error.argmin()])
