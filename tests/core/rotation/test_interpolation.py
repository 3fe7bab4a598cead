import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import about, assert_same, degrees_apart, random_quaternions, rotation
from scipy.spatial import geometric_slerp
from scipy.spatial.transform import Slerp

from respin.core.rotation import interpolation

Z = (0, 0, 1)
T = np.linspace(0, 1, 21)


def test_slerp_matches_scipy(rng):
    p, q = random_quaternions(rng, 20), random_quaternions(rng, 20)
    batch = interpolation.slerp(p[:, None], q[:, None], T)
    for a, b, path in zip(p, q, batch, strict=True):
        assert_same(path, Slerp([0, 1], rotation([a, b]))(T))


@pytest.mark.parametrize("degrees", [0, 1e-9, 170, 180])
def test_slerp_is_stable_at_both_extremes(degrees):
    assert_same(interpolation.slerp(about(Z, 0), about(Z, degrees), T), about(Z, degrees * T))


def test_long_arc():
    path = interpolation.slerp(about(Z, 0), about(Z, 90), T, long_arc=True)
    assert_same(path, about(Z, -270 * T))


def test_nlerp_takes_the_short_way_and_lags_slerp_by_eight_degrees():
    assert_same(interpolation.nlerp(about(Z, 10), -about(Z, 20), 0.5), about(Z, 15))
    lag = degrees_apart(interpolation.nlerp(about(Z, 0), about(Z, 180), T), about(Z, 180 * T))
    assert lag.max() == pytest.approx(8.1, abs=0.1)


@pytest.mark.parametrize("loop", [False, True])
def test_squad_hits_uneven_keys_with_continuous_velocity(rng, loop):
    times, keys = np.array([0.0, 2, 15, 19, 40]), random_quaternions(rng, 5)
    keys[-1] = keys[0]
    assert_same(interpolation.squad(times, keys, times, loop=loop), keys)

    def velocity(at):
        a, b = (rotation(interpolation.squad(times, keys, at + d, loop=loop)) for d in (0, 1e-6))
        return (b * a.inv()).as_rotvec() / 1e-6

    assert_allclose(velocity(times[1:-1] - 1e-6), velocity(times[1:-1]), atol=1e-4)
    assert np.allclose(velocity(times[-1] - 1e-6), velocity(times[0]), atol=1e-4) == loop


def test_squad_keeps_a_steady_turn_steady_and_is_batched():
    times, at = np.array([0.0, 1, 9, 12]), T * 12
    paths = interpolation.squad(times, [about(Z, times * 10), about(Z, times * -5)], at)
    assert_same(paths[0], about(Z, at * 10))
    assert_same(paths[1], about(Z, at * -5))
    with pytest.raises(ValueError, match="rising"):
        interpolation.squad([0, 0], about(Z, [0, 1]), 0)


def test_axis_angle_pairs():
    a, b = (0.2, 2, 0, 0), (1.4, 0, 0.6, 0.8)
    arc, chord = interpolation.axis_angle_slerp(a, b, T), interpolation.axis_angle_lerp(a, b, T)
    assert_allclose(arc[:, 1:], geometric_slerp((1, 0, 0), b[1:], T), atol=1e-12)
    assert_allclose([arc[:, 0], chord[:, 0]], [0.2 + 1.2 * T] * 2)
    assert_allclose(chord[5, 1:], np.array([0.75, 0.15, 0.2]) / np.sqrt(0.625))
    for blend in (interpolation.axis_angle_slerp, interpolation.axis_angle_lerp):
        for other in (a, (1, -1, 0, 0)):
            assert_allclose(np.linalg.norm(blend(a, other, T)[:, 1:], axis=1), 1)
