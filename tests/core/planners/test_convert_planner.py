"""The whole conversion, without Blender: scipy plays the source and the result."""

import numpy as np
import pytest
from keyframes import bezier_curve, degrees_off, key_times, keyed, played, values
from oracle import about, assert_same

from respin.core.curves import keys as k
from respin.core.model.track import Closer, Track
from respin.core.options import ConvertOptions
from respin.core.planners.convert.plan import convert
from respin.core.rotation import modes
from respin.core.steps import finish

TIMES = np.array([0, 9, 22, 30])
SWING = np.radians([(5, -10, 0), (65, 30, -45), (-35, 55, 100), (5, -10, 0)])
FRAMES = range(31)


def converted(track, mode, **options):
    return finish(convert([track], [mode], ConvertOptions(mode=mode, **options)))[0]


def swing(**settings):
    return keyed("XYZ", TIMES, SWING, bezier_curve, **settings)


def kinds(rewrite):
    return [note.kind for note in rewrite.notes]


@pytest.mark.parametrize("new", modes.MODES)
def test_random_tracks_convert_within_the_tolerance(rng, new):
    tracks = []
    for old in (mode for mode in modes.MODES if mode != new):
        rest = modes.rest(old)
        curves = [bezier_curve(TIMES, rng.normal(v, 0.4, 4), rng.normal(0, 0.03, 4)) for v in rest]
        tracks.append(Track(old, curves, rest))
    plans = finish(convert(tracks, [new] * len(tracks), ConvertOptions(mode=new)))
    for track, plan in zip(tracks, plans, strict=True):
        assert degrees_off(track, plan, FRAMES).max() <= 0.1
        assert degrees_off(track, plan, TIMES).max() <= 0.0001
        assert plan.keys_before == 4 <= plan.keys_after < 16


def test_added_keys_are_marked_and_on_whole_frames():
    plan = converted(swing(), "ZXY", tolerance=0.02)
    added = k.is_added(plan.curves[0].keys)
    frames = np.array(key_times(plan))
    assert added.any() and frames[~added].tolist() == TIMES.tolist()
    assert (frames % 1 == 0).all()


def test_each_choice_of_keys():
    track = swing()
    original, baked = (converted(track, "ZXY", keys=keys) for keys in ("ORIGINAL", "EVERY_FRAME"))
    assert key_times(original) == TIMES.tolist() and original.limit == np.inf
    assert key_times(baked) == list(FRAMES)
    assert degrees_off(track, baked, FRAMES).max() < 0.0001


def test_subframes_hold_the_tolerance_on_quarter_frames():
    track = keyed("XYZ", [0, 2, 4, 6], SWING, bezier_curve)
    quarters = np.arange(0, 6, 0.25)
    assert degrees_off(track, converted(track, "ZXY"), quarters).max() > 0.1
    assert degrees_off(track, converted(track, "ZXY", subframes=True), quarters).max() <= 0.1


def test_a_closer_fit_is_given_where_it_is_asked_for():
    track = swing()
    assert degrees_off(track, converted(track, "ZXY", tolerance=1), [14, 15]).max() > 0.01
    track.closer = Closer(np.array([14.0, 15.0]), np.radians([0.01, 0.01]))
    assert degrees_off(track, converted(track, "ZXY", tolerance=1), [14, 15]).max() <= 0.01


def test_stepped_keys_stay_stepped():
    track = keyed("XYZ", TIMES, SWING, interpolation=k.CONSTANT)
    plan = converted(track, "QUATERNION")
    assert key_times(plan) == TIMES.tolist()
    assert degrees_off(track, plan, np.arange(0, 31, 0.5)).max() < 0.0001


def test_whole_turns_are_kept():
    track = keyed("XYZ", [0, 60], np.radians([(10, 0, 0), (10, 0, 720)]))
    plan = converted(track, "QUATERNION")
    assert degrees_off(track, plan, range(61)).max() <= 0.1
    on_keys = values(plan.curves, key_times(plan))
    assert ((on_keys[1:] * on_keys[:-1]).sum(axis=1) > -1e-6).all()


def test_a_turn_about_one_axis_keeps_its_curves():
    plan = converted(keyed("XYZ", TIMES, SWING * [0, 1, 0], bezier_curve), "ZYX")
    assert plan.curves == [None] * 3 and plan.keys_after == 4


def test_a_sign_flip_between_two_frames_goes_the_short_way():
    poses = about([0, 0, 1], [10, 20, 30]) * [[1], [-1], [1]]
    plan = converted(keyed("QUATERNION", [1, 2, 3], poses), "XYZ")
    assert_same(played(plan, [1.5, 2.5]), about([0, 0, 1], [15, 25]), 0.01)
    assert kinds(plan) == ["flip_removed"]


def test_a_loop_stays_a_loop():
    track = swing(cycles=k.Cycles())
    plan = converted(track, "QUATERNION")
    assert {curve.cycles for curve in plan.curves} == {k.Cycles()} and key_times(plan)[-1] == 30
    assert degrees_off(track, plan, range(-100, 200, 7)).max() <= 0.1


def test_loops_of_different_lengths_become_one_longer_loop():
    lengths = (8, 12, 6)
    curves = [bezier_curve([0, n / 2, n], [0, 0.5, 0], cycles=k.Cycles()) for n in lengths]
    track = Track("XYZ", curves, (0, 0, 0))
    plan = converted(track, "QUATERNION")
    assert key_times(plan)[-1] == 24 and kinds(plan) == ["loop_extended"]
    assert degrees_off(track, plan, range(-50, 100, 5)).max() <= 0.1


def test_extrapolation_carries_over_only_where_it_stays_a_straight_line():
    track = keyed("XYZ", [0, 10], np.radians([(0, 0, 0), (0, 0, 50)]), linear_ends=True)
    assert degrees_off(track, converted(track, "AXIS_ANGLE"), [-40, 5, 300]).max() <= 0.1
    assert converted(track, "QUATERNION").cause == "endless"
    forced = converted(track, "QUATERNION", force=True)
    assert kinds(forced) == ["forced"] and degrees_off(track, forced, range(-15, 25)).max() <= 0.1


@pytest.mark.parametrize(
    ("times", "rows", "cause"),
    [
        ([0, 5], [(1, 0, 0, 0), (1, np.nan, 0, 0)], "bad_key"),
        ([5, 0], [(1, 0, 0, 0), (1, 1, 0, 0)], "bad_key"),
        ([0, 5], [(1, 0, 0, 0), (0, 0, 0, 0)], "zero_quaternion"),
        ([0, 1e7], [(1, 0, 0, 0), (1, 1, 0, 0)], "too_long"),
    ],
)
def test_a_bad_track_is_refused_and_its_neighbour_is_not(times, rows, cause):
    tracks = [
        keyed("QUATERNION", times, rows),
        keyed("QUATERNION", [0, 9], about([1, 0, 0], [0, 9])),
    ]
    bad, good = finish(convert(tracks, ["XYZ"] * 2, ConvertOptions(mode="XYZ")))
    assert bad.cause == cause
    assert degrees_off(tracks[1], good, range(10)).max() <= 0.1


def test_progress_only_goes_forwards():
    shares = []
    tracks = [swing(), keyed("ZYX", TIMES, SWING)]
    finish(convert(tracks, ["ZXY"] * 2, ConvertOptions(mode="ZXY")), shares.append)
    assert len(shares) > 8 and shares == sorted(shares) and 0 < shares[0] < shares[-1] <= 1
