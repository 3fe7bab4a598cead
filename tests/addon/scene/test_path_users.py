"""What names a rotation by its path and does not show in playing; and locked curves."""

import bpy
import pytest
from stage import (
    animate,
    assert_converts,
    assert_left,
    bone,
    convert,
    curves,
    findings,
    prop,
    snapshot,
)
from world import shape_key

from respin.addon import api


@pytest.mark.parametrize("make", [prop, bone])
@pytest.mark.parametrize("index", [-1, 2])
def test_a_keying_set_goes_on_keying_what_plays(make, index):
    holder = animate(make())
    keying_set = bpy.context.scene.keying_sets.new(idname="Mine", name="Mine")
    path = keying_set.paths.add(holder.id_data, holder.path_from_id("rotation_euler"), index=index)
    report = assert_converts(holder, "QUATERNION")
    assert path.data_path == holder.path_from_id("rotation_quaternion") and path.use_entire_array
    assert '"Mine"' in findings(report, "keying_set_updated")[0].message


def attribute_node(block, kind, name):
    if not block.node_tree:
        block.use_nodes = True
    node = block.node_tree.nodes.new("ShaderNodeAttribute")
    node.attribute_type, node.attribute_name = kind, name


def test_a_world_shader_that_reads_a_rotation():
    sun = animate(prop("Sun"))
    attribute_node(bpy.data.worlds.new("Sky"), "VIEW_LAYER", 'objects["Sun"].rotation_euler')
    assert '"Sky"' in assert_left(sun, "QUATERNION", "shader").left_alone[0].message


def test_a_material_that_reads_its_own_objects_rotation():
    other, material = animate(prop("Other")), bpy.data.materials.new("Paint")
    shape_key().id_data.user.materials.append(material)
    attribute_node(material, "OBJECT", "rotation_euler")
    assert_left(animate(bpy.data.objects["Face"]), "ZXY", "shader")
    assert_converts(other, "ZXY")


@pytest.mark.parametrize("job", [api.fix, api.slerp])
@pytest.mark.parametrize("by_group", [False, True])
def test_locked_curves_are_not_edited(job, by_group):
    holder = animate(bone(), {1: (0, 10, 175), 2: (0, 10, -175), 20: (50, 40, -100)})
    curve = curves(holder)[2]
    (curve.group if by_group else curve).lock = True
    before = snapshot()
    assert [finding.cause for finding in job().left_alone] == ["locked"]
    assert snapshot() == before


def test_converting_names_locked_curves_and_keeps_the_lock():
    holder = animate(bone())
    for curve in curves(holder):
        curve.lock = True
    assert findings(assert_converts(holder, "QUATERNION"), "curve_locked")
    assert all(curve.lock for curve in curves(holder))


def test_animated_only_leaves_what_has_no_keys():
    keyed, lamp = animate(prop("Keyed")), prop("Lamp")
    convert("QUATERNION", animated_only=True)
    assert (keyed.rotation_mode, lamp.rotation_mode) == ("QUATERNION", "XYZ")
    convert("QUATERNION")
    assert lamp.rotation_mode == "QUATERNION"
