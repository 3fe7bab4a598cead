"""Finds gimbal lock, and scores the six Euler orders by how far they stay from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import degrees, radians

import numpy as np

from ..arrays import Array, Mask, Poses, length, runs
from ..curves.keys import BEZIER, CONSTANT, POINTS, Curve, Keys
from ..model.kinds import Severity
from ..model.problems import Note, Refusal
from ..model.sampling import Sampled
from ..model.track import Track
from ..rotation import euler, modes, quaternion
from ..rotation.euler import Order
from ..rotation.modes import Mode
from ..steps import Steps
from .survey import surveyed

NOTICEABLE_HARM = 1.5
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
    def of_pose(cls, pose: Poses) -> "Clearance":
        distances = euler.lock_distances(pose)
        return cls(distances, distances, 1)

    def __add__(self, other: "Clearance") -> "Clearance":
        worst = np.minimum(self.worst, other.worst)
        return Clearance(worst, self.total + other.total, self.frames + other.frames)

    @property
    def mean(self) -> Array:
        return self.total / self.frames

    def best(self, present: Sequence[Mode], margin: float) -> tuple[Order, bool]:
        """The order to use, and whether it stays outside the margin.

        The first of the `present` modes that is about as good as the best order is kept.
        """
        best = int(np.argmax(np.round(self.worst + 0.01 * self.mean, 6)))
        good = self.worst >= min(self.worst[best] - ABOUT_AS_GOOD, ROOMY)
        good &= (self.worst > margin) | (self.worst[best] <= margin)
        own = (i for mode in present for i, order in enumerate(euler.ORDERS) if order == mode)
        best = next((i for i in own if good[i]), best)
        return euler.ORDERS[best], bool(self.worst[best] > margin)


def measure(tracks: Sequence[Track]) -> Steps[list[Clearance | None]]:
    """Each track's clearance; None for one that cannot be played."""
    found: dict[int, Clearance] = {}
    unreadable: dict[int, Refusal] = {}
    for batch, taken in surveyed(tracks, unreadable):
        found.update(zip(batch, clearances(taken), strict=True))
        yield len(found) / len(tracks)
    return [None if i in unreadable else found[i] for i in range(len(tracks))]


def moving_locks(planned: Sequence[Track], margin: float) -> Steps[list[list[Lock]]]:
    """Where each track moves near gimbal lock. Only the few that come near are sampled."""
    near = [i for i, track in enumerate(planned) if _could_lock(track, margin)]
    found: list[list[Lock]] = [[] for _ in planned]
    done = 0
    for batch, taken in surveyed([_without_easing(planned[i]) for i in near], {}):
        for number, own in locks(taken, margin).items():
            found[near[batch[number]]] = [lock for lock in own if lock.harm]
        done += len(batch)
        yield done / len(near)
    return found


def _without_easing(track: Track) -> Track:
    """Only Blender can play easing, and it does not hold planned curves yet."""

    def plain(keys: Keys) -> Keys:
        return keys | {"interpolation": np.minimum(keys["interpolation"], BEZIER)}

    return replace(track, curves=[curve and Curve(plain(curve.keys)) for curve in track.curves])


def _could_lock(track: Track, margin: float) -> bool:
    """A quick test on the keys alone: a curve stays between its keys and handles."""
    if not modes.is_euler(track.mode):
        return False
    middle = euler.axes(track.mode)[1]
    curve = track.curves[middle]
    if curve is None:
        return bool(abs(np.cos(track.stored[middle])) <= np.sin(margin))
    heights = np.concatenate([curve.keys[name][:, 1] for name in POINTS if name in curve.keys])
    low, high = heights.min() - margin, heights.max() + margin
    return bool(np.floor(_phase(low)) != np.floor(_phase(high)))


def _phase(angle: Array) -> Array:
    """In half turns from a lock, so that the locks are the whole numbers."""
    return angle / np.pi - 0.5


def clearances(taken: Sampled) -> list[Clearance]:
    """For each track of a batch, in any mode, how far it would stay from lock in each order."""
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


def _glides(taken: Sampled) -> Mask:
    """Whether the values move continuously from each sample to the next."""
    curves = taken.tracks.curves
    after_step = np.roll((curves.shape == CONSTANT) & curves.moves, 1)[taken.key_index]
    arrives = np.zeros(len(taken.poses), bool)
    arrives[taken.key_sample[after_step]] = True
    return taken.samples.continues() & ~arrives[1:]


def locks(taken: Sampled, margin: float) -> dict[int, list[Lock]]:
    """For each Euler track, the frames on which its middle axis is within `margin` of ±90°."""
    if not modes.is_euler(taken.tracks.mode):
        return {}
    axis = _MiddleAxis(taken, margin)
    samples, found = taken.samples, {}
    for track in np.unique(samples.track[axis.touches]).tolist():
        begin, stop = samples.starts[track : track + 2]
        stretches = runs(axis.touches[begin:stop])
        found[track] = [axis.lock(begin + first, begin + last) for first, last in stretches]
    return found


class _MiddleAxis:
    """Where the middle angle of a batch of Euler tracks is, sample by sample."""

    def __init__(self, taken: Sampled, margin: float) -> None:
        self.taken, self.time = taken, taken.samples.time
        self.phase = _phase(taken.values[:, euler.axes(taken.tracks.mode)[1]])
        self.reach = (margin + 1e-6) / np.pi
        self.away = np.abs(self.phase - np.rint(self.phase))
        self.inside = self.away <= self.reach
        # These two say what happens between a sample and the next.
        self.glides = np.r_[_glides(taken), False]
        self.crosses = self.glides & (np.diff(np.floor(self.phase), append=0) != 0)
        self.touches = self.inside | (self.crosses & ~np.roll(self.inside, -1))

    def lock(self, first: int, last: int) -> Lock:
        """The finding for one stretch of samples that touch the margin."""
        before = first - 1 if self.inside[first] and self.glides[first - 1] else first
        after = last + 1 if self.glides[last] else last
        start = self.time[first] if self.inside[before] else self._edge(before, before + 1)
        end = self.time[after] if self.inside[after] else self._edge(after, after - 1)
        crossed = self.crosses[before:after].any()
        nearest = 0.0 if crossed else np.pi * self.away[first : last + 1].min()
        harm = self._harm(*((first, last) if last > first else (before, after)))
        return _described(self.taken.tracks.mode, float(start), float(end), nearest, harm)

    def _edge(self, outer: int, inner: int) -> float:
        """The frame between two samples at which the margin is met."""
        phase, time = self.phase, self.time
        direction = np.sign(phase[inner] - phase[outer])
        lock = np.floor(phase[outer]) + (direction > 0)
        share = (lock - direction * self.reach - phase[outer]) / (phase[inner] - phase[outer])
        return float(time[outer] + share * (time[inner] - time[outer]))

    def _harm(self, first: int, last: int) -> float:
        """How many times faster the channels move than the bone turns; 0 if they hold still."""
        values, poses = (rows[first : last + 1] for rows in (self.taken.values, self.taken.poses))
        travel = length(np.diff(values, axis=0)) * self.glides[first:last]
        turn = quaternion.unit_distance(poses[1:], poses[:-1])
        moving = travel > max(STILL, 0.05 * travel.max(initial=0))
        ratio = travel[moving] / np.maximum(turn[moving], 1e-12)
        return min(float(ratio.max(initial=0)), MOST_HARM)


def _described(order: Mode, start: float, end: float, nearest: float, harm: float) -> Lock:
    first, middle, last = order[0], order[1], order[2]
    place = "in" if nearest < radians(0.05) else f"within {degrees(nearest):.1f}° of"
    where = f"{place} gimbal lock ({middle} is the middle axis of {order})"
    if not harm:
        return Lock("gimbal", f"holds still {where}", start, end)
    if harm < NOTICEABLE_HARM:
        effect = f"{first} and {last} turn it about the same axis there, so it is hard to pose"
    else:
        times = f"{harm:.1f}" if harm < 10 else f"{harm:.0f}"
        effect = f"its curves swing up to {times} times as fast as it turns, so edits will wobble"
    severity: Severity = "error" if harm >= SEVERE_HARM else "warning"
    return Lock("gimbal", f"moves {where}: {effect}", start, end, severity, round(harm, 2))
