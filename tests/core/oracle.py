"""scipy as an independent judge of rotations."""

import numpy as np
from scipy.spatial.transform import Rotation


def rotation(q):
    return Rotation.from_quat(np.roll(q, -1, axis=-1))


def from_values(values, mode):
    values = np.asarray(values, dtype=float)
    if mode == "QUATERNION":
        return rotation(values)
    if mode == "AXIS_ANGLE":
        axis = values[..., 1:] / np.linalg.norm(values[..., 1:], axis=-1, keepdims=True)
        return Rotation.from_rotvec(axis * values[..., :1])
    return Rotation.from_euler(mode.lower(), values[..., ["XYZ".index(a) for a in mode]])


def quaternions(rotations):
    return np.roll(rotations.as_quat(), 1, axis=-1)


def about(axis, degrees):
    return quaternions(Rotation.from_rotvec(np.multiply.outer(np.radians(degrees), axis)))


def degrees_apart(a, b):
    a, b = (r if isinstance(r, Rotation) else rotation(r) for r in (a, b))
    return np.degrees((a.inv() * b).magnitude())


def assert_same(a, b, degrees=1e-8):
    assert np.max(degrees_apart(a, b)) <= degrees


def random_quaternions(rng, count=200):
    q = rng.normal(size=(count, 4))
    return q / np.linalg.norm(q, axis=1, keepdims=True)
