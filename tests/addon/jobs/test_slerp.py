import numpy as np
import pytest
from mathutils import Quaternion
from scipy.spatial.transform import Rotation, Slerp
from stage import (
    DUCK,
    REACH,
    about_z,
    add_modifier,
    animate,
    bone,
    convert,
    curves,
    degrees_apart,
    findings,
    key_times,
    key_values,
    keys,
    play,
    prop,
    same_motion,
    set_keys,
    shelve,
    snapshot,
)

from respin.addon import api

EASES = {
    "CONSTANT": lambda s: s,
    "IN": lambda s: s**2,
    "OUT": lambda s: 2 * s - s**2,
    "IN_OUT": lambda s: 3 * s**2 - 2 * s**3,
}


def slerp(holder, **options):
    """Slerps, and holds the result to what every slerp promises."""
    with same_motion(
        holder, np.array([k.co.x for k in keys(holder) if k.type == "KEYFRAME"]), within=0.001
    ):
        report = api.slerp(api.SlerpOptions(**options), [holder])
    assert not report.left_alone, report.left_alone
    once = snapshot()
    assert not api.slerp(api.SlerpOptions(**options), [holder]).changed
    assert snapshot() == once
    return report


def miss(holder, times, step=0.25, ease="CONSTANT"):
    """The worst angle from scipy's slerp through the poses at `times`."""
    frames = np.arange(times[0], times[-1], step)
    position = np.interp(frames, times, np.arange(len(times)))
    keyed = Rotation.from_quat(np.roll(play(holder, times)[0], -1, axis=1))
    true = Slerp(np.arange(len(times)), keyed)(position // 1 + EASES[ease](position % 1))
    return degrees_apart(play(holder, frames)[0], np.roll(true.as_quat(), 1, axis=1)).max()


def turning(degrees, frames=100, mode="QUATERNION"):
    holder = prop(mode=mode)
    return key_values(holder, {0: about_z(0), frames: about_z(degrees)})


def velocity(holder, frame, side, step=0.02):
    a, b, c = Rotation.from_quat(
        np.roll(play(holder, frame + side * step * np.arange(3))[0], -1, axis=1)
    )
    near, far = ((r * a.inv()).as_rotvec() for r in (b, c))
    return np.degrees(side * (4 * near - far) / (2 * step))


def test_170_degrees_is_42_and_a_half_at_a_quarter():
    holder = turning(170)
    slerp(holder)
    assert degrees_apart(play(holder, [25])[0, 0], about_z(42.5)) < 0.01
    assert key_times(holder) == [0, 100]


@pytest.mark.parametrize("frames", [1, 2, 7, 60])
@pytest.mark.parametrize("degrees", [3, 45, 120, 179.9])
def test_handles_alone_give_true_slerp(degrees, frames):
    rng = np.random.default_rng(frames)
    start = Quaternion(rng.normal(size=4)).normalized()
    end = -(start @ Quaternion(rng.normal(size=3), np.radians(degrees)))
    holder = key_values(bone("QUATERNION"), {3: start, 3 + frames: end})
    slerp(holder)
    assert key_times(holder) == [3, 3 + frames]
    assert miss(holder, [3, 3 + frames], min(0.25, frames / 40)) < 0.01


def test_exactly_half_a_turn_keeps_its_direction():
    holder = turning(-180, 40)
    slerp(holder)
    frames = np.arange(0, 40, 0.25)
    assert degrees_apart(play(holder, frames)[0], about_z(-4.5 * frames)).max() < 0.01


@pytest.mark.parametrize("sizes", [(1, 1.3, 0.8), (2, 0.6, 3)])
def test_keys_that_are_not_unit_length(sizes):
    values = {
        10 * i: about_z(z) * size
        for i, (z, size) in enumerate(zip((0, 170, 100), sizes, strict=True))
    }
    holder = key_values(prop(mode="QUATERNION"), values)
    slerp(holder)
    assert miss(holder, [0, 10, 20]) < 0.01


def test_components_get_their_missing_keys_and_no_new_times():
    holder = prop(mode="QUATERNION")
    for index, values in enumerate(({1: 1, 30: 0.3}, {1: 0, 12: 0.7, 40: -0.2}, {20: 0.5})):
        key_values(holder, {f: (v, v, v, 0.3) for f, v in values.items()}, index)
    times = key_times(holder)
    slerp(holder)
    assert [[key.co.x for key in c.keyframe_points] for c in curves(holder)] == [times] * 4
    assert miss(holder, times) < 0.01


@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "AXIS_ANGLE"])
def test_other_modes_stay_and_gain_few_keys(mode):
    holder = animate(bone(mode))
    slerp(holder)
    assert holder.rotation_mode == mode
    assert miss(holder, list(REACH), 1) <= 0.1005
    assert len(key_times(holder)) <= 14
    assert {key.type for key in keys(holder) if key.co.x not in REACH} <= {"GENERATED"}


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ"])
@pytest.mark.parametrize("by", ["selection", "range"])
@pytest.mark.parametrize("extrapolation", ["CONSTANT", "LINEAR"])
def test_other_segments_play_exactly_as_before(mode, by, extrapolation):
    holder = animate(
        prop(mode=mode),
        {
            1: (0, 0, 0),
            6: (9, 9, 9),
            11: (30, 20, 40),
            24: (70, 50, 330),
            38: (90, 60, 380),
            45: (99, 70, 400),
        },
    )
    if mode == "QUATERNION":
        for key in (key for key in keys(holder) if key.co.x >= 24):
            key.co.y *= -1
    curves(holder)[1].keyframe_points.remove(curves(holder)[1].keyframe_points[2])
    for curve in curves(holder):
        curve.extrapolation = extrapolation
        curve.update()
    for key in keys(holder):
        key.select_control_point = key.co.x in (11, 24)
    with same_motion(holder, np.r_[-5:11:0.25, 24:55:0.25], within=0.001):
        slerp(holder, **({"selected_keys": True} if by == "selection" else {"frames": (9, 30)}))
    assert miss(holder, [11, 24], 1) <= 0.1005


@pytest.mark.parametrize("ease", ["IN", "OUT", "IN_OUT"])
@pytest.mark.parametrize("degrees", [60, 120, 179])
def test_easing_on_quaternions_adds_no_key(ease, degrees):
    holder = turning(degrees, 40)
    report = slerp(holder, ease=ease)
    assert key_times(holder) == [0, 40]
    error = miss(holder, [0, 40], ease=ease)
    assert error < (0.0065 * degrees if ease == "IN_OUT" else 0.01)
    assert np.abs(play(holder, np.arange(0, 40, 0.25))[0, :, 1:3]).max() < 1e-6  # on the arc
    assert report.totals()["error"] == pytest.approx(error, rel=0.01, abs=0.002)


@pytest.mark.parametrize("mode", ["QUATERNION", "YXZ"])
def test_keeping_the_timing_only_straightens_the_path(mode):
    holder = animate(prop(mode=mode), {1: (0, 0, 0), 31: (70, 50, -60)})
    curves(holder)[1].keyframe_points[0].interpolation = "QUAD"
    frames = np.arange(1.0, 32)

    def timing(poses):
        covered = np.cumsum(degrees_apart(poses[1:], poses[:-1]))
        return covered / covered[-1], covered[-1]

    before, detour = timing(play(holder, frames)[0])
    slerp(holder, ease="KEEP")
    after, direct = timing(play(holder, frames)[0])
    assert after == pytest.approx(before, abs=0.01)
    assert detour - 1 > direct == pytest.approx(degrees_apart(*play(holder, [1, 31])[0]), abs=0.1)
    assert mode != "QUATERNION" or key_times(holder) == [1, 31]


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ", "AXIS_ANGLE"])
@pytest.mark.parametrize(
    ("options", "total"),
    [({"arc": "LONG"}, -270), ({"turns": 2}, 810), ({"arc": "LONG", "turns": 1}, -630)],
)
@pytest.mark.parametrize("method", ["SLERP", "SQUAD"])
def test_long_arcs_and_extra_turns(mode, options, total, method):
    holder = animate(prop(mode=mode), {0: (0, 0, 10), 60: (0, 0, 100)})
    slerp(holder, method=method, **options)
    frames = np.arange(0, 60, 0.25)
    error = degrees_apart(play(holder, frames)[0], about_z(10 + total * frames / 60)).max()
    assert error < 0.01
    assert not [f for f in api.check().findings if f.kind != "gimbal"]
    slerp(holder)
    assert key_times(holder) == [0, 60]


def test_says_so_when_the_shortest_arc_removes_a_spin():
    (finding,) = findings(slerp(animate(prop(), {1: (0, 0, 0), 49: (0, 0, 750)})), "spin_removed")
    assert (finding.start, finding.end) == (1, 49)
    assert not findings(slerp(animate(prop(), DUCK)), "spin_removed")


def test_stepped_segments_are_left_unless_asked_for():
    holder = set_keys(animate(prop(mode="QUATERNION")), interpolation="CONSTANT")
    play(holder, [1])
    before = snapshot()
    assert findings(slerp(holder), "stepped")
    assert snapshot() == before
    slerp(holder, stepped=True)
    assert miss(holder, list(REACH)) < 0.01


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ"])
def test_squad_is_smooth_across_uneven_keys_and_a_loops_seam(mode):
    poses = {1: (0, 15, -10), 5: (25, 35, 15), 23: (-30, -5, 55), 33: (0, 15, -10)}
    holder = set_keys(animate(prop(mode=mode), poses), interpolation="LINEAR")
    add_modifier(curves(holder), "CYCLES")
    slerp(holder, method="SQUAD")
    for frame in poses:
        arriving, leaving = velocity(holder, frame, -1), velocity(holder, frame, 1)
        assert arriving == pytest.approx(leaving, abs=0.03) and np.linalg.norm(leaving) > 1
    assert mode != "QUATERNION" or key_times(holder) == list(poses)
    assert [len(curve.modifiers) for curve in curves(holder)] == [1] * len(curves(holder))


def test_squad_does_not_disturb_a_hold():
    holder = animate(
        prop(mode="QUATERNION"), {1: (0, 0, 0), 9: (50, 0, 20), 20: (50, 0, 20), 30: (0, 60, 0)}
    )
    with same_motion(holder, np.arange(9.0, 20), within=0.001):
        slerp(holder, method="SQUAD")


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ"])
def test_running_again_after_moving_a_key_restores_the_slerp(mode):
    holder = animate(prop(mode=mode))
    slerp(holder)
    count = len(key_times(holder))
    for nudge in (0.2, -0.2) * 2:
        for key in (key for key in keys(holder) if key.co.x == 11):
            key.co.y += nudge
        assert miss(holder, list(REACH), 1) > 1
        slerp(holder)
        assert miss(holder, list(REACH), 1) <= 0.1005
    assert len(key_times(holder)) == count


def test_only_the_active_action_when_asked():
    holder = animate(prop(mode="QUATERNION"))
    shelve(holder, "PropAction.001")
    animate(holder, DUCK)
    assert len(slerp(holder, active_action=True).changed) == 1


def test_modifiers_and_impossible_options_are_refused():
    holder = animate(prop(mode="QUATERNION"))
    add_modifier(curves(holder), "NOISE")
    assert api.slerp().left_alone[0].cause == "modifier"
    with pytest.raises(ValueError, match="cannot keep the timing"):
        api.SlerpOptions(method="SQUAD", ease="KEEP")


def test_selected_keys_are_slerped_through_the_keys_that_convert_added():
    holder = animate(prop(mode="QUATERNION"))
    convert("ZXY", holder)
    assert [time for time in key_times(holder) if 11 < time < 24]
    for key in keys(holder):
        key.select_control_point = key.co.x in (11, 24)
    slerp(holder, selected_keys=True)
    assert miss(holder, [11, 24], 1) <= 0.1005


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ"])
def test_across_makes_one_turn_between_the_chosen_keys(mode):
    holder = animate(prop(mode=mode))
    for key in keys(holder):
        key.select_control_point = key.co.x in (11, 38)
    with same_motion(holder, np.r_[1:11:0.5, 38:45], within=0.001):
        assert api.slerp(api.SlerpOptions(across=True, selected_keys=True)).changed
    assert miss(holder, [11, 38], 1) <= 0.1005
    assert {key.co.x for key in keys(holder) if key.type == "KEYFRAME"} == {1, 11, 38}


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ", "AXIS_ANGLE"])
def test_half_the_amount_halves_the_distance_from_the_slerp(mode):
    holder = animate(prop(mode=mode), {1: (0, 0, 0), 31: (70, 50, -60)})
    before = miss(holder, [1, 31], 1)
    api.slerp(api.SlerpOptions(amount=0.5))
    assert miss(holder, [1, 31], 1) == pytest.approx(before / 2, abs=0.1) and before > 5
