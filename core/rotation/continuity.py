"""Channel values that follow a sequence of poses without jumps.

Every pose has many spellings. Converting each pose alone picks one by its range, so the values
jump when the motion leaves that range. Here each pose takes the spelling nearest the one before.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, dot, length, owners, running_sum, vectors
from . import axis_angle, euler, modes, quaternion

# Nearer than this to a singularity (radians), float32 noise decides the free angle or the axis.
SINGULAR = 5e-6


def follow(
    poses: ArrayLike, mode: str, near: ArrayLike | None = None, starts: Array | None = None
) -> Array:
    """Continuous values (N, 3) or (N, 4) in any of Blender's modes, for quaternions (N, 4).

    Neighbouring poses must be less than 180° apart, or a whole turn is lost. With `starts` (T + 1),
    the poses are T tracks laid end to end: track i is `poses[starts[i]:starts[i + 1]]`.

    Each track starts on the spelling nearest to `near`, which is one row of values or one for
    each track. Without it, quaternions keep the first pose's sign, and the others start as near
    to zero as they can.

    Quaternion signs follow the motion. Euler angles keep their solution and winding; in gimbal
    lock, the free angle runs straight from before the lock to after it. Axis-angle keeps a steady
    axis and a signed, unbounded angle; at rest, the axis runs between the known ones around it.
    """
    mode = modes.named(mode)
    q = quaternion.normalize(vectors(poses, 4).reshape(-1, 4))
    size = len(modes.rest(mode))
    if not len(q):
        return np.empty((0, size))
    starts = np.array([0, len(q)]) if starts is None else starts
    if near is None:
        near = q[starts[:-1]] if mode == modes.QUATERNION else np.zeros(size)
    near = np.broadcast_to(vectors(near, size), (len(starts) - 1, size))
    if modes.is_euler(mode):
        return _follow_euler(q, mode, near, starts)
    if mode == modes.AXIS_ANGLE:
        return _follow_axis_angle(q, near, starts)
    return _steady_signs(q, near, starts)


def _previous(values: Array, first: Array, starts: Array) -> Array:
    previous = np.roll(values, 1, axis=0)
    previous[starts[:-1]] = first
    return previous


def _odd(events: Array, starts: Array) -> Array:
    return (running_sum(events.astype(np.intp), starts) & 1).astype(bool)


def _steady_signs(values: Array, near: Array, starts: Array) -> Array:
    negated = _odd(dot(values, _previous(values, near, starts)) < 0, starts)
    return values * np.where(negated, -1.0, 1.0)[:, None]


def _unwrap(angles: Array, near: Array, starts: Array) -> Array:
    turns = np.rint((_previous(angles, near, starts) - angles) / modes.TURN)
    return angles + modes.TURN * running_sum(turns, starts)


def _known_neighbours(known: Array, starts: Array) -> tuple[Array, Array, Array, Array]:
    """For each unknown sample: its index, the known ones around it, and how far between them.

    At a track's ends both neighbours are the same sample; where nothing is known they are -1.
    """
    index = np.flatnonzero(~known)
    track = np.searchsorted(starts, index, side="right") - 1
    candidates = np.concatenate([[-1], np.flatnonzero(known), [len(known)]])
    place = np.searchsorted(candidates, index)
    before, after = candidates[place - 1], candidates[place]
    before = np.where(before >= starts[track], before, -1)
    after = np.where(after < starts[track + 1], after, before)
    before = np.where(before < 0, after, before)
    return index, before, after, (index - before) / np.maximum(after - before, 1) * (after > before)


def _follow_euler(q: Array, order: modes.Mode, near: Array, starts: Array) -> Array:
    first, middle, last = euler.axes(order)
    angles = euler.from_quaternion(q, order)
    free = np.pi / 2 - np.abs(angles[:, middle]) > SINGULAR
    if free.all():
        return _keep_solution(angles, order, near, starts)

    locked, before, after, between = _known_neighbours(free, starts)
    # At the lock, raising the last angle is undone by moving the first this much per radian.
    coupling = euler.handedness(order) * np.sign(angles[locked, middle])

    def slide_to(value: Array) -> None:
        angles[locked, first] += coupling * (value - angles[locked, last])
        angles[locked, last] = value

    slide_to(np.where(before < 0, near[owners(starts)[locked], last], angles[before, last]))
    angles = _keep_solution(angles, order, near, starts)
    bridge = angles[before, last] * (1 - between) + angles[after, last] * between
    slide_to(np.where(before < 0, angles[locked, last], bridge))
    return angles


def _keep_solution(angles: Array, order: modes.Mode, near: Array, starts: Array) -> Array:
    other = modes.twin(order).apply(angles)
    previous = _previous(angles, near, starts)
    stay, swap = euler.wrap(angles - previous), euler.wrap(other - previous)
    swapped = _odd(dot(swap, swap) < dot(stay, stay) - 1e-9, starts)
    return _unwrap(np.where(swapped[:, None], other, angles), near, starts)


def _follow_axis_angle(q: Array, near: Array, starts: Array) -> Array:
    sine = length(q[:, 1:])
    known = sine > SINGULAR / 2
    axis = q[:, 1:] / np.maximum(sine, 1e-300)[:, None]
    resting, before, after, between = _known_neighbours(known, starts)
    given = length(near[:, 1:]) > 0
    near_axis = axis_angle.split(near)[1]
    axis[resting] = np.where(before[:, None] < 0, near_axis[owners(starts)[resting]], axis[before])

    # With no axis to start near, prefer +Z and -30° to -Z and 30°.
    positive = np.eye(3)[np.argmax(np.abs(axis[starts[:-1]]), axis=1)]
    axis = _steady_signs(axis, np.where(given[:, None], near_axis, positive), starts)
    bridged = before >= 0
    share = between[bridged, None]
    blend = axis[before[bridged]] * (1 - share) + axis[after[bridged]] * share
    axis[resting[bridged]] = blend / length(blend)[:, None]

    angle = 2 * np.arctan2(dot(q[:, 1:], axis), q[:, 0])
    near_angle = near[:, 0] * np.where(given, dot(near_axis, axis[starts[:-1]]), 1)
    return np.column_stack([_unwrap(angle, near_angle, starts), axis])
