"""Predicts where Blender puts auto-clamped handles, for many curves that share key times.

A wrong guess costs nothing but editability: the writer pins any handle that Blender moves.
"""

import numpy as np

from ..arrays import Array

SMOOTH_REACH = 1 / 3
PLAIN_REACH = 1 / 2.5614  # with auto smoothing off


def predict(
    time: Array, value: Array, starts: Array, smoothing: Array
) -> tuple[Array, Array, Array]:
    """Left and right handles (K, n, 2), and which keys (K, n) are held flat.

    `time` is (K), `value` is (K, n), and `smoothing` says for each key how its curve is set.
    """
    gap = np.maximum(np.diff(time, append=time[-1] + 1), 1e-6)
    after, before = gap.copy(), np.roll(gap, 1)
    first, last = starts[:-1], starts[1:] - 1
    after[last], before[first] = before[last], gap[first]
    after[first[first == last]] = before[first[first == last]] = 3
    after, before, smoothing = after[:, None], before[:, None], smoothing[:, None]

    rise_after = np.roll(value, -1, axis=0) - value
    rise_before = np.roll(rise_after, 1, axis=0)
    flat = rise_after * rise_before <= 0
    flat[first] = flat[last] = True

    capped_before = np.minimum(before, 5 * after)
    reach_left = np.where(smoothing, before * SMOOTH_REACH, capped_before * PLAIN_REACH)
    reach_right = np.where(
        smoothing, after * SMOOTH_REACH, np.minimum(after, 5 * capped_before) * PLAIN_REACH
    )
    # No handle may rise past the neighbouring key.
    limit = np.minimum(np.abs(rise_before) / reach_left, np.abs(rise_after) / reach_right) * ~flat
    low, high = np.where(rise_after < 0, -limit, 0), np.where(rise_after > 0, limit, 0)
    slope_before, slope_after = rise_before / before, rise_after / after
    slope = np.clip((slope_before + slope_after) / 2, low, high)

    if (smoothing & ~flat).any():
        # Continuous acceleration is a cubic spline. Each sweep at least halves what is left.
        share = after / (2 * (before + after))
        pull = 3 * (share * slope_before + (0.5 - share) * slope_after)
        spline = slope
        for _ in range(20):
            push = share * np.roll(spline, 1, axis=0) + (0.5 - share) * np.roll(spline, -1, axis=0)
            spline = np.minimum(np.maximum(pull - push, low), high)
        slope = np.where(smoothing, spline, slope)

    def handle(reach: Array) -> Array:
        return np.stack(np.broadcast_arrays(time[:, None] + reach, value + slope * reach), axis=-1)

    return handle(-reach_left), handle(reach_right), flat
