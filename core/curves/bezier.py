"""One Bezier segment in unit time: the handles reach `a` forwards and `b` backwards."""

import numpy as np

from ..arrays import Array


def parameter(s: Array, a: Array, b: Array, precision: float = 1e-8) -> Array:
    """The curve parameter u at time s. With a and b in [0, 1] there is exactly one."""
    c1, c3 = 3 * a, 3 * (a + b) - 2
    c2 = 1 - c1 - c3
    u = s + np.zeros_like(c3)
    for _ in range(6):  # in place, because this is the innermost loop of every job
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
            return u
        gentle = slope.min() > 0.5
        miss /= slope if gentle else np.maximum(slope, 1e-3)
        u -= miss
        if gentle and 10 * worst * worst < precision:  # each step squares what is left
            return u
        np.clip(u, 0, 1, out=u)
    # Newton's method stalls where time stands still along the curve; bisect those few.
    slow = np.abs(((c3 * u + c2) * u + c1) * u - s) > precision
    if slow.any():
        s, c1, c2, c3 = (np.broadcast_to(part, u.shape)[slow] for part in (s, c1, c2, c3))
        found, step = np.full(len(s), 0.5), 0.25
        while step > precision / 4:
            found -= np.copysign(step, ((c3 * found + c2) * found + c1) * found - s)
            step /= 2
        u[slow] = found
    return u


def point(u: Array, p0: Array | float, p1: Array, p2: Array, p3: Array | float) -> Array:
    v = 1 - u
    return v * v * (v * p0 + 3 * u * p1) + u * u * (3 * v * p2 + u * p3)


def rate(u: Array, p0: Array | float, p1: Array, p2: Array, p3: Array | float) -> Array:
    """The derivative of `point` by u."""
    v = 1 - u
    return 3 * (v * v * (p1 - p0) + 2 * u * v * (p2 - p1) + u * u * (p3 - p2))


def controls(start: Array, right: Array, left: Array, end: Array) -> tuple[Array, ...]:
    """(a, b, y1, y2) from keys and handles of shape (..., 2), in float64.

    As in Blender, a handle that reaches past the other key is shortened to end at its frame.
    """
    start, end = start.astype(np.float64), end.astype(np.float64)
    span = np.maximum(end[..., 0] - start[..., 0], 1e-12)
    leave, arrive = right - start, left - end
    a, b = np.abs(leave[..., 0]) / span, np.abs(arrive[..., 0]) / span
    y1 = start[..., 1] + leave[..., 1] / np.maximum(a, 1)
    y2 = end[..., 1] + arrive[..., 1] / np.maximum(b, 1)
    return np.minimum(a, 1), np.minimum(b, 1), y1, y2
