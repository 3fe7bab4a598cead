"""Finds poses that are thrown off for one to three samples, and bridges them.

A spike is a jump, and soon after it a jump back to where the motion was going anyway. The true
moves that look most like it each lack something: a snap does not come back, an impact rings or
dies away, and a fast move gathers speed. Sizes are angles, so the mode plays no part.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import radians

import numpy as np

from ...arrays import Array, Indices, Poses, dot, length
from ...rotation import quaternion
from .motion import turn, turned, turns

LONGEST = 3  # samples
AROUND = 8  # the turns on either side that say how the motion usually goes
SMALLEST = radians(6)
ROUGHER = 5  # a jump is this many times the usual change of speed
CLEAR_SIZE, CLEAR_ROUGHER = radians(15), 8  # from here on, no true move explains it
CALM = 0.3  # of the jump: how much speed may change just before and just after a spike
COMES_BACK = 0.35  # of the throw: how far the motion may be from its course afterwards
SHOULDER = 0.2, 0.65  # of the throw: one more sample may be caught this far off, on its way


@dataclass(frozen=True, eq=False)
class Spike:
    first: int  # the samples that are thrown off
    last: int
    size: float  # the angle by which they are
    clear: bool  # too large and too sudden to be a true move
    speed: Array  # the usual turn from one sample to the next around it
    unrest: float = 0.0  # how far the motion beside it is from carrying on undisturbed


def find(poses: Poses) -> list[Spike]:
    """The spikes, in order, among evenly spaced poses (N, 4) of any sign."""
    if not _may_jump(poses):
        return []
    steps = turns(poses)
    enclosed = (_between(poses, steps, *pair, rough) for pair, rough in _pairs(steps).items())
    found = _calm_beside([spike for spike in enclosed if spike], steps)
    return _best_apart([*found, *_at_the_ends(poses, steps)], len(poses))


def _may_jump(poses: Poses) -> bool:
    return bool(np.abs(dot(poses[1:], poses[:-1])).min() < np.cos(SMALLEST / 4))


def _around(rows: Array, index: Indices, reach: int) -> Array:
    """For each index, the rows near it. Near an end, the window slides inwards."""
    width = min(2 * reach + 1, len(rows))
    return rows[np.clip(index - reach, 0, len(rows) - width)[:, None] + np.arange(width)]


def _jumps(steps: Array) -> tuple[Indices, Array]:
    """The turns that stand out from those around them, and the usual change of speed at each."""
    change = length(np.diff(steps, axis=0))
    sudden = change > SMALLEST / 2
    index = np.flatnonzero(np.r_[sudden, False] | np.r_[False, sudden])
    roughness = np.zeros(len(steps))
    roughness[index] = np.median(_around(change, index, AROUND), axis=1)
    size = length(steps[index] - np.median(_around(steps, index, AROUND // 2), axis=1))
    return index[size > np.maximum(SMALLEST, ROUGHER * roughness[index])], roughness


def _pairs(steps: Array) -> dict[tuple[int, int], float]:
    """The turns that may lead away and back, with the usual change of speed around each pair."""
    jumps, roughness = _jumps(steps)
    pairs: dict[tuple[int, int], float] = {}
    for number, away in enumerate(jumps.tolist()):
        for back in jumps[number + 1 : number + LONGEST + 2].tolist():
            # The first step away may be too small to count as a jump.
            for start in range(max(away - 1, back - LONGEST - 1, 0), away + 1):
                pairs.setdefault((start, back), max(roughness[away], roughness[back]))
    return pairs


def _between(poses: Poses, steps: Array, away: int, back: int, roughness: float) -> Spike | None:
    """The spike that these two jumps enclose, if the motion is back on course after it."""
    count, reach = back - away, AROUND // 2
    beside = np.r_[steps[max(away - reach, 0) : away], steps[back + 1 : back + 1 + reach]]
    speed = np.median(beside, axis=0)
    course = turned(poses[away], np.arange(1, count + 2)[:, None] * speed)
    off = turn(course, poses[away + 1 : back + 2])
    throws, missed = off[:-1], float(length(off[-1]))
    core = _without_shoulder(throws)
    if len(core) > LONGEST or _is_gradual(core):
        return None
    least = float(length(core).min())
    if least < SMALLEST or missed > COMES_BACK * least:
        return None
    clear = bool(least > max(CLEAR_SIZE, CLEAR_ROUGHER * roughness))
    return Spike(away + 1, back, float(length(throws).max()), clear, speed, missed)


def _without_shoulder(throws: Array) -> Array:
    """A filtered capture spreads a jump over two samples, which makes a spike one longer.

    A short spike that comes back in two steps is left alone: that is how an impact dies away.
    """
    size = length(throws)
    ends = [(0, slice(1, None))] * (len(size) > 1) + [(-1, slice(-1))] * (len(size) > LONGEST)
    for shoulder, rest in ends:
        least = size[rest].min()
        if SHOULDER[0] * least < size[shoulder] < SHOULDER[1] * least and least > 0.8 * size.max():
            return throws[rest]
    return throws


def _is_gradual(throws: Array) -> bool:
    """Whether the poses swell or fade in one direction, as a quick move or an impact does."""
    size = length(throws)
    one_way = dot(throws, throws[size.argmax()]) >= 0.9 * size * size.max()
    swells = len(size) == LONGEST and max(size[0], size[-1]) < 0.75 * size[1]
    return bool(one_way.all() and (swells or size.min() < 0.55 * size.max()))


def _calm_beside(spikes: list[Spike], steps: Array) -> list[Spike]:
    """The spikes before and after which the motion is as usual, or another spike is."""
    disturbed: dict[Spike, list[int]] = {}
    for spike in spikes:
        beside = [step for step in (spike.first - 2, spike.last + 1) if 0 <= step < len(steps)]
        change = length(steps[beside] - spike.speed)
        jump = length(steps[[spike.first - 1, spike.last]] - spike.speed).min()
        measured = replace(spike, unrest=spike.unrest + float(change.sum()))
        disturbed[measured] = [beside[i] for i in np.flatnonzero(change >= CALM * jump)]
    # Ringing looks like a row of spikes, but its last swing has no next one to excuse it.
    while True:
        jumps = {step for spike in disturbed for step in (spike.first - 1, spike.last)}
        excused = {spike: at for spike, at in disturbed.items() if jumps.issuperset(at)}
        if len(excused) == len(disturbed):
            return list(excused)
        disturbed = excused


def _at_the_ends(poses: Poses, steps: Array) -> Iterator[Spike]:
    """A first or last pose that has nothing to do with the rest, such as an importer's T-pose.

    With one side unseen it might be a snap, so it is never clear.
    """
    if quaternion.unit_distance(poses[0], poses[-1]) < SMALLEST:
        return  # a loop, which would come apart
    for sample, inwards in ((0, steps[:5]), (len(steps), steps[:-6:-1])):
        size = float(length(inwards[0] - inwards[1]))
        if size > max(CLEAR_SIZE, CLEAR_ROUGHER * length(inwards[2:] - inwards[1]).max()):
            yield Spike(sample, sample, size, False, inwards[1], np.inf)


def _best_apart(spikes: list[Spike], count: int) -> list[Spike]:
    """Of spikes that touch, the one that leaves the motion beside it least disturbed."""
    taken, chosen = np.zeros(count + 1, bool), []
    for spike in sorted(spikes, key=lambda spike: spike.unrest):
        if not taken[max(spike.first - 1, 0) : spike.last + 2].any():
            taken[spike.first : spike.last + 1] = True
            chosen.append(spike)
    return sorted(chosen, key=lambda spike: spike.first)


def bridged(poses: Poses, spikes: list[Spike], chosen: list[Spike] | None = None) -> Poses:
    """The poses with each of the `chosen` spikes (or all) put back on its neighbours' course."""
    sound = np.ones(len(poses), bool)
    for spike in spikes:
        sound[spike.first : spike.last + 1] = False
    anchors, result = np.flatnonzero(sound), poses.copy()
    for spike in spikes if chosen is None else chosen:
        place = int(np.searchsorted(anchors, spike.first))
        near = anchors[max(place - 2, 0) : place + 2]
        thrown = np.arange(spike.first, spike.last + 1)
        result[thrown] = _bridge(poses[near], near - near[0], thrown - near[0], spike.speed)
    return result


def _bridge(poses: Poses, known: Indices, wanted: Indices, speed: Array) -> Poses:
    """A cubic through the `known` poses, laid over a steady turn at the usual speed.

    A bone that sways as it spins departs from that turn simply in its own axes, and one that
    spins as it sways does so in its parent's. The simpler of the two is used.
    """
    course = turned(poses[0], np.r_[known, wanted][:, None] * speed)
    on_known, on_wanted = course[: len(known)], course[len(known) :]
    in_parent = turn(on_known, poses)
    in_own = quaternion.rotate(quaternion.conjugate(on_known), in_parent)
    cubics = np.linalg.solve(np.vander(known), np.stack([in_parent, in_own]))
    parent_bend, own_bend = np.vander(wanted, len(known)) @ cubics
    if length(cubics[1, 0]) < length(cubics[0, 0]):
        return turned(on_wanted, quaternion.rotate(on_wanted, own_bend))
    return turned(on_wanted, parent_bend)
