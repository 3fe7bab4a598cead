"""Predicts where Blender puts auto-clamped handles, for many curves that share key times.

A wrong guess costs nothing but editability: the writer pins any handle that Blender moves.
"""

import numpy as np

from ..arrays import Array, Indices, Mask, Times, Values

# How far a handle reaches, as a share of the way to the next key.
SMOOTH_REACH = 1 / 3
PLAIN_REACH = 1 / 2.5614  # with auto smoothing off


def predict(
    time: Times, value: Values, starts: Indices, smoothing: Mask
) -> tuple[Array, Array, Mask]:
    """Left and right handles (keys, curves, 2), and which keys (keys, curves) are held flat.

    `value` is (keys, curves). `time` and `smoothing`, its curves' setting, have one for each key.
    Ends, peaks and holds are flat. Any other key's slope lies between those of the straight
    lines to its neighbours, but is never so steep that a handle passes a neighbour's value.
    """
    before, after = (gap[:, None] for gap in _gaps(time, starts))
    smoothing = smoothing[:, None]
    left, right = _reaches(before, after, smoothing)

    rise_after = np.roll(value, -1, axis=0) - value
    rise_before = np.roll(rise_after, 1, axis=0)
    flat = rise_after * rise_before <= 0
    flat[starts[:-1]] = flat[starts[1:] - 1] = True
    steepest = np.minimum(np.abs(rise_before) / left, np.abs(rise_after) / right) * ~flat
    bounds = np.where(rise_after < 0, -steepest, 0), np.where(rise_after > 0, steepest, 0)

    chords = rise_before / before, rise_after / after
    slope = np.clip((chords[0] + chords[1]) / 2, *bounds)
    if (smoothing & ~flat).any():
        smoothed = _spline_slopes(slope, chords, after / (2 * (before + after)), bounds)
        slope = np.where(smoothing, smoothed, slope)

    def handle(reach: Array) -> Array:
        return np.stack(np.broadcast_arrays(time[:, None] + reach, value + slope * reach), axis=-1)

    return handle(-left), handle(right), flat


def _gaps(time: Times, starts: Indices) -> tuple[Array, Array]:
    """The frames to the key before and to the key after. An end key mirrors its one neighbour."""
    gap = np.maximum(np.diff(time, append=time[-1] + 1), 1e-6)
    after, before = gap.copy(), np.roll(gap, 1)
    first, last = starts[:-1], starts[1:] - 1
    after[last], before[first] = before[last], gap[first]
    after[first[first == last]] = before[first[first == last]] = 3
    return before, after


def _reaches(before: Array, after: Array, smoothing: Mask) -> tuple[Array, Array]:
    """In frames. Without smoothing, neither handle is over five times as long as the other."""
    plain_before = np.minimum(before, 5 * after)
    plain_after = np.minimum(after, 5 * plain_before)
    return (
        np.where(smoothing, before * SMOOTH_REACH, plain_before * PLAIN_REACH),
        np.where(smoothing, after * SMOOTH_REACH, plain_after * PLAIN_REACH),
    )


def _spline_slopes(
    slope: Array, chords: tuple[Array, Array], share: Array, bounds: tuple[Array, Array]
) -> Array:
    """Continuous acceleration makes a cubic spline. Solve its equations within the bounds.

    `share` is the weight of the key before in each equation. Each sweep at least halves the error.
    """
    pull = 3 * (share * chords[0] + (0.5 - share) * chords[1])
    for _ in range(20):
        push = share * np.roll(slope, 1, axis=0) + (0.5 - share) * np.roll(slope, -1, axis=0)
        slope = np.minimum(np.maximum(pull - push, bounds[0]), bounds[1])
    return slope
