import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import about, assert_same, from_values, quaternions

from respin.core.rotation import euler, modes
from respin.core.rotation.continuity import follow


@pytest.mark.parametrize("mode", modes.MODES)
def test_random_walks_stay_continuous_and_tracks_stay_apart(rng, mode):
    poses = quaternions(from_values(np.cumsum(rng.normal(0, 0.01, (3000, 3)) + 0.004, 0), "YZX"))
    poses *= rng.choice([-1, 1], (3000, 1))
    values = follow(poses, mode)
    assert_same(from_values(values, mode), poses, 1e-3)
    assert np.abs(np.diff(values, axis=0)).max() < (0.05 if mode == "QUATERNION" else 1.7)
    both = follow(poses, mode, starts=np.array([0, 1700, 3000]))
    assert_allclose(both, np.vstack([values[:1700], follow(poses[1700:], mode)]), atol=1e-9)


def test_quaternion_w_may_go_negative():
    assert_allclose(follow(about((0, 0, 1), [0, 120, 240, 0]), "QUATERNION")[-1], (-1, 0, 0, 0))


@pytest.mark.parametrize("order", euler.ORDERS)
def test_euler_passes_through_exact_lock(order):
    angles = np.tile(np.radians([20.0, -35.0, 50.0]), (73, 1))
    angles[:, euler.axes(order)[1]] = np.radians(np.arange(73) * 10)
    assert_allclose(follow(quaternions(from_values(angles, order)), order), angles, atol=1e-7)


def test_euler_spins_while_locked():
    angles = np.radians([(x, 90, 15) for x in range(0, 800, 20)])
    values = follow(quaternions(from_values(angles, "XYZ")), "XYZ", near=angles[0])
    assert_allclose(values, angles, atol=1e-7)


def test_euler_starts_near_the_given_values():
    angles = np.radians([(0, 0, z) for z in np.linspace(376, 132, 20)])
    values = follow(quaternions(from_values(angles, "XYZ")), "ZYX", near=angles[0])
    assert_allclose(values, angles, atol=1e-9)


def test_axis_angle_keeps_one_axis_and_a_signed_angle():
    degrees = np.arange(-30, 800, 30)
    values = follow(about((0, 0, 1), degrees), "AXIS_ANGLE")
    assert_allclose(values, [(np.radians(d), 0, 0, 1) for d in degrees], atol=1e-9)
