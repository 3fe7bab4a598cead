"""Finds gimbal lock, and scores the six Euler orders by how far they stay from it."""

from dataclasses import dataclass
from math import degrees, radians

import numpy as np

from ..arrays import Array, length, runs
from ..curves.keys import CONSTANT
from ..model.problems import Note
from ..model.sampling import Sampled
from ..rotation import euler, modes, quaternion

SEVERE_HARM = 3.0
MOST_HARM = 1000.0
STILL = 1e-5  # radians between samples
ABOUT_AS_GOOD = radians(5)
ROOMY = radians(45)  # this far from lock, no order is better in a way that matters


@dataclass(frozen=True)
class Lock(Note):
    harm: float = 0.0  # how many times faster the channels move than the bone turns


@dataclass
class Clearance:
    """Distances from gimbal lock in each of euler.ORDERS, over any number of frames."""

    worst: Array
    total: Array
    frames: float

    @classmethod
    def of_pose(cls, pose: Array) -> "Clearance":
        distances = euler.lock_distances(pose)
        return cls(distances, distances, 1)

    def __add__(self, other: "Clearance") -> "Clearance":
        worst = np.minimum(self.worst, other.worst)
        return Clearance(worst, self.total + other.total, self.frames + other.frames)

    @property
    def mean(self) -> Array:
        return self.total / self.frames

    def best(self, current: str, margin: float) -> tuple[str, bool]:
        """The order to use, and whether it stays outside the margin."""
        rank = np.round(self.worst + 0.01 * self.mean, 6)
        best = int(np.argmax(rank))
        if modes.is_euler(current):
            own = euler.ORDERS.index(current)
            as_safe = self.worst[own] > margin or self.worst[best] <= margin
            if as_safe and self.worst[own] >= min(self.worst[best] - ABOUT_AS_GOOD, ROOMY):
                best = own
        return euler.ORDERS[best], bool(self.worst[best] > margin)


def clearances(taken: Sampled) -> list[Clearance]:
    samples = taken.samples
    distances = euler.lock_distances(taken.poses)
    nearest = distances.copy()
    # A lock can be passed between two samples: look closer wherever that is possible.
    step = quaternion.unit_distance(taken.poses[1:], taken.poses[:-1]) * _glides(taken)
    close = np.flatnonzero((step > radians(1)) & (distances[:-1].min(axis=1) < step))
    if len(close):
        times = np.linspace(samples.time[close], samples.time[close + 1], 17, axis=1)
        poses = taken.tracks.poses(np.repeat(samples.track[close], 17), times.ravel())
        nearest[close] = euler.lock_distances(poses).reshape(-1, 17, 6).min(axis=1)
    first = samples.starts[:-1]
    worst = np.minimum.reduceat(nearest, first)
    frames = samples.time[samples.starts[1:] - 1] - samples.time[first] + 1
    weight = samples.strict * (frames / np.bincount(samples.track, samples.strict))[samples.track]
    total = np.add.reduceat(distances * weight[:, None], first)
    return [Clearance(*row) for row in zip(worst, total, frames.tolist(), strict=True)]


def _glides(taken: Sampled) -> Array:
    """Whether the values move continuously from each sample to the next."""
    curves = taken.tracks.curves
    after_step = np.roll((curves.shape == CONSTANT) & curves.moves, 1)[taken.key_index]
    arrives = np.zeros(len(taken.poses), bool)
    arrives[taken.key_sample[after_step]] = True
    return taken.samples.continues() & ~arrives[1:]


def locks(taken: Sampled, margin: float) -> dict[int, list[Lock]]:
    """For each Euler track, the frames on which its middle axis is within `margin` of ±90°."""
    order, samples = taken.tracks.mode, taken.samples
    if not modes.is_euler(order):
        return {}
    axis = euler.axes(order)[1]
    # In half turns from a lock, so that the locks are the whole numbers.
    phase = taken.values[:, axis] / np.pi - 0.5
    reach = (margin + 1e-6) / np.pi
    inside = np.abs(phase - np.rint(phase)) <= reach
    glides = _glides(taken)
    crosses = glides & (np.floor(phase[1:]) != np.floor(phase[:-1]))
    touched = inside | np.r_[crosses & ~inside[1:], False]
    found: dict[int, list[Lock]] = {}
    if not touched.any():
        return found

    def edge(outer: int, inner: int) -> float:
        """The frame between two samples at which the margin is met."""
        direction = np.sign(phase[inner] - phase[outer])
        lock = np.floor(phase[outer]) + (direction > 0)
        share = (lock - direction * reach - phase[outer]) / (phase[inner] - phase[outer])
        return float(samples.time[outer] + share * (samples.time[inner] - samples.time[outer]))

    travel = length(np.diff(taken.values, axis=0)) * glides
    turn = quaternion.unit_distance(taken.poses[1:], taken.poses[:-1])
    for track in np.unique(samples.track[touched]).tolist():
        begin, stop = samples.starts[track : track + 2]
        for first, last in runs(touched[begin:stop]):
            first, last = first + begin, last + begin
            before = first - 1 if inside[first] and first > begin and glides[first - 1] else first
            after = last + 1 if last + 1 < stop and glides[last] else last
            start = samples.time[first] if inside[before] else edge(before, before + 1)
            end = samples.time[min(last + 1, stop - 1)] if inside[after] else edge(after, after - 1)
            nearest = 0.0
            if not crosses[before:after].any():
                nearest = np.pi * np.abs(phase - np.rint(phase))[first : last + 1].min()
            span = slice(first, last) if last > first else slice(before, after)
            lock = _lock(order, axis, start, end, nearest, travel[span], turn[span])
            found.setdefault(track, []).append(lock)
    return found


def _lock(
    order: str, axis: int, start: float, end: float, nearest: float, travel: Array, turn: Array
) -> Lock:
    place = "at" if nearest < radians(0.05) else f"{degrees(nearest):.1f}° from"
    where = f"{place} gimbal lock ({'XYZ'[axis]} is the middle axis of {order})"
    moving = travel > max(STILL, 0.05 * travel.max(initial=0))
    if not moving.any():
        return Lock("gimbal", f"holds still {where}", start, end)
    harm = min(float((travel[moving] / np.maximum(turn[moving], 1e-12)).max()), MOST_HARM)
    message = f"{where}; its channels move up to {harm:.1f}× as fast as it turns"
    severity = "error" if harm >= SEVERE_HARM else "warning"
    return Lock("gimbal", message, start, end, severity, round(harm, 2))
