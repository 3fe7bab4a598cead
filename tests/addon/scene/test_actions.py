"""Every action that can play on a bone follows it, and other users keep their motion."""

import bpy
import numpy as np
import pytest
from stage import (
    DUCK,
    REACH,
    SLOTTED,
    animate,
    armature,
    assert_converts,
    assert_left,
    bone,
    containers,
    convert,
    curves,
    degrees_apart,
    enter_tweak_mode,
    findings,
    give,
    key_values,
    link,
    load,
    new_file,
    play,
    play_action,
    prop,
    same_motion,
    save,
    shelve,
    snapshot,
    strip,
)

from respin.addon import api


def assert_actions_follow(holder, actions, mode="QUATERNION", targets=None):
    before = [play_action(holder, action) for action in actions]
    report = convert(mode, targets or holder)
    assert holder.rotation_mode == mode, report.findings
    for action, poses in zip(actions, before, strict=True):
        assert curves(holder, action)
        assert degrees_apart(poses, play_action(holder, action)).max() <= 0.1005
    return report


def test_unassigned_stashed_muted_and_asset_actions():
    holder = bone()
    loose = shelve(animate(holder), "Loose")
    pose = shelve(animate(holder, {1: (30, 40, 50)}), "Pose")
    pose.asset_mark()
    muted = strip(animate(holder, DUCK), "Muted", mute=True).action
    stashed = strip(animate(holder), "Stashed").action
    holder.id_data.animation_data.nla_tracks[-1].mute = True
    active = animate(holder, DUCK).id_data.animation_data.action
    report = assert_actions_follow(holder, [loose, pose, muted, stashed, active])
    assert report.totals()["actions"] == len(bpy.data.actions) == 5
    assert pose.asset_data


def test_strips_inside_a_meta_strip():
    holder = animate(prop())
    strip(holder, "Inner")
    holder.select_set(True)
    window = bpy.context.window_manager.windows[0]
    area = window.screen.areas[0]
    area.type = "NLA_EDITOR"
    with bpy.context.temp_override(window=window, area=area):
        bpy.ops.nla.meta_add()
    assert holder.animation_data.nla_tracks[0].strips[0].type == "META"
    assert_converts(holder, "QUATERNION")


@pytest.mark.parametrize("settings", [{"scale": 2.7}, {"use_reverse": True, "repeat": 1.5}])
def test_retimed_strips(settings):
    holder = animate(bone())
    strip(holder, "Slow", start=4, **settings)
    assert_converts(holder, "ZXY", np.arange(0.0, 110))


def test_tweak_mode_converts_the_hidden_active_action_too():
    holder = animate(prop())
    tweaked = strip(holder, "Tweaked", start=9)
    data = animate(holder, DUCK).animation_data
    with same_motion(holder):
        enter_tweak_mode(holder, tweaked)
        assert_converts(holder, "QUATERNION")
        assert data.use_tweak_mode
        data.use_tweak_mode = False


def test_a_blend_is_measured_in_tweak_mode_without_disturbing_it():
    holder = animate(prop())
    tweaked = strip(holder, "Base")
    strip(animate(holder, DUCK), "Layer", blend_type="ADD")
    enter_tweak_mode(holder, tweaked)
    users = [action.users for action in bpy.data.actions]
    assert_left(holder, "QUATERNION", "nla")
    assert holder.animation_data.use_tweak_mode
    assert [action.users for action in bpy.data.actions] == users


def test_one_axis_curves_shared_by_rigs_in_different_poses():
    first, second = animate(bone(), index=0), bone(name="Twin")
    animate(first, {1: (0, 0, 0)}, index=2)
    action = first.id_data.animation_data.action
    for holder in (first, second):
        holder.id_data.animation_data_create().nla_tracks.new().strips.new(
            "Clip", 1, action
        ).mute = True
    give(first.id_data, None)
    first.rotation_euler, second.rotation_euler = (0, 0, 0), (0.5, 0, 0.7)
    before = play_action(second, action)
    second.rotation_euler = (0.5, 0, 0.7)
    convert("ZYX")
    own = second.id_data.animation_data.nla_tracks[0].strips[0].action
    assert degrees_apart(before, play_action(second, own)).max() <= 0.1


@pytest.mark.parametrize("index", [-1, 0])
def test_action_constraint(index):
    rig = armature(bones=("lever", "finger"))
    lever, finger = rig.pose.bones
    action = shelve(animate(finger, DUCK, index), "Curl")
    finger.rotation_euler = (0.1, 0.2, 0.3)  # the constraint ignores this for unkeyed channels
    constraint = finger.constraints.new("ACTION")
    give(constraint, action)
    constraint.use_eval_time, constraint.frame_start, constraint.frame_end = True, 2, 36
    key_values(constraint, {1: 0.0, 50: 1.0}, name="eval_time")
    with same_motion([lever, finger]):
        assert not convert("QUATERNION").left_alone


def test_objects_in_other_scenes():
    holder = animate(prop())
    bpy.data.scenes.new("Other").collection.objects.link(holder)
    before = play(holder)
    bpy.context.scene.collection.objects.unlink(holder)
    convert("QUATERNION")
    bpy.context.scene.collection.objects.link(holder)
    assert holder.rotation_mode == "QUATERNION"
    assert degrees_apart(before, play(holder)).max() <= 0.1


@pytest.mark.skipif(not SLOTTED, reason="slots came with Blender 4.4")
def test_each_slot_follows_its_own_user():
    one, two = animate(prop("One")), prop("Two", "ZYX")
    two.animation_data_create().action = action = one.animation_data.action
    two.animation_data.action_slot = action.slots.new("OBJECT", "Two")
    animate(two, DUCK)
    with same_motion([one, two]):
        convert("QUATERNION", one)
        convert("YXZ", two)
    assert len(bpy.data.actions) == 1
    one.animation_data.action = None
    convert("XYZ", one)  # an unassigned slot is known by its name
    assert {c.data_path for c in containers(action)[0].fcurves} == {"rotation_euler"}


def twins(mode="XYZ"):
    first, second = animate(bone()), bone(mode, "Twin")
    give(second.id_data, first.id_data.animation_data.action)
    return first, second


def test_users_that_change_alike_go_on_sharing():
    pair = list(twins())
    with same_motion(pair):
        convert("QUATERNION")
    assert len(bpy.data.actions) == 1


def test_a_user_that_differs_gets_a_copy():
    pair = list(twins("ZYX"))
    with same_motion(pair):
        report = convert("QUATERNION")
    assert len(bpy.data.actions) == 2
    assert findings(report, "action_copied")


def test_unkeyed_channels_make_users_differ():
    first, second = animate(bone(), index=0), bone(name="Twin")
    give(second.id_data, first.id_data.animation_data.action)
    second.rotation_euler = (0, -1, 0.5)
    with same_motion([first, second]):
        convert("QUATERNION")


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_a_user_outside_the_selection_keeps_its_motion_and_its_action(mode):
    first, second = twins(mode)
    action = second.id_data.animation_data.action
    with same_motion([first, second]):
        convert("QUATERNION", first)
    assert (first.rotation_mode, second.rotation_mode) == ("QUATERNION", mode)
    assert second.id_data.animation_data.action == action


def test_a_copied_strip_keeps_its_timing():
    first, second = twins()
    made = strip(first, "Shared", start=7, scale=2, action_frame_start=5)
    timing = made.frame_start, made.frame_end, made.action_frame_start, made.action_frame_end
    with same_motion([first, second]):
        convert("QUATERNION", first)
    assert made.action.name != "Shared"
    assert timing == (
        made.frame_start,
        made.frame_end,
        made.action_frame_start,
        made.action_frame_end,
    )


@pytest.mark.parametrize("assigned", [True, False])
def test_a_stray_assignment_to_a_mesh_does_not_block_the_rig(assigned):
    holder = animate(bone())
    action = holder.id_data.animation_data.action if assigned else shelve(holder, "Stray")
    give(prop("Mesh", data=bpy.data.meshes.new("Mesh")), action)
    assert_actions_follow(holder, [action])
    assert len(bpy.data.actions) == 1


def test_an_unassigned_action_goes_to_the_rig_with_most_of_its_bones():
    full = armature("Full", ("arm", "leg"))
    for holder in full.pose.bones:
        animate(holder)
    action = shelve(full, "Walk")
    convert("ZYX", bone(name="Part"))
    assert_actions_follow(full.pose.bones[0], [action])
    assert len(bpy.data.actions) == 1


def test_an_action_that_fits_two_different_rigs_is_reported_and_serves_both():
    first, second = twins("ZYX")
    give(second.id_data, None)
    action = shelve(first, "Either")
    before = play_action(second, action)
    report = assert_actions_follow(first, [action], targets=[first, second])
    (finding,) = findings(report, "ambiguous_action")
    assert "Rig" in finding.message and "Twin" in finding.message
    copy = bpy.data.actions["Either.Twin"]
    assert copy.use_fake_user
    assert degrees_apart(before, play_action(second, copy)).max() <= 0.1


def test_an_object_action_that_names_no_owner_is_reported():
    other = animate(prop("Gone"))
    shelve(other, "Orphan")
    bpy.data.objects.remove(other)
    assert findings(convert("QUATERNION", prop()), "unmatched_action")[0].action == "Orphan"


def test_curves_of_bones_that_are_gone_are_left():
    rig = armature(bones=("arm", "tail"))
    for holder in rig.pose.bones:
        animate(holder)
    lost = curves(rig.pose.bones["tail"])
    for curve in lost:
        curve.data_path = 'pose.bones["gone"].rotation_euler'
    assert not convert("QUATERNION").left_alone
    assert [len(curve.keyframe_points) for curve in lost] == [len(REACH)] * 3


def test_a_bone_found_by_its_number_is_left():
    holder = animate(bone())
    for curve in curves(holder):
        curve.data_path = "pose.bones[0].rotation_euler"
    assert_left(holder, "QUATERNION", "odd_path")


@pytest.fixture
def library(tmp_path):
    rig = armature(bones=("arm", "hand"))
    shelve(animate(rig.pose.bones["hand"]), "Grip")
    path = save(tmp_path / "rig.blend")
    new_file()
    return path


def test_an_override_converts_and_survives_reloading(library, tmp_path):
    arm, hand = link(library).pose.bones
    animate(arm)
    hand.rotation_euler = (0.4, 0.5, 0.6)
    before = play([arm, hand])
    assert not convert("QUATERNION").left_alone
    load(save(tmp_path / "shot.blend"))
    bones = list(bpy.data.objects["Rig", None].pose.bones)
    assert {b.rotation_mode for b in bones} == {"QUATERNION"}
    assert degrees_apart(before, play(bones)).max() <= 0.1


def test_a_linked_rig_is_left(library):
    assert_left(link(library, override=False).pose.bones[0], "QUATERNION", "linked")


def test_a_read_only_action_leaves_its_bone_unless_forced(library):
    rig = link(library)
    give(rig, link(library, kind="actions", name="Grip"))
    arm, hand = rig.pose.bones
    assert_left(hand, "QUATERNION", "read_only")
    assert_converts(arm, "QUATERNION")
    assert_converts(hand, "QUATERNION", force=True)
    assert not rig.animation_data.action.library


def test_an_action_from_a_missing_library_leaves_the_rig(library, tmp_path):
    give(armature(bones=("arm", "hand")), link(library, kind="actions", name="Grip"))
    shot = save(tmp_path / "shot.blend")
    library.unlink()
    load(shot)
    before = snapshot()
    report = api.convert(api.ConvertOptions(mode="QUATERNION", force=True))
    assert {finding.cause for finding in report.left_alone} == {"missing_library"}
    assert snapshot() == before
