"""The whole conversion, without Blender: scipy plays the source and the result."""

import numpy as np
import pytest
from oracle import assert_same, from_values
from scipy.optimize import brentq

from respin.core.curves import bezier, splice
from respin.core.curves import keys as k
from respin.core.model.track import Track
from respin.core.options import ConvertOptions
from respin.core.planners.convert.plan import convert
from respin.core.rotation import modes
from respin.core.steps import finish


def curve(times, values, slopes):
    co = np.column_stack([times, values])
    reach = np.column_stack([np.ones(len(times)), slopes]) * np.diff(times).min() * 0.4
    points = {"co": co, "handle_left": co - reach, "handle_right": co + reach}
    return k.Curve(k.complete({name: p.astype(np.float32) for name, p in points.items()}))


def value_at(keys, frame):
    i = min(np.searchsorted(keys["co"][:, 0], frame, "right"), len(keys["co"]) - 1)
    names = (("co", i - 1), ("handle_right", i - 1), ("handle_left", i), ("co", i))
    points = np.array([keys[name][at] for name, at in names], float)

    def point(u):
        return np.array([(1 - u) ** 3, 3 * u * (1 - u) ** 2, 3 * u * u * (1 - u), u**3]) @ points

    return point(brentq(lambda u: point(u)[0] - frame, 0, 1))[1]


def played(curves, mode, frames):
    return from_values([[value_at(c.keys, frame) for c in curves] for frame in frames], mode)


@pytest.mark.parametrize("new", modes.MODES)
def test_random_tracks_convert_within_the_tolerance(rng, new):
    times, tracks = np.array([0, 9, 22, 30]), []
    for old in (mode for mode in modes.MODES if mode != new):
        rest = modes.rest(old)
        curves = [curve(times, rng.normal(v, 0.4, 4), rng.normal(0, 0.03, 4)) for v in rest]
        tracks.append(Track(old, curves, rest))
    plans = finish(convert(tracks, [new] * len(tracks), ConvertOptions(mode=new)))
    for track, plan in zip(tracks, plans, strict=True):
        for frames, limit in ((range(31), 0.1), (times, 0.0001)):
            assert_same(
                played(plan.curves, new, frames), played(track.curves, track.mode, frames), limit
            )
        assert plan.keys_before == 4 <= plan.keys_after < 16


def test_the_curve_parameter_is_found_for_any_handles(rng):
    a, b = np.r_[rng.random((500, 2)), [(0, 0), (1, 1), (0, 1), (1, 0)]].T
    s = np.linspace(0, 1, 41)[:, None]
    u = bezier.parameter(s, a, b)
    assert np.abs(bezier.point(u, 0, a, 1 - b, 1) - s).max() < 1e-8


def test_inserting_a_key_does_not_change_the_curve(rng):
    keys = curve(np.array([0, 10, 30]), rng.normal(size=3), rng.normal(size=3)).keys
    more = splice.insert_key(k.complete(keys), 17.25, linear_ends=False)
    assert more["co"][:, 0].tolist() == [0, 10, 17.25, 30]
    for frame in np.linspace(0, 30, 41):
        assert value_at(more, frame) == pytest.approx(value_at(keys, frame), abs=1e-5)
