"""Constraints, drivers and NLA blends that depend on a rotation mode."""

import bpy
import numpy as np
import pytest
from stage import (
    DUCK,
    about_z,
    animate,
    assert_converts,
    assert_left,
    bone,
    convert,
    curves,
    degrees_apart,
    drive,
    findings,
    key_values,
    play,
    prop,
    same_motion,
    strip,
)

CONSTRAINTS = {
    "LIMIT_ROTATION": {"use_limit_y": True, "min_y": -0.2, "max_y": 0.3},
    "COPY_ROTATION": {"use_z": False, "invert_x": True},
    "TRANSFORM": {
        "map_from": "ROTATION",
        "map_to": "ROTATION",
        "from_max_x_rot": 2,
        "to_max_x_rot": 1,
        "from_max_y_rot": 1,
        "to_max_y_rot": 1,
    },
    "CHILD_OF": {"use_rotation_x": False},
    "PIVOT": {"rotation_range": "X"},
}


def constrained(kind, mode="ZXY"):
    holder = animate(bone(mode))
    constraint = holder.constraints.new(kind)
    for name, value in CONSTRAINTS[kind].items():
        setattr(constraint, name, value)
    if hasattr(constraint, "target"):
        constraint.target = animate(prop("Target", "YZX"), DUCK)
        constraint.target.location = (2, 1, 1)
    bpy.context.view_layer.update()  # Child Of takes its inverse on the first evaluation
    return holder


@pytest.mark.parametrize("kind", ["LIMIT_ROTATION", "COPY_ROTATION", "TRANSFORM"])
@pytest.mark.parametrize(("old", "new"), [("ZXY", "QUATERNION"), ("QUATERNION", "YXZ")])
def test_default_orders_are_pinned(kind, old, new):
    holder = constrained(kind, old)
    with same_motion(holder, within=0.3):
        report = convert(new, tolerance=0.01)
    assert findings(report, "order_pinned") and not report.left_alone


@pytest.mark.parametrize("kind", ["CHILD_OF", "PIVOT"])
def test_constraints_that_cannot_be_pinned(kind):
    assert_left(constrained(kind), "QUATERNION", "constraint")
    assert_converts(constrained(kind, "XYZ"), "QUATERNION")


@pytest.mark.parametrize(
    ("old", "new"), [("ZXY", "QUATERNION"), ("QUATERNION", "ZYX"), ("YXZ", "XZY")]
)
def test_auto_driver_variables_are_pinned(old, new):
    holder, gear = animate(bone(old)), prop("Gear")
    drive(gear, "rotation_euler", 2, holder, transform_type="ROT_X", transform_space="LOCAL_SPACE")
    with same_motion(gear):
        assert_converts(holder, new, tolerance=0.01)


def test_an_auto_variable_that_counts_turns_cannot_be_pinned():
    holder, gear = animate(bone(), {1: (0, 0, 0), 40: (700, 10, 0)}), prop("Gear")
    drive(gear, "location", 0, holder, transform_type="ROT_X", transform_space="LOCAL_SPACE")
    bpy.context.scene.frame_set(40)
    assert gear.location.x == pytest.approx(np.radians(700), abs=1e-3)
    assert_left(holder, "QUATERNION", "driver")


@pytest.mark.parametrize(
    "path",
    [
        'pose.bones["arm"].rotation_euler[1]',
        "pose.bones[0].rotation_euler.y",
        'pose.bones["arm"].rotation_quaternion[0]',
    ],
)
def test_a_driver_that_reads_by_path_leaves_the_bone(path):
    holder = animate(bone())
    drive(prop("Gear"), "location", 0, holder, data_path=path)
    assert "Gear" in assert_left(holder, "QUATERNION", "driver").left_alone[0].message


def test_drivers_are_found_in_materials_shape_keys_and_python():
    holder = animate(prop())
    material = bpy.data.materials.new("Paint")
    if not material.node_tree:
        material.use_nodes = True
    socket = material.node_tree.nodes.new("ShaderNodeValue").outputs[0]
    shape = prop("Face", data=bpy.data.meshes.new("Face")).shape_key_add()
    for owner, name in ((socket, "default_value"), (shape, "value")):
        drive(owner, name, -1, holder, data_path="rotation_euler[0]")
        assert_left(holder, "QUATERNION", "driver")
        owner.driver_remove(name)
    shape.driver_add("value").driver.expression = "bpy.data.objects['Prop'].rotation_euler.x"
    assert_left(holder, "QUATERNION", "driver")


def test_forcing_reports_the_measured_change():
    holder, gear = animate(bone()), prop("Gear")
    drive(gear, "rotation_euler", 2, holder, data_path='pose.bones["arm"].rotation_euler[0]')
    frames = np.arange(1.0, 61)
    before = play(gear, frames)
    (finding,) = findings(assert_converts(holder, "QUATERNION", force=True), "forced")
    assert finding.change == pytest.approx(
        degrees_apart(before, play(gear, frames)).max(), abs=0.01
    )
    assert finding.change > 30


def driven_gear():
    gear = prop("Gear")
    drive(gear, "rotation_euler", 1, animate(prop("Motor")), data_path="rotation_euler[2]")
    return gear


@pytest.mark.parametrize("mode", ["ZXY", "AXIS_ANGLE"])
def test_a_driven_rotation_converts_where_that_is_exact(mode):
    assert_converts(driven_gear(), mode, tolerance=0.001)


def test_a_driven_rotation_is_left_otherwise():
    gear = driven_gear()
    assert_left(gear, "QUATERNION", "driver")
    gear.rotation_euler.x = 0.4
    assert_left(gear, "YXZ", "driver")


def test_an_idle_driver_does_not_come_alive():
    gear = driven_gear()
    gear.rotation_mode = "QUATERNION"
    assert findings(assert_converts(gear, "XYZ"), "driver_muted")


def test_strips_in_a_row_and_full_replacements_convert():
    holder = bone()
    strip(animate(holder), "First")
    strip(animate(holder, DUCK), "Second", start=20, extrapolation="NOTHING")
    assert_converts(holder, "QUATERNION")


@pytest.mark.parametrize(
    "settings", [{"blend_type": "ADD"}, {"blend_type": "COMBINE"}, {"blend_in": 12}]
)
def test_a_blend_that_would_change_is_left_unless_forced(settings):
    holder = bone()
    strip(animate(holder), "Base")
    strip(animate(holder, DUCK), "Layer", start=5, **settings)
    before = play(holder)
    assert_left(holder, "QUATERNION", "nla")
    (finding,) = findings(convert("QUATERNION", holder, force=True), "forced")
    assert finding.change == pytest.approx(degrees_apart(before, play(holder)).max(), abs=0.01)


def test_the_active_action_as_a_layer_is_measured():
    holder = prop()
    strip(animate(holder, DUCK), "Base")
    animate(holder).animation_data.action_influence = 0.5
    assert_left(holder, "QUATERNION", "nla")


def test_layers_about_one_axis_convert():
    holder = bone()
    strip(animate(holder, {1: (0, 0, 0), 30: (0, 0, 70)}), "Base")
    strip(animate(holder, {1: (0, 0, 10), 30: (0, 0, -30)}), "Layer", blend_type="COMBINE")
    assert_converts(holder, "QUATERNION")


def test_a_crossfade_past_180_degrees_goes_the_short_way():
    holder = bone("QUATERNION")
    strip(
        key_values(holder, {1: about_z(0), 10: about_z(100), 20: about_z(175), 30: about_z(178)}),
        "Turn",
    )
    strip(
        key_values(holder, {1: about_z(185), 30: about_z(190)}),
        "Rest",
        20,
        blend_in=8,
        extrapolation="HOLD_FORWARD",
    )
    assert_converts(holder, "XYZ")
    assert np.degrees(curves(holder, bpy.data.actions["Rest"])[2].evaluate(1)) == pytest.approx(185)


def test_clips_get_matching_signs():
    holder = bone()
    first = strip(animate(holder, {1: (0, 0, 170)}), "A").action
    second = strip(animate(holder, {1: (0, 0, -170)}), "B", 30).action
    convert("QUATERNION", holder)
    one, two = ([curve.evaluate(1) for curve in curves(holder, a)] for a in (first, second))
    assert np.dot(one, two) > 0.9


def test_partly_keyed_strips_are_measured():
    holder = bone()
    strip(animate(holder, index=0), "X only")
    strip(animate(holder, DUCK, index=2), "Z only")
    assert_left(holder, "QUATERNION", "nla")


def test_a_blend_on_one_bone_does_not_stop_the_others():
    holder = bone()
    rig = animate(holder.id_data)
    strip(animate(holder), "Base")
    strip(animate(holder, DUCK), "Layer", blend_type="ADD")
    with same_motion([rig, holder]):
        convert("QUATERNION")
    assert (rig.rotation_mode, holder.rotation_mode) == ("QUATERNION", "XYZ")
