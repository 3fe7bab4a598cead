"""How far two sets of transforms are apart.

A transform is (..., 4, 3): its three axes, with any scale in them, and then its origin.
"""

import numpy as np

from ..arrays import Array, dot, length

NO_LENGTH = 1e-6  # an axis scaled to less than this has no direction


def turn_between(old: Array, new: Array) -> Array:
    """The angle of the rotation that takes one set of axes to the other, whatever their scale.

    Sheared axes need not turn as one. Then it is at least the angle of the axis that turns most.
    """
    old, new = old[..., :3, :], new[..., :3, :]
    old_length, new_length = length(old)[..., None], length(new)[..., None]
    chords = old / np.maximum(old_length, NO_LENGTH) - new / np.maximum(new_length, NO_LENGTH)
    chords *= old_length > NO_LENGTH
    # In a rotation, the squared chords of the three axes add up to twice that of the whole angle.
    x, y, z = np.moveaxis(dot(chords, chords), -1, 0)
    widest = np.maximum(np.maximum(x, y), np.maximum(z, (x + y + z) / 2))
    return 2 * np.arcsin(np.minimum(np.sqrt(widest) / 2, 1))


def move_between(old: Array, new: Array, lengths: Array, radii: Array) -> Array:
    """The furthest of three moves, for things that have these local lengths and radii.

    They are the origin's, that of a tail along the Y axis, and how far scaling swells the thing.
    """
    head = old[..., 3, :] - new[..., 3, :]
    tail = head + (old[..., 1, :] - new[..., 1, :]) * lengths[:, None]
    swell = np.abs(length(old[..., :3, :]) - length(new[..., :3, :])).max(axis=-1) * radii
    return np.maximum(np.maximum(length(head), length(tail)), swell)
