"""A motion as poses and the turns between them, in which modes, signs and wraps play no part."""

import numpy as np

from ...arrays import Array, Poses
from ...rotation import quaternion


def turn(start: Poses, end: Poses) -> Array:
    """The shortest rotation vector, in the parent's axes, that takes `start` to `end`."""
    end = quaternion.matching_sign(end, start)
    return quaternion.as_rotation_vector(quaternion.multiply(end, quaternion.conjugate(start)))


def turned(poses: Poses, by: Array) -> Poses:
    """The poses after a rotation vector in the parent's axes: the inverse of `turn`."""
    return quaternion.multiply(quaternion.from_rotation_vector(by), poses)


def turns(poses: Poses) -> Array:
    """The turn from each pose to the next: (N - 1, 3)."""
    return turn(poses[:-1], poses[1:])


def ease(share: Array) -> Array:
    """Rises from 0 to 1 as `share` does, with no speed or acceleration at either end."""
    share = np.clip(share, 0, 1)
    return np.asarray(share**3 * (10 - 15 * share + 6 * share**2))
