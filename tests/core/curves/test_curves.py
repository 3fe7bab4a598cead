"""Playing and editing single curves, against scipy."""

import numpy as np
import pytest
from keyframes import bezier_curve, straight_curve, values
from scipy.interpolate import CubicSpline

from respin.core.curves import auto_handles, bezier, splice
from respin.core.curves import keys as k
from respin.core.curves.evaluate import CurveSet

TIMES = np.array([0, 10, 30])


def test_the_curve_parameter_is_found_for_any_handles(rng):
    a, b = np.r_[rng.random((500, 2)), [(0, 0), (1, 1), (0, 1), (1, 0)]].T
    s = np.linspace(0, 1, 41)[:, None]
    u = bezier.parameter(s, a, b)
    assert np.abs(bezier.point(u, 0, a, 1 - b, 1) - s).max() < 1e-8


def test_values_and_slopes_of_every_kind_of_curve(rng):
    heights, slopes = rng.normal(size=(2, 3))
    curves = [
        bezier_curve(TIMES, heights, slopes),
        bezier_curve(TIMES + 3, heights, slopes, linear_ends=True),
        straight_curve(TIMES, heights, linear_ends=True),
        straight_curve(TIMES, heights, k.CONSTANT),
        straight_curve(TIMES, heights, cycles=k.Cycles()),
    ]
    frames, played = np.arange(-8.0, 45), CurveSet(curves)
    for index, curve in enumerate(curves):
        which = np.full(len(frames), index)
        assert played.values(which, frames) == pytest.approx(curve.play(frames), abs=1e-5)
        for side in (-1, 1):
            near, far = (curve.play(frames + side * step) for step in (1e-5, 2e-5))
            value, slope = played.one_sided(which, frames, side)
            assert value == pytest.approx(near, abs=1e-3)
            assert slope == pytest.approx((far - near) * side / 1e-5, abs=1e-3)


@pytest.mark.parametrize("frame", [-4, 17.25, 36])
@pytest.mark.parametrize("linear_ends", [False, True])
def test_inserting_a_key_does_not_change_the_curve(rng, frame, linear_ends):
    curve = bezier_curve(TIMES, *rng.normal(size=(2, 3)), linear_ends=linear_ends)
    more = splice.insert_key(splice.with_fixed_ends(curve), frame, linear_ends)
    assert more["co"][:, 0].tolist() == sorted([*TIMES, frame])
    old, new = values([curve, k.Curve(more, linear_ends)], np.linspace(-9, 41, 41)).T
    assert new == pytest.approx(old, abs=1e-4)


def test_smoothed_handles_are_a_spline_between_flat_keys():
    time, value = np.array([0.0, 10, 18, 30, 38, 50]), np.array([0, 1, 2.2, 4, 5, 2])
    _, right, flat = auto_handles.predict(time, value[:, None], np.array([0, 6]), np.ones(6, bool))
    assert np.flatnonzero(flat).tolist() == [0, 4, 5]
    slope = (right[:, 0, 1] - value) / (right[:, 0, 0] - time)
    spline = CubicSpline(time[:5], value[:5], bc_type="clamped")
    assert slope[:5] == pytest.approx(spline(time[:5], 1), abs=1e-6)
