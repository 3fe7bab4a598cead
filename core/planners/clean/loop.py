"""Closes a loop: bends its last frames until they arrive at the next cycle's pose and speed.

Two corrections are laid over the motion, and both grow from nothing with no speed or
acceleration. One turns the last pose onto the first by the shortest way, so a spin keeps its
whole turns. The other changes only the speed at which it arrives.
"""

from dataclasses import dataclass
from math import radians

import numpy as np

from ...arrays import Array, Poses, Times, length
from ...rotation import quaternion
from .motion import ease, turn, turned, turns

LEAST_KEPT, MOST_KEPT = radians(60), radians(270)  # beyond that, it is rounded to whole turns
STEADY = 0.1  # of the turn: how far the motion may sway about a constant speed, on average


@dataclass(frozen=True)
class Correction:
    """What is laid over the motion between two frames."""

    start: float
    end: float
    gap: Array  # the rotation vector that is added by the end
    speed: Array  # and the speed, in radians a frame

    def apply(self, poses: Poses, times: Times) -> Poses:
        share = np.clip((times - self.start) / (self.end - self.start), 0, 1)[:, None]
        swing = (self.end - self.start) * share**3 * (1 - share) * (3 * share - 4)
        return turned(turned(poses, ease(share) * self.gap), swing * self.speed)

    def velocities(self, poses: Poses, speeds: Array, times: Times) -> Array:
        """The corrected angular velocities of poses that had these."""
        instant = 1e-4
        earlier, later = (
            self.apply(turned(poses, side * instant * speeds), times + side * instant)
            for side in (-1, 1)
        )
        result = turn(earlier, later) / (2 * instant)
        arrival = quaternion.rotate(quaternion.from_rotation_vector(self.gap), speeds) + self.speed
        return np.where((times > self.end - instant)[:, None], arrival, result)


def closing(
    start: float, end: float, last: Poses, arrive: Array, goal: Poses, leave: Array
) -> Correction:
    """The correction that takes the `last` pose and its speed to the `goal` and its speed."""
    gap = turn(last, goal)
    speed = leave - quaternion.rotate(quaternion.from_rotation_vector(gap), arrive)
    return Correction(start, end, gap, speed)


def closing_samples(start: float, times: Times, poses: Poses, following: Poses) -> Correction:
    """The same for a capture, whose speeds are known only from its samples.

    `poses` are the cycle's last, on evenly spaced `times`, and `following` the next cycle's first.
    """
    spacing = times[-1] - times[-2]
    closed = Correction(start, times[-1], turn(poses[-1], following[0]), np.zeros(3))
    steps = turns(closed.apply(poses, times)), turns(following)
    wanted = kink(*steps)
    # The correction is sampled too, so measure what a unit of it does to the kink.
    probe = Correction(start, times[-1], np.zeros(3), np.array([1e-3, 0, 0]))
    swung = turns(probe.apply(np.array([quaternion.IDENTITY] * 3), times[-3:]))
    effect = -kink(swung, np.zeros((2, 3)))[0] / 1e-3
    if effect < 0.2 * spacing:  # too few samples to change the speed with
        return closed
    # Jitter is no difference of speed, and would be spread over the whole blend if taken for one.
    usual = roughness(turns(poses), steps[1])
    share = np.clip(length(wanted) / max(usual, 1e-12) - 2, 0, 1)
    return Correction(start, times[-1], closed.gap, share * wanted / effect)


def kink(arriving: Array, leaving: Array) -> Array:
    """The sudden change of speed between two runs of turns, beyond their own acceleration."""
    return np.asarray((3 * leaving[0] - leaving[1] - 3 * arriving[-1] + arriving[-2]) / 2)


def roughness(*runs_of_turns: Array) -> float:
    """The size that `kink` usually has inside these runs."""
    kinks = np.concatenate([np.diff(steps, 3, axis=0) / 2 for steps in runs_of_turns])
    return float(np.median(length(kinks))) if len(kinks) else 0.0


def change_of_heading(poses: Poses) -> Array | None:
    """The rotation vector by which a steady, partial turn advances, such as a walk round a corner.

    Closing that gap would whip the figure back. `poses` are one cycle's, evenly spaced.
    """
    steps = turns(poses)
    total = steps.sum(axis=0)
    if not LEAST_KEPT <= length(total) < MOST_KEPT:
        return None
    axis = total / length(total)
    heading, sample = np.r_[0, np.cumsum(steps @ axis)], np.arange(len(poses))
    sway = heading - np.polyval(np.polyfit(sample, heading, 1), sample)
    if sway.std() > STEADY * length(total):
        return None
    gap = quaternion.multiply(poses[-1], quaternion.conjugate(poses[0]))
    angle = 2 * np.arctan2(gap[1:] @ axis, gap[0]) % (2 * np.pi)
    # The turns of a bone that circles, as a waving hand does, add up although it gets nowhere.
    return np.asarray(axis * angle) if LEAST_KEPT <= angle < MOST_KEPT else None
