"""The proof sees a change wherever and whenever the file can show it."""

import bpy
import numpy as np
import pytest
from stage import (
    DUCK,
    add_modifier,
    animate,
    armature,
    assert_left,
    bone,
    convert,
    curves,
    drive,
    findings,
    give,
    key_values,
    prop,
    shelve,
    snapshot,
    strip,
)
from world import chain, constrain, difference, same_scene, shape_key, shown

from respin.addon import api
from respin.addon.proof import plays

ABOUT_Z = {"transform_type": "ROT_Z", "transform_space": "WORLD_SPACE"}


def gear(start=1, end=40):
    """It overshoots 180° between its keys, which an Auto Euler variable follows in Euler only."""
    wheel = key_values(prop("Gear"), {start: (0, 0, 0), end: (0, 0, np.radians(170))})
    curves(wheel)[2].keyframe_points[0].interpolation = "BACK"
    return wheel


def follower(wheel, name="Follower"):
    obj = prop(name)
    drive(obj, "location", 0, wheel, **ABOUT_Z)
    return obj


def move_to(collection, *objects):
    for obj in objects:
        bpy.context.scene.collection.objects.unlink(obj)
        collection.objects.link(obj)


def disabled(*objects):
    for obj in objects:
        obj.hide_viewport = True


def excluded(*objects):
    group = bpy.data.collections.new("Excluded")
    bpy.context.scene.collection.children.link(group)
    move_to(group, *objects)
    bpy.context.view_layer.layer_collection.children[0].exclude = True


def instanced(*objects):
    group, instance = bpy.data.collections.new("Group"), prop("Instance")
    move_to(group, *objects)
    instance.instance_type, instance.instance_collection = "COLLECTION", group


def in_another_scene(*objects):
    move_to(bpy.data.scenes.new("Other").collection, *objects)


@pytest.mark.parametrize("hide", [disabled, excluded, instanced, in_another_scene])
@pytest.mark.parametrize("both", [False, True])
def test_what_is_out_of_sight_counts(hide, both):
    wheel = gear()
    hide(follower(wheel), *[wheel] * both)
    report = assert_left(wheel, "QUATERNION", "driver")
    assert "Follower would move by 6.28" in report.left_alone[0].message


def test_a_shape_key_counts():
    wheel = gear()
    drive(shape_key(), "value", -1, wheel, **ABOUT_Z)
    assert "would change by 6.28" in assert_left(wheel, "ZXY", "driver").left_alone[0].message


def test_a_value_in_a_material_counts():
    wheel, material = gear(), bpy.data.materials.new("Paint")
    shape_key().id_data.user.materials.append(material)
    drive(material, "line_color", 0, wheel, **ABOUT_Z)
    assert "Paint" in assert_left(wheel, "ZXY", "driver").left_alone[0].message


def scene_setting(wheel):
    drive(bpy.context.scene, "gravity", 0, wheel, **ABOUT_Z)


def scale_alone(wheel):
    rig = armature()
    drive(rig.pose.bones[0], "scale", 0, wheel, **ABOUT_Z)
    express(rig, "5 + {} / 2")


def switch_that_also_starts_on_its_threshold(wheel):
    lamp = prop("Lamp")
    drive(lamp, "hide_render", -1, wheel, **ABOUT_Z)
    express(lamp, "{} < 0")


def express(obj, expression):
    driver = obj.animation_data.drivers[0].driver
    driver.type, driver.expression = "SCRIPTED", expression.format(driver.variables[0].name)


def driven_control(wheel):
    rig = armature(bones=("control", "arm"))
    rig.data.bones["control"].use_deform = False
    drive(rig.pose.bones["control"], "location", 0, wheel, **ABOUT_Z)
    return rig


def bone_that_only_a_hook_uses(wheel):
    shape_key()
    hook = bpy.data.objects["Face"].modifiers.new("Hook", "HOOK")
    hook.object, hook.subtarget = driven_control(wheel), "control"


def rig_in_rest_position(wheel):
    rig = driven_control(wheel)
    rig.data.bones["control"].use_deform, rig.data.pose_position = True, "REST"


def other_action_of_the_follower(wheel):
    rig = driven_control(wheel)
    constraint = constrain(rig.pose.bones["arm"], "COPY_LOCATION", rig.pose.bones["control"])
    for influence, name in ((1, "Holding"), (0, "Free")):
        key_values(constraint, {1: influence, 40: influence}, name="influence")
        action = shelve(animate(rig.pose.bones["arm"]), name)
    give(rig, action)


@pytest.mark.parametrize(
    "build",
    [
        scene_setting,
        scale_alone,
        switch_that_also_starts_on_its_threshold,
        bone_that_only_a_hook_uses,
        rig_in_rest_position,
        other_action_of_the_follower,
    ],
)
def test_less_obvious_things_count(build):
    wheel = gear()
    build(wheel)
    positions = [rig.pose_position for rig in bpy.data.armatures]
    assert_left(wheel, "QUATERNION", "driver")
    assert [rig.pose_position for rig in bpy.data.armatures] == positions


def test_a_scenes_driver_is_played_as_the_job_leaves_it():
    wheel = animate(prop("Wheel", "ZXY"))
    scene_setting(wheel)
    assert convert("XYZ", wheel).changed
    assert (
        bpy.context.scene.animation_data.drivers[0].driver.variables[0].targets[0].rotation_mode
        == "ZXY"
    )


def test_a_rig_in_edit_mode_is_said_not_to_play():
    wheel = gear()
    driven_control(wheel)
    bpy.ops.object.mode_set(mode="EDIT")
    (warning,) = findings(convert("QUATERNION", wheel), "not_played")
    assert warning.severity == "warning" and "Rig is in Edit Mode" in warning.message


def test_an_action_that_is_not_assigned_counts():
    wheel = gear()
    shelve(wheel, "Overshoot")
    animate(wheel, DUCK)
    strip(wheel, "Duck")
    track = wheel.animation_data.nla_tracks.new()
    track.strips.new("Stashed", 1, bpy.data.actions["Overshoot"])
    track.mute = True
    follower(wheel)
    assert 'in "Overshoot"' in assert_left(wheel, "QUATERNION", "driver").left_alone[0].message


def test_keys_beyond_the_scene_count():
    wheel = gear(300, 340)
    follower(wheel)
    assert_left(wheel, "QUATERNION", "driver")


def shaken(name="Lamp"):
    lamp = animate(prop(name), {1: (10, 20, 30)})
    add_modifier(curves(lamp)[:1], "NOISE", scale=10)
    return lamp


def test_frames_that_time_remapping_brings_in():
    lamp, scene = shaken(), bpy.context.scene
    scene.render.frame_map_old = 300
    with same_scene():
        assert convert("QUATERNION", lamp).changed


def test_frames_that_a_camera_marker_brings_in():
    lamp, scene = shaken(), bpy.context.scene
    scene.timeline_markers.new("Cut", frame=200).camera = prop(
        "Eye", data=bpy.data.cameras.new("Eye")
    )
    with same_scene(range(1, 201)):
        assert convert("QUATERNION", lamp).changed


def test_frames_of_the_scene_that_instances_it():
    lamp = shaken()
    instanced(lamp)
    bpy.context.scene.frame_end = 200
    with same_scene():
        assert convert("QUATERNION", lamp).changed


def test_frames_that_a_loop_brings_in():
    obj = prop()
    strip(animate(obj, {1: (0, 0, 0), 9: (0, 0, 0), 12: (60, 0, 0)}), "Base")
    animate(obj, {1: (0, 0, 0), 3: (0, 0, 0), 6: (0, 0, 40), 9: (0, 0, 0), 12: (0, 0, 0)})
    add_modifier(curves(obj), "CYCLES")
    obj.animation_data.action_blend_type = "COMBINE"
    assert_left(obj, "QUATERNION", "nla")


def test_an_action_constraint_on_an_object():
    """Blender evaluates it on a blank object, whose zero delta quaternion is a half turn."""
    door = animate(prop("Door"))
    action = shelve(door, "Open")
    door.rotation_euler = 0, 0, 0
    constraint = constrain(door, "ACTION", action=action, use_eval_time=True, eval_time=0.5)
    constraint.frame_start, constraint.frame_end = 1, 38
    if hasattr(constraint, "action_slot"):
        constraint.action_slot = action.slots[0]
    with same_scene():
        convert("QUATERNION", door)


def test_reducing_does_not_respell_what_a_driver_reads():
    wheel = animate(prop("Wheel"), {f: (2 * f, 90, f) for f in range(1, 41)})
    drive(prop("Follower"), "rotation_euler", 2, wheel, data_path="rotation_euler[0]")
    with same_scene():
        convert(None, wheel, reduce=True)


def test_fix_leaves_a_flip_whose_repair_moves_a_driven_object():
    wheel = animate(prop("Wheel"), {1: (0, 0, 179), 2: (0, 0, -179), 10: (0, 0, -100)})
    twin = prop("Twin")
    give(twin, wheel.animation_data.action)
    follower(twin)
    before = snapshot()
    report = api.fix()
    assert "Follower" in report.left_alone[0].message and snapshot() == before


def test_the_figures_are_the_true_ones_and_say_where():
    rig = chain(2)
    for holder in rig.pose.bones:
        animate(holder)
    before = shown()
    totals = convert("XYZ", api.with_bones(rig)).totals()
    true = difference(before, shown())
    assert true.degrees > 0.02
    assert totals["scene_error"] == pytest.approx(true.degrees, rel=0.25)
    assert totals["scene_shift"] == pytest.approx(true.distance, rel=0.02)
    assert totals["scene_error_at"].startswith('Rig / 1 in "RigAction" at frame ')
    assert totals["scene_shift_at"].startswith('Rig / 1 in "RigAction" at frame ')


def test_playing_and_composing_agree():
    figures = []
    for played in (False, True):
        rig = chain(3, f"Rig {played}")
        for holder in rig.pose.bones:
            animate(holder)
        if played:
            constrain(rig.pose.bones[2], "LIMIT_SCALE")
        report = convert("XYZ", api.with_bones(rig), tolerance=0.5)
        figures.append((report.scene_error.amount, report.scene_shift.amount))
    assert figures[0] == pytest.approx(figures[1], rel=0.01)


def test_verifying_curves_only_says_so():
    report = convert("QUATERNION", animate(bone()), verify="CURVES")
    assert len(findings(report, "not_played")) == 1
    assert report.totals()["scene_error"] is report.totals()["scene_shift"] is None


def test_a_sampled_scene_says_so(monkeypatch):
    holder = animate(bone())
    constrain(holder, "LIMIT_SCALE")
    assert not findings(convert("QUATERNION", holder), "sampled")
    monkeypatch.setattr(plays, "MOST_FRAMES", 100)
    bpy.context.scene.frame_end = 20_000
    (note,) = findings(convert("ZXY", holder), "sampled")
    assert "100 of its 20,000 frames" in note.message


def test_no_figure_is_given_if_every_frame_was_meant_to_change():
    noise = np.random.default_rng(1).normal(0, 1, (61, 3))
    animate(bone(), {frame: noise[frame] + frame for frame in range(1, 61)})
    assert api.clean(api.CleanOptions(smooth=4, frames=(10, 40))).scene_error.amount < 0.01
    report = api.clean(api.CleanOptions(smooth=2))
    assert report.changed and report.scene_error is report.scene_shift is None


def test_no_figure_is_given_for_a_bone_that_a_smoothed_parent_carries():
    rig = chain(2, mode="XYZ")
    noise = np.random.default_rng(1).normal(0, 1, (61, 3))
    animate(rig.pose.bones[0], {frame: noise[frame] + frame for frame in range(1, 61)})
    animate(rig.pose.bones[1], dict.fromkeys(range(1, 61), (10, 0, 0)))
    report = api.clean(api.CleanOptions(smooth=2, reduce=True))
    assert report.totals()["bones"] == 2
    assert report.scene_error is report.scene_shift is None


def test_a_loop_may_change_on_frames_that_only_another_scene_has():
    walker, other = bone(), bone(name="Other")
    add_modifier(curves(animate(walker, {1: (0, 0, 0), 9: (50, 40, 0), 17: (0, 0, 0)})), "CYCLES")
    for holder in (walker, animate(other)):
        constrain(holder, "LIMIT_SCALE")
    in_another_scene(other.id_data)
    bpy.context.scene.frame_end = 17
    report = api.slerp()
    assert len(report.changed) == 2 and not report.left_alone
