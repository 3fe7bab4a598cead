import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import about, assert_same, degrees_apart, from_values, random_quaternions, rotation
from scipy.spatial.transform import Rotation

from respin.core.rotation import axis_angle, euler, matrix, modes, quaternion

SEQUENCES = euler.ORDERS + euler.PROPER_ORDERS


def test_hamilton_rules():
    one, i, j, k = np.eye(4)
    assert_allclose(quaternion.multiply([i, j, k, i], [j, k, i, i]), [k, i, j, -one])
    assert_allclose(quaternion.add(i, j), (0, 1, 1, 0))
    assert_allclose(quaternion.conjugate((1, 2, 3, 4)), (1, -2, -3, -4))
    assert quaternion.norm((1, 2, 2, 4)) == 5


def test_composition_and_rotation_match_scipy(rng):
    p, q, v = random_quaternions(rng), random_quaternions(rng), rng.normal(size=(200, 3))
    assert_same(quaternion.compose(p, q), rotation(q) * rotation(p))
    assert_allclose(quaternion.rotate(3 * p, v), rotation(p).apply(v), atol=1e-12)
    assert_allclose(np.degrees(quaternion.distance(p, -2 * q)), degrees_apart(p, q))


def test_inverse_exp_log_and_power_at_any_length(rng):
    q = np.vstack([rng.normal(size=(50, 4)) * 3, [(-2, 0, 0, 0), (2, 0, 0, 0)]])
    assert_allclose(quaternion.multiply(q, quaternion.inverse(q)) - (1, 0, 0, 0), 0, atol=1e-12)
    assert_allclose(quaternion.exp(quaternion.log(q)), q, atol=1e-12)
    assert_allclose(quaternion.power(q, 2), quaternion.multiply(q, q), atol=1e-11)


def test_distance_is_accurate_near_zero():
    assert quaternion.distance((1, 0, 0, 0), (1, 5e-13, 0, 0)) == pytest.approx(1e-12, abs=0)


@pytest.mark.parametrize("function", [quaternion.normalize, quaternion.inverse, quaternion.log])
def test_bad_quaternions_are_named(function):
    with pytest.raises(ValueError, match="zero length"):
        function((0, 0, 0, 0))
    with pytest.raises(ValueError, match="shape"):
        function((1, 0, 0))


def test_angular_velocity_integrates_back(rng):
    start, omega = random_quaternions(rng, 1)[0], rng.normal(size=(37, 3))
    path = quaternion.integrate(start, omega, 0.1)
    expected = rotation(start)
    for step, pose in zip(omega, path[1:], strict=True):
        expected = Rotation.from_rotvec(step * 0.1) * expected
        assert_same(pose, expected)
    rate = np.diff(quaternion.integrate(start, omega[:1], 1e-7), axis=0)[0] / 1e-7
    assert_allclose(quaternion.angular_velocity(start, rate), omega[0], atol=1e-6)
    assert_allclose(quaternion.derivative(start, omega[0]), rate, atol=1e-6)


def test_known_turn_about_z():
    points, angle = np.array([(200, 0, 0), (100, 100, 0)]), np.radians(10.02895)
    expected = np.array([(196.944, 34.829, 0), (81.057, 115.887, 0)])
    assert_allclose(matrix.rotate(matrix.about_z(angle), points), expected, atol=1e-3)
    assert_allclose(matrix.rotate(matrix.plane(angle), points[:, :2]), expected[:, :2], atol=1e-3)
    assert_allclose(axis_angle.rotate((angle, 0, 0, 1), points), expected, atol=1e-3)
    assert_allclose(quaternion.rotate(about((0, 0, 1), 10.02895), points), expected, atol=1e-3)


def test_matrices_match_scipy_also_at_half_turns(rng):
    q = random_quaternions(rng)
    q[:50, 0] = 0
    assert_allclose(matrix.from_quaternion(q), rotation(q).as_matrix(), atol=1e-12)
    assert_same(matrix.as_quaternion(rotation(q).as_matrix()), q)
    for name, function in zip("xyz", (matrix.about_x, matrix.about_y, matrix.about_z), strict=True):
        assert_allclose(function(0.7), Rotation.from_euler(name, 0.7).as_matrix(), atol=1e-12)


@pytest.mark.parametrize("intrinsic", [False, True])
@pytest.mark.parametrize("order", SEQUENCES)
def test_euler_matches_scipy(rng, order, intrinsic):
    name = order if intrinsic else order.lower()
    slots = list(euler.axes(order)) if order in euler.ORDERS else [0, 1, 2]
    angles = rng.uniform(-7, 7, (100, 3))
    expected = Rotation.from_euler(name, angles[:, slots])
    q = euler.as_quaternion(angles, order, intrinsic=intrinsic)
    assert_same(q, expected)
    assert_allclose(
        euler.as_matrix(angles, order, intrinsic=intrinsic), expected.as_matrix(), atol=1e-12
    )
    for back in (
        euler.from_quaternion(q, order, intrinsic=intrinsic),
        euler.from_matrix(expected.as_matrix(), order, intrinsic=intrinsic),
    ):
        assert_allclose(back[:, slots], expected.as_euler(name), atol=1e-9)


@pytest.mark.parametrize("order", SEQUENCES)
def test_euler_at_and_near_gimbal_lock(rng, order):
    proper = order in euler.PROPER_ORDERS
    _, middle, last = (0, 1, 2) if proper else euler.axes(order)
    for lock in (0, np.pi) if proper else (-np.pi / 2, np.pi / 2):
        for miss in (1e-7, 1e-10, 0):
            angles = rng.uniform(-3, 3, (20, 3))
            angles[:, middle] = lock + miss
            q = euler.as_quaternion(angles, order)
            back = euler.from_quaternion(q, order)
            assert_same(euler.as_quaternion(back, order), q)
        assert_allclose(back[:, last], 0)


def test_known_euler_values():
    q = euler.as_quaternion(np.radians([30, 45, 60]))
    assert_allclose(np.degrees(euler.from_quaternion(q, "ZXY")), (-16.28, 50.361, 39.639), 0, 1e-3)
    locked = euler.as_quaternion(np.radians([(50, 90, 20), (30, 90, 0), (30, 90, 20)]))
    assert degrees_apart(locked, locked[0]) == pytest.approx([0, 0, 20], abs=1e-9)
    with pytest.raises(ValueError, match="not an Euler order"):
        euler.as_quaternion((0, 0, 0), "XXY")


def test_lock_distance_is_that_of_the_middle_angle(rng):
    q = random_quaternions(rng)
    for order, found in zip(euler.ORDERS, euler.lock_distances(q).T, strict=True):
        assert_allclose(found, np.pi / 2 - abs(rotation(q).as_euler(order.lower())[:, 1]))


def test_axis_angle_matches_scipy(rng):
    values, v = rng.normal(size=(100, 4)) * 3, rng.normal(size=(100, 3))
    expected = from_values(values, "AXIS_ANGLE")
    assert_allclose(axis_angle.rotate(values, v), expected.apply(v), atol=1e-12)
    for back in (
        axis_angle.from_quaternion(axis_angle.as_quaternion(values)),
        axis_angle.from_matrix(axis_angle.as_matrix(values)),
        axis_angle.from_euler(axis_angle.as_euler(values, "ZXZ"), "ZXZ"),
    ):
        assert_same(from_values(back, "AXIS_ANGLE"), expected)


def test_axis_angle_at_rest():
    assert_allclose(axis_angle.from_quaternion((1, 0, 0, 0)), (0, 0, 1, 0))
    assert_allclose(axis_angle.as_quaternion((2, 0, 0, 0)), (1, 0, 0, 0))


@pytest.mark.parametrize("mode", modes.MODES)
def test_modes_give_velocity_and_respellings(rng, mode):
    values, speeds = rng.normal(size=(2, 50, len(modes.rest(mode))))
    step = from_values(values + 1e-7 * speeds, mode) * from_values(values, mode).inv()
    omega = modes.angular_velocity(values, speeds, mode)
    assert_allclose(omega, step.as_rotvec() / 1e-7, atol=1e-4)
    other = modes.twin(mode).apply(values) + 4 * np.pi * modes.angle_channels(mode)
    assert_same(modes.as_quaternion(other, mode), from_values(values, mode))
    assert_allclose(modes.nearest_respelling(other, values, mode).apply(other), values, atol=1e-12)
