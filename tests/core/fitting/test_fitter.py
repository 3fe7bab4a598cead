"""Which keys and handles the fitter chooses for a motion."""

import numpy as np
from keyframes import values

from respin.core.curves import keys as k
from respin.core.fitting import fitter
from respin.core.fitting.target import Target
from respin.core.model.sampling import grid
from respin.core.rotation import modes

ALLOWED = np.radians(0.1)
FRAMES = np.arange(41.0)


def fitted(angle, keys=(0, 40), **settings):
    """The Z channel fitted to a turn about Z by `angle(time)`, and the most by which it misses."""
    samples = grid(FRAMES[:1], FRAMES[-1:])
    rows = np.outer(angle(samples.time), [0, 0, 1])

    def velocities(track, time, side):
        return np.outer((angle(time + side * 1e-6) - angle(time)) * side / 1e-6, [0, 0, 1])

    count, required = len(rows), np.isin(samples.time, keys)
    motion = "XYZ", samples, modes.as_quaternion(rows, "XYZ"), rows, velocities
    per_sample = np.full(count, ALLOWED), required, np.full(count, k.BEZIER, np.uint8)
    target = Target(*motion, *per_sample, np.array([True]), np.array([False]), **settings)
    curve = k.Curve(fitter.fit(target).columns(2))
    return curve.keys, np.abs(values([curve], FRAMES)[:, 0] - angle(FRAMES)).max()


def ease(time):
    share = np.clip(time / 40, 0, 1)
    return share * share * (3 - 2 * share)


def test_what_automatic_handles_can_play_keeps_them():
    keys, error = fitted(ease)
    assert error < 1e-6 and keys["handle_left_type"].tolist() == [k.AUTO_CLAMPED] * 2


def test_handles_are_fitted_before_any_key_is_added():
    keys, error = fitted(lambda time: 0.2 * (1 - np.cos(np.pi * time / 40)))
    assert error <= ALLOWED and keys["handle_left_type"].tolist() == [k.ALIGNED] * 2


def test_few_keys_are_added_and_all_are_smooth():
    keys, error = fitted(lambda time: 0.5 * np.sin(time / 4))
    assert error <= ALLOWED and 2 < len(keys["co"]) <= 6
    assert k.FREE not in keys["handle_left_type"][1:-1]


def test_a_corner_gets_free_handles():
    keys, error = fitted(lambda time: np.abs(time - 20) / 40, keys=(0, 20, 40))
    assert error <= ALLOWED and len(keys["co"]) == 3 and keys["handle_left_type"][1] == k.FREE


def test_no_key_is_added_where_none_may_be():
    keys, error = fitted(lambda time: 0.5 * np.sin(time / 4), may_add=False)
    assert len(keys["co"]) == 2 and error > ALLOWED
