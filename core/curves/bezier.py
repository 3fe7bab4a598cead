"""One Bezier segment in unit time: the handles reach `a` forwards and `b` backwards.

Time and value are both cubics of the curve parameter u. All arguments broadcast together.
"""

import numpy as np

from ..arrays import Array

Cubic = tuple[Array, Array, Array]  # the coefficients of u, u² and u³


def parameter(s: Array, a: Array, b: Array, precision: float = 1e-8) -> Array:
    """The curve parameter u at time s. With s, a and b in [0, 1] there is exactly one.

    Newton's method finds nearly all. It stalls where time stands still along the curve, and
    those few are bisected.
    """
    c1, c3 = 3 * a, 3 * (a + b) - 2
    c2 = 1 - c1 - c3
    u = s + np.zeros_like(c3)
    if _newton(u, s, (c1, c2, c3), precision):
        return u
    stalled = np.abs(((c3 * u + c2) * u + c1) * u - s) > precision
    if stalled.any():
        s, c1, c2, c3 = (np.broadcast_to(part, u.shape)[stalled] for part in (s, c1, c2, c3))
        u[stalled] = _bisect(s, (c1, c2, c3), precision)
    return u


def _newton(u: Array, s: Array, time: Cubic, precision: float) -> bool:
    """Improve `u` in place. Returns whether all of it is now precise."""
    c1, c2, c3 = time
    for _ in range(6):
        # Horner's rule for the cubic and its slope, in place: this is every job's innermost loop.
        slope = c3 * u
        miss = slope + c2
        slope += miss
        miss *= u
        miss += c1
        slope *= u
        slope += miss
        miss *= u
        miss -= s
        worst = max(miss.max(initial=0), -miss.min(initial=0))
        if worst < precision:
            return True
        is_steady = slope.min() > 0.5
        miss /= slope if is_steady else np.maximum(slope, 1e-3)
        u -= miss
        if is_steady and 10 * worst * worst < precision:  # each step squares what is left
            return True
        np.clip(u, 0, 1, out=u)
    return False


def _bisect(s: Array, time: Cubic, precision: float) -> Array:
    c1, c2, c3 = time
    u, step = np.full(len(s), 0.5), 0.25
    while step > precision / 4:
        u -= np.copysign(step, ((c3 * u + c2) * u + c1) * u - s)
        step /= 2
    return u


def point(u: Array, p0: Array | float, p1: Array, p2: Array, p3: Array | float) -> Array:
    """One coordinate of the curve at u, from that of its two keys and the handles between."""
    v = 1 - u
    return v * v * (v * p0 + 3 * u * p1) + u * u * (3 * v * p2 + u * p3)


def rate(u: Array, p0: Array | float, p1: Array, p2: Array, p3: Array | float) -> Array:
    """The derivative of `point` by u."""
    v = 1 - u
    return 3 * (v * v * (p1 - p0) + 2 * u * v * (p2 - p1) + u * u * (p3 - p2))


def controls(start: Array, right: Array, left: Array, end: Array) -> tuple[Array, ...]:
    """Both reaches and both handles' values, from keys and handles of shape (..., 2), in float64.

    As in Blender, a handle that reaches past the other key is shortened to end at its frame.
    """
    start, end = start.astype(np.float64), end.astype(np.float64)
    span = np.maximum(end[..., 0] - start[..., 0], 1e-12)
    leave, arrive = right - start, left - end
    a, b = np.abs(leave[..., 0]) / span, np.abs(arrive[..., 0]) / span
    y1 = start[..., 1] + leave[..., 1] / np.maximum(a, 1)
    y2 = end[..., 1] + arrive[..., 1] / np.maximum(b, 1)
    return np.minimum(a, 1), np.minimum(b, 1), y1, y2
