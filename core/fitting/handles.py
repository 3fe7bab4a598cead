"""Finds the Bezier handles that best follow the target between two keys.

A smooth key takes the motion's own slope. That keeps its handles aligned, and makes every segment
a problem by itself. The first guess reaches as far as Blender's automatic handles do, and only the
segments that fail with it go to the solver.
"""

import numpy as np

from ..arrays import Array, Indices, Mask, length
from ..curves import auto_handles
from ..curves.keys import BEZIER
from . import solver
from .segments import Segments, measured
from .target import Target

BLOCK = 1000  # segments solved at once
HOPELESS = 400  # handles never mend a first guess with this error ratio
NEARLY_EXACT = 0.02  # an error ratio that is not worth improving
UPRIGHT = 8  # a slope this many times that of the motion beside it is an upright handle's


def fit(target: Target, first: Indices, last: Indices, free_slopes: bool = False) -> Segments:
    """Measured Bezier segments between these samples. Slopes are always free at corners."""
    shape, is_corner = _first_guess(target, first, last)
    is_corner |= free_slopes
    segments = _segments(target, first, last, shape)
    worth_solving = _worth_solving(target, segments)
    # With no keys to fall back on, it pays to go on from each result.
    for _ in range(1 if target.may_add or target.exact else 4):
        todo = np.flatnonzero(worth_solving & (segments.error_ratio > NEARLY_EXACT))
        for block in (todo[i : i + BLOCK] for i in range(0, len(todo), BLOCK)):
            solved = solver.solve(target, segments[block], shape[block], is_corner[block])
            trial = _segments(target, first[block], last[block], solved)
            better = trial.error_ratio < segments.error_ratio[block]
            segments[block[better]], shape[block[better]] = trial[better], solved[better]
    return segments


def _first_guess(target: Target, first: Indices, last: Indices) -> tuple[solver.Shapes, Mask]:
    """Each segment's shape, and (segments, 2) whether it begins and ends in a corner."""
    span = (target.samples.time[last] - target.samples.time[first])[:, None]
    smoothing = target.smoothing[target.samples.track[first], None]
    _, leave, smooth_first = target.tangents(first)
    arrive, _, smooth_last = target.tangents(last)
    shape = np.empty((*leave.shape, 4))
    reach = np.where(smoothing, auto_handles.SMOOTH_REACH, auto_handles.PLAIN_REACH)
    shape[..., 0] = shape[..., 1] = reach
    shape[..., 2] = _usable_slope(target, first, first + 1, leave, smooth_first) * span
    shape[..., 3] = _usable_slope(target, last, last - 1, arrive, smooth_last) * span
    return shape, ~np.stack([smooth_first, smooth_last], axis=1)


def _usable_slope(
    target: Target, key: Indices, beside: Indices, slope: Array, is_smooth: Mask
) -> Array:
    """The slope, unless it is a corner's nearly infinite one: then the line to the next sample."""
    time = target.samples.time
    chord = (target.values[beside] - target.values[key]) / (time[beside] - time[key])[:, None]
    upright = ~is_smooth & (length(slope) > UPRIGHT * length(chord) + 1e-3)
    return np.where(upright[:, None], chord, slope)


def _worth_solving(target: Target, segments: Segments) -> Mask:
    """The segments that fail, less those that will be split whatever their handles."""
    ratio = segments.error_ratio
    if target.exact:
        return ratio > (1 if target.may_add else NEARLY_EXACT)
    is_short = segments.last - segments.first < solver.PROBES
    return (ratio > 1) & ((ratio < HOPELESS) | is_short | (not target.may_add))


def _segments(target: Target, first: Indices, last: Indices, shape: solver.Shapes) -> Segments:
    """Segments with these shapes, as Blender would store them, measured."""
    segments = Segments.between(target, first, last, np.full(len(first), BEZIER, np.uint8))
    span = (target.samples.time[last] - target.samples.time[first])[:, None]
    for end, (handle, direction) in enumerate(((segments.leave, 1), (segments.arrive, -1))):
        frame = handle[..., 0].astype(np.float64)
        handle[..., 0] = frame + direction * shape[..., end] * span
        # The height comes from the rounded frame, so that float32 does not bend the slope.
        handle[..., 1] += (handle[..., 0] - frame) * shape[..., 2 + end] / span
    return measured(target, segments)
