"""Improves the handles of many segments at once, by the Levenberg-Marquardt method.

Each channel has four unknowns: the reach and the slope of two handles. What is made small is the
angle missed, not the difference in channel values, so a quaternion's length and the slack near
gimbal lock are free to be used. The later rounds give more weight to the places that are missed
most (Lawson's method), which turns least squares into least worst.
"""

from dataclasses import dataclass, fields

import numpy as np

from ..arrays import Array, Indices, Mask, dot
from ..curves import bezier
from ..rotation import modes
from .segments import Segments
from .target import Target

# (segments, channels, 4): both reaches as shares of the span, then both slopes times the span.
Shapes = Array

REACH_RANGE = (0.04, 0.96)  # shorter handles are hard to grab, longer ones pass the next key
PROBES = 11  # samples of a segment that the solver looks at; the result is measured on all


@dataclass
class _Attempt:
    """Shapes for some of the segments, and how they miss. Each array has a row per segment."""

    segment: Indices
    shape: Shapes
    squared: Array  # (segments, probes): the error ratio, squared
    pull: Array  # (segments, probes, channels): half its gradient by the channel values
    effect: Array  # (segments, probes, channels, 4): how each unknown moves its channel's value

    def __getitem__(self, rows: Mask) -> "_Attempt":
        return _Attempt(*(getattr(self, part.name)[rows] for part in fields(self)))

    def __setitem__(self, rows: Mask, other: "_Attempt") -> None:
        for part in fields(self):
            getattr(self, part.name)[rows] = getattr(other, part.name)


def solve(target: Target, start: Segments, shape: Shapes, is_corner: Mask) -> Shapes:
    """The best shapes found from these. `is_corner` (segments, 2) frees the slope at an end."""
    problem = _Problem(target, start, is_corner)
    rounds, good_enough = (40, 1e-4) if target.exact and not target.may_add else (8, 0.5)
    now = problem.attempt(np.arange(len(start)), shape)
    best, best_peak = shape.copy(), now.squared.max(axis=1)
    weight, damping = np.ones_like(now.squared), np.full(len(start), 1e-3)
    for number in range(rounds):
        trial = problem.attempt(now.segment, problem.stepped(now, weight, damping))
        improved = dot(trial.squared, weight) < dot(now.squared, weight)
        now[improved] = trial[improved]
        damping *= np.where(improved, 0.1, 30)

        peak = now.squared.max(axis=1)
        is_best = peak < best_peak[now.segment]
        best[now.segment[is_best]] = now.shape[is_best]
        best_peak[now.segment[is_best]] = peak[is_best]
        if number >= rounds // 2:
            weight = _favouring_the_worst(weight, now.squared / np.maximum(peak, 1e-30)[:, None])

        unfinished = best_peak[now.segment] > good_enough
        if not unfinished.any():
            break
        now, weight, damping = now[unfinished], weight[unfinished], damping[unfinished]
    return best


def _favouring_the_worst(weight: Array, share_of_worst: Array) -> Array:
    weight = weight * (np.sqrt(np.sqrt(share_of_worst)) + 0.05)
    return np.asarray(weight / weight.mean(axis=1, keepdims=True))


class _Problem:
    """What stays the same while solving: the probes, how a miss counts, and what may change."""

    def __init__(self, target: Target, start: Segments, is_corner: Mask) -> None:
        first, last, time = start.first, start.last, target.samples.time
        index = _probes(first, last, 2 * PROBES + 1 if target.exact else PROBES)
        self._share = (time[index] - time[first, None]) / (time[last] - time[first])[:, None]
        self._ends = target.values[first], target.values[last]
        self._wanted = target.values[index]
        self._metric = _metric(target, index, start.error_ratio)
        self._freedoms = _freedoms(target, self._ends, is_corner)
        self._inertia = 1e-4 if target.exact else 0.3  # leaves alone what makes no difference

    def attempt(self, segment: Indices, shape: Shapes) -> _Attempt:
        """Play these segments at their probes."""
        a, b, leave, arrive = (shape[:, None, :, i] for i in range(4))
        start, end = (values[segment, None] for values in self._ends)
        heights = start, start + a * leave, end - b * arrive, end
        u = bezier.parameter(self._share[segment, :, None], a, b, 1e-6)
        miss = bezier.point(u, *heights) - self._wanted[segment]
        pull = dot(self._metric[segment], miss[:, :, None])

        # A longer handle raises the curve, and also delays it along its own slope.
        slope = bezier.rate(u, *heights) / np.maximum(bezier.rate(u, 0, a, 1 - b, 1), 1e-3)
        near, far = 3 * u * (1 - u) ** 2, 3 * u * u * (1 - u)
        effects = near * (leave - slope), far * (slope - arrive), near * a, -far * b
        return _Attempt(segment, shape, dot(miss, pull), pull, np.stack(effects, axis=-1))

    def stepped(self, now: _Attempt, weight: Array, damping: Array) -> Shapes:
        """The shapes after one Gauss-Newton step, which `damping` shortens."""
        matrix, gradient = self._normal_equations(now, weight)
        free = self._freedoms[now.segment]
        matrix, gradient = free.swapaxes(1, 2) @ matrix @ free, free.swapaxes(1, 2) @ gradient
        diagonal = np.einsum("sii->si", matrix)  # a view
        diagonal += damping[:, None] * (diagonal + 1e-3 * diagonal.mean(axis=1, keepdims=True))
        diagonal += self._inertia
        shape = now.shape - (free @ np.linalg.solve(matrix, gradient)).reshape(now.shape.shape)
        shape[..., :2] = np.clip(shape[..., :2], *REACH_RANGE)
        return np.asarray(shape)

    def _normal_equations(self, now: _Attempt, weight: Array) -> tuple[Array, Array]:
        """The weighted sums over probes of effectᵀ · metric · effect, and of effectᵀ · pull."""
        count, probes, channels, _ = now.effect.shape
        metric = np.repeat(self._metric[now.segment] * weight[..., None, None], 4, axis=-1)
        weighted = metric * now.effect.reshape(count, probes, 1, -1)
        matrix = now.effect.transpose(0, 2, 3, 1) @ weighted.transpose(0, 2, 1, 3)
        gradient = np.einsum("smc,smck->sck", now.pull * weight[..., None], now.effect)
        return matrix.reshape(count, 4 * channels, -1), gradient.reshape(count, -1, 1)


def _probes(first: Indices, last: Indices, count: int) -> Indices:
    """(segments, count) samples, spread evenly inside each segment."""
    inside = np.arange(1, count + 1) / (count + 1)
    index = first[:, None] + np.rint(inside * (last - first)[:, None]).astype(np.intp)
    return np.asarray(np.clip(index, first[:, None] + 1, last[:, None] - 1))


def _metric(target: Target, probes: Indices, error_ratio: Array) -> Array:
    """(segments, probes, channels, channels): miss · metric · miss is the error ratio, squared.

    Some changes of the values turn nothing, but only while they are small. So they have a price
    too, and it is higher for a segment that starts far off.
    """
    allowed = target.allowance[probes].min(axis=1)
    price = np.minimum(2e-4 + 4 * (error_ratio * allowed) ** 2, 1)
    if target.exact and target.mode == modes.QUATERNION:  # its length never turns anything
        price[:] = 1e-9
    jacobian = modes.jacobian(target.values[probes], target.mode)
    metric = jacobian.swapaxes(-1, -2) @ jacobian
    metric += price[:, None, None, None] * np.eye(metric.shape[-1])
    return np.asarray(metric / allowed[:, None, None, None] ** 2)


def _freedoms(target: Target, ends: tuple[Array, Array], is_corner: Mask) -> Array:
    """(segments, unknowns, directions): the ways in which each segment's shape may change."""
    count, channels = ends[0].shape
    basis = np.zeros((count, channels, 4, channels, 4))
    every = np.arange(channels)
    if target.planar:  # one reach for all channels; with slopes in the plane, the path stays in it
        basis[:, :, 0, 0, 0] = basis[:, :, 1, 0, 1] = 1
    else:
        basis[:, every, 0, every, 0] = basis[:, every, 1, every, 1] = 1
    for end, value in enumerate(ends):
        if not target.exact:
            basis[:, every, 2 + end, every, 2 + end] = is_corner[:, end, None]
        elif target.mode == modes.QUATERNION:  # a change of length leaves the velocity as it is
            basis[:, :, 2 + end, 0, 2 + end] = value
    square = basis.reshape(count, 4 * channels, 4 * channels)
    return square[:, :, square.any(axis=(0, 1))]
