import numpy as np
import pytest
from fitted_tracks import POSES, keyed, own_keys, posed, slerped, values
from oracle import degrees_apart, from_values, quaternions
from scipy.spatial.transform import Rotation, Slerp

from respin.core.curves import keys as k
from respin.core.model.problems import Refusal
from respin.core.options import SlerpOptions
from respin.core.planners.slerp.plan import slerp
from respin.core.record.slerp_styles import options_of, style_of
from respin.core.steps import finish

FRAMES = np.arange(1.0, 61)


def played(track, frames=FRAMES):
    return from_values(values(track, frames), track.mode)


def ideal(track, ends, frames=FRAMES):
    return Slerp(ends, played(track, ends))(frames)


def in_mode(mode, poses=POSES, interpolation=k.BEZIER):
    angles = np.radians(list(poses.values()))
    channels = angles if mode == "XYZ" else quaternions(Rotation.from_euler("xyz", angles))
    return keyed(list(poses), channels, mode, interpolation)


def capture(mode):
    degrees = np.stack([30 * np.sin(FRAMES / period) for period in (4, 7, 11)], axis=1)
    return in_mode(mode, dict(zip(FRAMES, degrees, strict=True)), k.LINEAR)


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_follows_scipy_and_keeps_the_keys(mode):
    track = in_mode(mode)
    result = slerped(track)
    assert degrees_apart(played(result), ideal(track, list(POSES))).max() <= 0.1
    assert own_keys(result) == own_keys(track)


def test_added_keys_are_no_poses_whoever_added_them():
    track = slerped(posed(), ease="IN")
    for curve in track.curves:
        k.mark_added(curve.keys, k.is_added(curve.keys), k.ADDED_BY_CONVERT)
    assert degrees_apart(played(slerped(track)), ideal(track, list(POSES))).max() <= 0.1


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("by", ["frames", "selection"])
def test_across_replaces_a_stretch_of_a_capture(mode, by):
    track = capture(mode)
    for curve in track.curves:
        curve.keys["select_control_point"][:] = np.isin(FRAMES, (20, 40))
    scope = {"frames": (19.5, 40.5)} if by == "frames" else {"selected_keys": True}
    result = slerped(track, across=True, **scope)
    inside, outside = FRAMES[19:40], np.r_[1:20:0.5, 40:60:0.5]
    assert degrees_apart(played(result, inside), ideal(track, [20, 40], inside)).max() <= 0.1
    assert degrees_apart(played(result, outside), played(track, outside)).max() < 1e-4
    assert [x for x, _ in own_keys(result)[0]] == [*range(1, 21), *range(40, 61)]


def test_across_removes_keys_that_lie_on_the_slerp_already():
    track = keyed([0, 10, 20], [(0, 0, 0), (0, 0, 0.5), (0, 0, 1)], interpolation=k.LINEAR)
    assert slerped(track, across=True, frames=(0, 20)).key_times().tolist() == [0, 20]


def test_across_needs_its_ends():
    with pytest.raises(ValueError, match="choose its ends"):
        SlerpOptions(across=True)


def assert_blend(track, result, goal, amount, frames):
    start = played(track, frames)
    wanted = start * Rotation.from_rotvec(amount * (start.inv() * goal).as_rotvec())
    assert degrees_apart(played(result, frames), wanted).max() <= 0.1


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("amount", [0, 0.25, 0.8])
def test_an_amount_goes_that_share_of_the_way_on_every_frame(mode, amount):
    track = in_mode(mode)
    result = slerped(track, amount=amount)
    assert_blend(track, result, ideal(track, list(POSES)), amount, FRAMES)
    assert own_keys(result) == own_keys(track) and len(result.key_times()) < 20


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_a_partial_blend_across_keys_moves_them_and_keeps_them(mode):
    track, inside = capture(mode), FRAMES[19:40]
    result = slerped(track, across=True, frames=(20, 40), amount=0.5)
    assert_blend(track, result, ideal(track, [20, 40], inside), 0.5, inside)
    assert [x for x, _ in own_keys(result)[0]] == FRAMES.tolist()


def test_a_spin_has_no_halfway_blend_with_the_short_way():
    track = posed({1: (0, 0, 0), 40: (0, 0, 400)})
    (outcome,) = finish(slerp([track], SlerpOptions(amount=0.5)))
    assert isinstance(outcome, Refusal) and "whole amount" in outcome.advice


def test_a_style_holds_its_options():
    options = SlerpOptions(
        method="SQUAD", ease="OUT", arc="LONG", turns=100, tolerance=0.5, subframes=True
    )
    assert style_of(options) == 0x3800_642F  # the stored format
    assert options_of(style_of(options)) == options
    assert options_of(style_of(SlerpOptions(tolerance=0.001))).tolerance == pytest.approx(
        0.001, 1e-3
    )
    assert options_of(0xF1) is None
