import bpy
import numpy as np
import pytest
from stage import (
    DUCK,
    REACH,
    animate,
    assert_converts,
    assert_left,
    bone,
    containers,
    convert,
    curves,
    degrees_apart,
    findings,
    give,
    key_values,
    play,
    prop,
    same_motion,
    shelve,
)

from respin.addon import api


@pytest.mark.parametrize("mode", ["QUATERNION", "ZYX"])
def test_a_muted_channel_does_not_start_to_play_and_is_named(mode):
    holder = animate(bone())
    curves(holder)[1].mute = True
    report = assert_converts(holder, mode)
    assert any("rotation_euler[1]" in finding.message for finding in report.findings)


@pytest.mark.parametrize("by_group", [False, True])
def test_a_muted_rotation_stays_muted_and_is_right_once_unmuted(by_group):
    holder = animate(bone())
    before = play(holder)

    def mute(state):
        for curve in curves(holder):
            (curve.group if by_group else curve).mute = state
        holder.id_data.animation_data.action.update_tag()

    mute(True)
    assert_converts(holder, "QUATERNION")
    mute(False)
    assert degrees_apart(before, play(holder)).max() <= 0.1


@pytest.mark.parametrize("mode", ["QUATERNION", "YZX"])
def test_locks_groups_and_colours_stay(mode):
    holder = animate(bone())
    group = curves(holder)[0].group
    group.name, group.color_set, group.lock = "Left arm", "THEME04", True
    for curve in curves(holder):
        curve.lock = True
    holder.lock_rotation = (True, False, True)
    assert_converts(holder, mode)
    state = {(c.lock, c.group.name, c.group.color_set, c.group.lock) for c in curves(holder)}
    assert state == {(True, "Left arm", "THEME04", True)}
    assert holder.lock_rotation[:] == (True, False, True)


def test_sampled_points():
    holder = animate(prop())
    for curve in curves(holder):
        curve.convert_to_samples(1, 38)
    assert_converts(holder, "QUATERNION")


def test_idle_curves_in_the_way_are_named():
    holder = animate(bone())
    holder.rotation_mode = "QUATERNION"
    report = assert_converts(animate(holder, DUCK), "XYZ")
    assert "rotation_euler[2]" in findings(report, "curve_removed")[0].message


def test_idle_curves_alone_are_muted_not_removed():
    holder = animate(bone())
    holder.rotation_mode = "QUATERNION"
    assert findings(assert_converts(holder, "XYZ"), "curve_muted")
    assert [curve.mute for curve in curves(holder)] == [True] * 3


def key_mode(holder, frame, mode):
    key_values(holder, {frame: mode}, name="rotation_mode")
    for key in curves(holder, name="rotation_mode")[0].keyframe_points:
        key.interpolation = "CONSTANT"  # which Blender 4.4 does not see to itself


@pytest.mark.parametrize("target", ["XYZ", "QUATERNION", "YXZ"])
def test_a_keyed_mode_comes_out_as_one_mode(target):
    holder = bone()
    key_mode(holder, 1, "XYZ")
    animate(holder, {1: (0, 0, 0), 20: (60, 30, -40)})
    key_mode(holder, 20, "QUATERNION")
    animate(holder, {20: (60, 30, -40), 45: (-20, 50, 70)})
    frames = np.arange(0.0, 50)
    play(holder, frames)
    assert api.check().findings[0].cause == api.slerp().left_alone[0].cause == "keyed_mode"
    assert_converts(holder, target, frames)
    assert not curves(holder, name="rotation_mode")


def test_mode_keys_that_are_interpolated():
    holder = animate(prop(mode="QUATERNION"), DUCK)
    holder.rotation_mode = "XYZ"
    action = animate(holder).animation_data.action
    curve = containers(action)[0].fcurves.new("rotation_mode")
    for frame, mode in ((5, 1), (30, 0)):  # XYZ, then quaternion as soon as it drops below 1
        curve.keyframe_points.insert(frame, mode).interpolation = "LINEAR"
    bpy.context.scene.frame_set(7)  # on the frame of a switch, Blender shows the old mode's pose
    assert_converts(holder, "ZYX", np.arange(7.0, 50))


def test_each_action_keys_its_own_mode():
    holder = bone()
    key_mode(holder, 1, "ZYX")
    first = shelve(animate(holder), "First")
    give(holder.id_data, first)
    before = play(holder)
    give(holder.id_data, None)
    key_mode(holder, 1, "QUATERNION")
    assert_converts(animate(holder, DUCK), "QUATERNION")
    give(holder.id_data, first)
    assert degrees_apart(before, play(holder)).max() <= 0.1
    assert holder.rotation_mode == "QUATERNION"
    paths = {c.data_path for a in bpy.data.actions for c in containers(a)[0].fcurves}
    assert paths == {holder.path_from_id("rotation_quaternion")}


@pytest.mark.parametrize("animated", [False, True])
@pytest.mark.parametrize(
    ("old", "new"), [("XYZ", "QUATERNION"), ("XYZ", "ZXY"), ("QUATERNION", "YZX")]
)
def test_delta_rotation(old, new, animated):
    holder = animate(prop(mode=old), REACH)
    holder.delta_rotation_euler, holder.delta_rotation_quaternion = (
        (0.5, 0.6, 0.7),
        (0.6, 0, 0.8, 0),
    )
    if animated:
        animate(holder, DUCK, delta=True)
    assert_converts(holder, new)


def test_axis_angle_has_no_delta():
    holder = animate(prop())
    holder.delta_rotation_euler = (0, 0, 0.5)
    assert_left(holder, "AXIS_ANGLE", "delta")
    report = convert("AXIS_ANGLE", holder, force=True)
    assert findings(report, "forced")[0].change == pytest.approx(np.degrees(0.5), abs=0.2)
    with same_motion(holder):  # the idle Euler delta must not come alive
        convert("XYZ", holder)
