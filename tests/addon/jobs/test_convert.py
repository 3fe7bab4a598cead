from itertools import permutations

import numpy as np
import pytest
from stage import (
    DUCK,
    FRAMES,
    MODES,
    REACH,
    about_z,
    animate,
    armature,
    assert_converts,
    assert_left,
    bone,
    containers,
    convert,
    curves,
    degrees_apart,
    findings,
    key_degrees,
    key_times,
    key_values,
    keys,
    play,
    prop,
    same_motion,
    set_keys,
    snapshot,
)

EASINGS = ["SINE", "QUAD", "CUBIC", "QUART", "QUINT", "EXPO", "CIRC", "BACK", "BOUNCE", "ELASTIC"]


@pytest.mark.parametrize("make", [prop, bone])
@pytest.mark.parametrize(("old", "new"), list(permutations(MODES, 2)))
def test_every_pair_of_modes(make, old, new):
    holder = animate(make(mode=old))
    before = play(holder)
    with (
        same_motion(holder, np.array(list(REACH), float), within=0.0005),
        same_motion(holder, FRAMES + 0.5, within=1),
    ):
        report = assert_converts(holder, new)
    assert set(REACH) <= set(key_times(holder))
    assert len(key_times(holder)) <= 18
    (track,) = report.tracks
    assert track.error == pytest.approx(degrees_apart(before, play(holder)).max(), abs=0.001)
    assert (track.keys_before, track.keys_after) == (4, len(key_times(holder)))
    assert len(containers(holder.id_data.animation_data.action)[0].fcurves) == len(curves(holder))


@pytest.mark.parametrize("mode", MODES)
def test_already_in_the_mode_is_untouched(mode):
    holder = animate(prop(mode=mode))
    before = snapshot()
    assert not convert(mode, holder).tracks
    assert snapshot() == before


@pytest.mark.parametrize("mode", ["QUATERNION", "ZXY", "AXIS_ANGLE"])
def test_smooth_keys_stay_smooth_and_poses_stand_out(mode):
    holder = animate(bone())
    for curve in curves(holder):
        curve.keyframe_points[1].type = "EXTREME"
    assert_converts(holder, mode)
    assert len(key_times(holder)) > 4
    for key in keys(holder):
        assert {key.handle_left_type, key.handle_right_type} <= {"ALIGNED", "AUTO_CLAMPED"}
        assert (key.co - key.handle_left).angle(key.handle_right - key.co) < 1e-3
        assert key.co.x % 1 == 0
        kind = "EXTREME" if key.co.x == 11 else "KEYFRAME" if key.co.x in REACH else "GENERATED"
        assert key.type == kind
    with same_motion(holder, within=0.001):  # Blender agrees with the handles as they are
        for curve in curves(holder):
            curve.update()


def test_corners_stay_corners():
    holder = set_keys(animate(prop()), interpolation="LINEAR")
    assert_converts(holder, "QUATERNION")
    assert {key.handle_left_type for key in keys(holder) if key.co.x == 11} == {"FREE"}


@pytest.mark.parametrize("smoothing", ["NONE", "CONT_ACCEL"])
@pytest.mark.parametrize("mode", ["ZYX", "AXIS_ANGLE", "QUATERNION"])
def test_automatic_handles_stay_automatic(mode, smoothing):
    size = 0.1 if mode == "QUATERNION" else 1
    steps = {1: 0, 6: 30, 20: 80, 27: 150, 33: 150, 45: 20}
    holder = animate(prop(), {frame: (0, 0, z * size) for frame, z in steps.items()})
    for curve in curves(holder):
        curve.auto_smoothing = smoothing
        curve.update()
    assert_converts(holder, mode)
    assert key_times(holder) == list(steps)
    assert {key.handle_right_type for key in keys(holder)} == {"AUTO_CLAMPED"}


def test_a_hold_stays_automatic_beside_a_big_move():
    poses = {1: (20, 30, 40), 8: (20, 30, 40), 15: (20, 30, 40), 40: (-70, 60, -90)}
    holder = animate(prop(), poses)
    assert_converts(holder, "QUATERNION")
    assert {key.handle_right_type for key in keys(holder) if key.co.x < 15} == {"AUTO_CLAMPED"}


@pytest.mark.parametrize("how", ["FIT", "ORIGINAL"])
def test_stepped_stays_stepped(how):
    holder = set_keys(animate(bone()), interpolation="CONSTANT")
    assert_converts(holder, "QUATERNION", np.arange(0, 40, 0.25), keys=how)
    assert key_times(holder) == list(REACH)
    assert {key.interpolation for key in keys(holder)} == {"CONSTANT"}


def test_one_stepped_channel_among_smooth_ones():
    holder = animate(prop())
    for key in curves(holder)[1].keyframe_points:
        key.interpolation = "CONSTANT"
    assert_converts(holder, "QUATERNION")
    assert len(key_times(holder)) < 16


@pytest.mark.parametrize("interpolation", ["LINEAR", "BEZIER"])
@pytest.mark.parametrize("mode", ["QUATERNION", "YZX"])
def test_dense_input_gains_no_keys(interpolation, mode):
    walk = np.cumsum(np.random.default_rng(3).normal(0, 9, (60, 3)), axis=0)
    holder = set_keys(animate(prop(), dict(enumerate(walk, 1))), interpolation=interpolation)
    assert_converts(holder, mode)
    assert key_times(holder) == list(range(1, 61))


def test_a_wrap_in_a_capture_goes_the_short_way():
    holder = animate(prop(), {1: (9, 0, 170), 2: (9, 0, 179), 3: (9, 0, -179), 4: (9, 0, -170)})
    report = assert_converts(set_keys(holder, interpolation="LINEAR"), "QUATERNION")
    assert degrees_apart(*play(holder, [2, 2.5])[0]) == pytest.approx(1, abs=0.01)
    assert findings(report, "flip_removed")[0].start == 2


def test_original_keys_reports_what_remains():
    holder = animate(prop())
    before = play(holder)
    report = convert("ZXY", holder, keys="ORIGINAL")
    error = degrees_apart(before, play(holder)).max()
    assert key_times(holder) == list(REACH)
    assert 0.1 < error < 15
    assert report.totals()["error"] == pytest.approx(error, abs=0.001)
    assert findings(report, "over_tolerance")


@pytest.mark.parametrize("poses", [REACH, {1: (0, 0, 0), 38: (0, 0, 50)}])
def test_every_frame_is_a_plain_bake(poses):
    holder = animate(prop(), poses)
    assert_converts(holder, "ZYX", keys="EVERY_FRAME", tolerance=0.001)
    assert key_times(holder) == list(range(1, 39))


@pytest.mark.parametrize("tolerance", [0.001, 0.02, 2.0])
def test_other_tolerances(tolerance):
    assert_converts(animate(prop()), "QUATERNION", tolerance=tolerance)


def test_subframes():
    holder = set_keys(
        animate(prop(), {1: (0, 0, 0), 4: (90, 70, -120), 9: (0, 9, 0)}), interpolation="BOUNCE"
    )
    assert_converts(holder, "QUATERNION", np.arange(0, 10, 0.25), subframes=True)
    assert any(time % 1 for time in key_times(holder))


@pytest.mark.parametrize("mode", ["QUATERNION", "AXIS_ANGLE", "XZY"])
@pytest.mark.parametrize("last", [60, 24])
def test_ten_turns_survive(mode, last):
    holder = animate(prop(), {1: (10, 20, 0), last: (10, 20, 3600)})
    with same_motion(holder, np.arange(1, last, 0.25), within=60):  # a lost turn would pass 180°
        assert_converts(holder, mode)


def test_a_spin_too_fast_for_whole_frames_needs_subframes():
    holder = set_keys(animate(prop(), {1: (0, 0, 0), 6: (0, 0, 3600)}), interpolation="LINEAR")
    assert_left(holder, "QUATERNION", "too_fast")
    assert_converts(holder, "QUATERNION", np.arange(1, 6, 0.25), subframes=True)


def test_direction_and_winding_survive():
    holder = animate(prop(), {1: (0, 0, 376), 30: (0, 0, 132)})
    assert_converts(holder, "AXIS_ANGLE")
    assert key_degrees(holder)[:, 0] == pytest.approx([376, 132], abs=1e-3)
    assert_converts(holder, "ZXY")
    assert key_degrees(holder)[:, 2] == pytest.approx([376, 132], abs=1e-3)
    assert_converts(holder, "QUATERNION")
    assert_converts(holder, "XYZ")
    assert np.diff(key_degrees(holder)[[0, -1], 2]) == pytest.approx(-244, abs=1e-3)


def test_a_somersault_goes_straight_through_gimbal_lock():
    holder = animate(bone("QUATERNION"), {1 + 12 * i: (0, 90 * i, 0) for i in range(5)})
    assert_converts(holder, "XYZ")
    assert key_degrees(holder)[-1] == pytest.approx([0, 360, 0], abs=0.01)


@pytest.mark.parametrize("interpolation", EASINGS)
@pytest.mark.parametrize("easing", ["EASE_IN", "EASE_OUT", "EASE_IN_OUT"])
def test_every_easing(interpolation, easing):
    holder = set_keys(animate(prop(), DUCK), interpolation=interpolation, easing=easing)
    assert_converts(holder, "QUATERNION")


def test_channels_keyed_apart_or_not_at_all():
    holder = animate(bone(), {3: (10, 33, 0), 19.5: (85, 33, 0), 44: (-5, 33, 0)}, index=0)
    animate(holder, {8: (0, 33, -20), 31: (0, 33, 80)}, index=2)
    times = key_times(holder)
    assert_converts(holder, "YXZ", np.union1d(FRAMES, times))
    assert set(times) <= set(key_times(holder))


def test_non_unit_quaternions_and_sign_flips():
    values = {1: (2, 0.4, 0, 0.2), 15: (0.2, 0.1, 0.3, -0.1), 40: (-0.9, 0.2, -0.4, 0.1)}
    assert_converts(key_values(prop(mode="QUATERNION"), values), "XYZ")


def test_keys_before_zero_and_outside_the_scene():
    holder = animate(prop(), {-40.25: (0, 0, 0), -7: (50, 60, 70), 300: (-80, 10, 0)})
    assert_converts(holder, "QUATERNION", np.r_[-40.25, np.arange(-42.0, 303)])


def test_keys_far_along_the_timeline():
    holder = animate(prop(), {frame + 200_000: pose for frame, pose in REACH.items()})
    assert_converts(holder, "QUATERNION", FRAMES + 200_000)


@pytest.mark.parametrize("count", [5, 6, 7])
def test_two_keys_on_one_frame(count):
    holder = animate(prop(), {10 * i: (20 * i, -15 * i, 9 * i) for i in range(count)})
    for curve in curves(holder):
        curve.keyframe_points[3].co.x = 20
        curve.keyframe_points.handles_recalc()
    assert_converts(holder, "QUATERNION")


def test_ungrouped_curves_stay_ungrouped():
    holder = animate(bone())
    bag = containers(holder.id_data.animation_data.action)[0]
    for group in list(bag.groups):
        bag.groups.remove(group)
    assert_converts(holder, "QUATERNION")
    assert not len(bag.groups)


@pytest.mark.parametrize("mode", MODES[1:])
def test_a_posed_bone_without_animation(mode):
    holder = bone()
    holder.rotation_euler = (0.3, 2.0, -4.0)
    assert assert_converts(holder, mode, [1.0]).tracks[0].action is None


def test_a_single_key_has_its_handles_beside_it():
    holder = animate(prop(), {30: (10, 20, 30)})
    assert_converts(holder, "QUATERNION")
    assert all((key.handle_left - key.co).length < 2 for key in keys(holder))


def test_names_are_only_text():
    names = (
        "leg",
        "leg.R",
        'say "hi"]',
        "back\\slash",
        "右足",
        "rotation_quaternion",
        "a.rotation_euler",
    )
    bones = [
        animate(b, (REACH, DUCK)[i % 2]) for i, b in enumerate(armature(bones=names).pose.bones)
    ]
    with same_motion(bones):
        convert("QUATERNION", bones[1:])
    assert [b.rotation_mode for b in bones] == ["XYZ"] + ["QUATERNION"] * 6


def test_key_selection_is_kept():
    holder = animate(prop())
    for key in keys(holder):
        key.select_control_point = key.co.x in (11, 24)
    convert("QUATERNION", holder)
    assert all(key.select_control_point == (11 <= key.co.x <= 24) for key in keys(holder))


@pytest.mark.parametrize("other", ["QUATERNION", "ZXY", "AXIS_ANGLE"])
def test_there_and_back_five_times_does_not_pile_up_keys(other):
    holder, counts = animate(prop()), []
    for _ in range(5):
        assert_converts(holder, other)
        assert_converts(holder, "XYZ")
        counts.append(len(key_times(holder)))
    assert max(counts) <= counts[0] + 2, counts


def test_a_bake_can_be_taken_back_but_generated_keys_of_others_stay():
    holder = animate(prop())
    convert("QUATERNION", holder, keys="EVERY_FRAME")
    assert_converts(holder, "XYZ", tolerance=0.5)
    assert len(key_times(holder)) < 12
    other = set_keys(animate(prop(), {f: (f, f, f) for f in range(1, 9)}), type="GENERATED")
    assert_converts(other, "QUATERNION")
    assert key_times(other) == list(range(1, 9))


@pytest.mark.parametrize("mode", [None, "QUATERNION"])
def test_reduce_makes_a_capture_editable(mode):
    time = np.arange(1, 61)
    angles = 50 * np.sin(time[:, None] / (9, 14, 6)) + np.random.default_rng(1).normal(
        0, 0.05, (60, 3)
    )
    holder = set_keys(
        animate(prop(), dict(zip(time.tolist(), angles, strict=True))), interpolation="LINEAR"
    )
    with same_motion(holder, within=0.5):
        convert(mode, holder, reduce=True, tolerance=0.5)
    assert holder.rotation_mode == (mode or "XYZ")
    assert len(key_times(holder)) <= 12
    assert {key.type for key in keys(holder)} == {"KEYFRAME"}
    assert all(key.handle_left_type != "FREE" for key in keys(holder) if 1 < key.co.x < 60)


def test_reduce_leaves_what_it_cannot_improve():
    holder = animate(prop())
    before = snapshot()
    convert(None, holder, reduce=True)
    assert snapshot() == before


def test_a_quaternion_sign_flip_on_neighbouring_frames():
    holder = key_values(
        prop(mode="QUATERNION"), {1: about_z(10), 2: about_z(20, -1), 3: about_z(30)}
    )
    assert_converts(holder, "XYZ")
    assert key_degrees(holder)[:, 2] == pytest.approx([10, 20, 30], abs=1e-3)
