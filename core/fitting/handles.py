"""Finds the Bezier handles that best follow the target between two keys.

Each channel has four unknowns: the reach and the slope of two handles. A smooth key's slope is
the motion's own, which keeps its handles aligned and makes every segment a problem by itself.
All are solved together by Levenberg-Marquardt on the angle missed, not on channel values, so a
quaternion's length and the slack near gimbal lock are free to be used.
"""

import numpy as np

from ..arrays import Array, dot, length
from ..curves import auto_handles, bezier
from ..curves.keys import BEZIER
from ..rotation import modes
from .segments import Segments, measured
from .target import Target

REACH_RANGE = (0.04, 0.96)  # shorter handles are hard to grab, longer ones pass the next key
PROBES = 11  # samples that the solver looks at; the result is measured on all
BLOCK = 1000  # segments solved at once
HOPELESS = 400  # handles never mend a first guess this many times too far off


def fit(target: Target, first: Array, last: Array, free_slopes: bool = False) -> Segments:
    """Measured Bezier segments between these samples. Slopes are always free at corners."""
    time = target.samples.time
    span = (time[last] - time[first])[:, None]
    smoothing = target.smoothing[target.samples.track[first], None]
    _, leave, smooth_first = target.tangents(first)
    arrive, _, smooth_last = target.tangents(last)

    # For each channel: both reaches as shares of the span, then both slopes times the span.
    shape = np.empty((*leave.shape, 4))
    reach = np.where(smoothing, auto_handles.SMOOTH_REACH, auto_handles.PLAIN_REACH)
    shape[..., 0] = shape[..., 1] = reach
    shape[..., 2] = _leaving(target, first, first + 1, leave, smooth_first) * span
    shape[..., 3] = _leaving(target, last, last - 1, arrive, smooth_last) * span
    segments = _segments(target, first, last, shape)

    failing = segments.error_ratio > (0.02 if target.exact and not target.may_add else 1)
    if target.may_add:
        failing &= (segments.error_ratio < HOPELESS) | (last - first < PROBES) | target.exact
    corners = ~np.stack([smooth_first, smooth_last], axis=1) | free_slopes
    # With no keys to fall back on, it pays to go on from each result.
    for _ in range(1 if target.may_add or target.exact else 4):
        todo = np.flatnonzero(failing & (segments.error_ratio > 0.02))
        for block in (todo[i : i + BLOCK] for i in range(0, len(todo), BLOCK)):
            solved = _solve(target, segments[block], shape[block], corners[block])
            trial = _segments(target, first[block], last[block], solved)
            better = trial.error_ratio < segments.error_ratio[block]
            segments[block[better]], shape[block[better]] = trial[better], solved[better]
    return segments


def _leaving(target: Target, key: Array, beside: Array, slope: Array, smooth: Array) -> Array:
    """The slope to start from: at a corner, not the near-infinite one of an upright handle."""
    time = target.samples.time
    chord = (target.values[beside] - target.values[key]) / (time[beside] - time[key])[:, None]
    wild = ~smooth & (length(slope) > 8 * length(chord) + 1e-3)
    return np.where(wild[:, None], chord, slope)


def _segments(target: Target, first: Array, last: Array, shape: Array) -> Segments:
    segments = Segments.between(target, first, last, np.full(len(first), BEZIER, np.uint8))
    span = (target.samples.time[last] - target.samples.time[first])[:, None]
    for end, (handle, direction) in enumerate(((segments.leave, 1), (segments.arrive, -1))):
        frame = handle[..., 0].astype(np.float64)
        handle[..., 0] = frame + direction * shape[..., end] * span
        # The height comes from the rounded frame, so that float32 does not bend the slope.
        handle[..., 1] += (handle[..., 0] - frame) * shape[..., 2 + end] / span
    return measured(target, segments)


def _solve(target: Target, start: Segments, shape: Array, corners: Array) -> Array:
    first, last = start.first, start.last
    count, size = shape.shape[:2]
    probes = 2 * PROBES + 1 if target.exact or target.all_smooth else PROBES
    inside = np.arange(1, probes + 1) / (probes + 1)
    index = first[:, None] + np.rint(inside * (last - first)[:, None]).astype(np.intp)
    index = np.clip(index, first[:, None] + 1, last[:, None] - 1)
    time = target.samples.time
    s = (time[index] - time[first, None]) / (time[last] - time[first])[:, None]
    y0, y3 = target.values[first], target.values[last]
    wanted = target.values[index]
    scale = target.allowance[index].min(axis=1)

    # miss·metric·miss is the angle missed, squared, plus a charge for straying where the angle
    # is blind. That is only true near the target, so the charge grows with the distance.
    jacobian = modes.jacobian(wanted, target.mode)
    blind = np.minimum(2e-4 + 4 * (start.error_ratio * scale) ** 2, 1)
    if target.exact and target.mode == modes.QUATERNION:
        blind[:] = 1e-9
    metric = jacobian.swapaxes(-1, -2) @ jacobian + blind[:, None, None, None] * np.eye(size)
    metric /= scale[:, None, None, None] ** 2

    def residual(part: Array, rows: Array) -> tuple[Array, Array, Array]:
        """Squared error and its half gradient per probe, and how each unknown moves a value."""
        a, b, p, r = (part[:, None, :, i] for i in range(4))
        u = bezier.parameter(s[rows, :, None], a, b, 1e-6)
        heights = y0[rows, None], y0[rows, None] + a * p, y3[rows, None] - b * r, y3[rows, None]
        miss = bezier.point(u, *heights) - wanted[rows]
        slope = bezier.rate(u, *heights) / np.maximum(bezier.rate(u, 0, a, 1 - b, 1), 1e-3)
        near, far = 3 * u * (1 - u) ** 2, 3 * u * u * (1 - u)
        effect = np.stack([near * (p - slope), far * (slope - r), near * a, -far * b], axis=-1)
        pull = dot(metric[rows], miss[:, :, None])
        return dot(miss, pull), pull, effect

    basis = _freedoms(target, y0, y3, corners)
    rows = np.arange(count)
    squared, pull, effect = residual(shape, rows)
    weight, damping = np.ones_like(squared), np.full(count, 1e-3)
    best, best_peak = shape.copy(), squared.max(axis=1)
    rounds, good_enough = (40, 1e-4) if target.exact and not target.may_add else (8, 0.5)
    for step in range(rounds):
        # The sum over probes of effectᵀ metric effect, for each pair of channels.
        flat = effect.reshape(len(rows), probes, -1)
        weighted = np.repeat(metric[rows] * weight[..., None, None], 4, axis=-1) * flat[:, :, None]
        normal = effect.transpose(0, 2, 3, 1) @ weighted.transpose(0, 2, 1, 3)
        free = basis[rows]
        normal = free.swapaxes(1, 2) @ normal.reshape(len(rows), 4 * size, -1) @ free
        gradient = np.einsum("smc,smck->sck", pull * weight[..., None], effect)
        gradient = free.swapaxes(1, 2) @ gradient.reshape(len(rows), -1, 1)
        diagonal = np.einsum("sii->si", normal)
        diagonal += damping[:, None] * (diagonal + 1e-3 * diagonal.mean(axis=1, keepdims=True))
        diagonal += 1e-4 if target.exact else 0.3  # leave alone what makes no difference
        trial = shape - (free @ np.linalg.solve(normal, gradient)).reshape(shape.shape)
        trial[..., :2] = np.clip(trial[..., :2], *REACH_RANGE)

        outcome = residual(trial, rows)
        improved = dot(outcome[0], weight) < dot(squared, weight)
        for now, new in zip((shape, squared, pull, effect), (trial, *outcome), strict=True):
            now[improved] = new[improved]
        damping *= np.where(improved, 0.1, 30)
        peak = squared.max(axis=1)
        record = peak < best_peak[rows]
        best[rows[record]], best_peak[rows[record]] = shape[record], peak[record]
        if step >= rounds // 2:  # Lawson's weights turn least squares into least worst
            weight *= np.sqrt(np.sqrt(squared / np.maximum(peak, 1e-30)[:, None])) + 0.05
            weight /= weight.mean(axis=1, keepdims=True)

        going = best_peak[rows] > good_enough
        if not going.any():
            break
        rows, shape, squared, pull, effect, weight, damping = (
            part[going] for part in (rows, shape, squared, pull, effect, weight, damping)
        )
    return best


def _freedoms(target: Target, y0: Array, y3: Array, corners: Array) -> Array:
    """The directions in which each segment's unknowns may move, as columns."""
    count, size = y0.shape
    basis = np.zeros((count, size, 4, size, 4))
    every = np.arange(size)
    if target.planar:  # one reach for all channels; with slopes in the plane, the path stays in it
        basis[:, :, 0, 0, 0] = basis[:, :, 1, 0, 1] = 1
    else:
        basis[:, every, 0, every, 0] = basis[:, every, 1, every, 1] = 1
    for end, value in enumerate((y0, y3)):
        if not target.exact:
            basis[:, every, 2 + end, every, 2 + end] = corners[:, end, None]
        elif target.mode == modes.QUATERNION:  # a change of length leaves the velocity as it is
            basis[:, :, 2 + end, 0, 2 + end] = value
    square = basis.reshape(count, 4 * size, 4 * size)
    return square[:, :, square.any(axis=(0, 1))]
