"""A Skeleton read from a rig puts the bones where Blender does, whenever it says that it does."""

import bpy
import numpy as np
import pytest

from respin.addon.scene.skeletons import composed_exactly, is_plain, read_skeleton, stored_pose

PARENTS = {"tip": "lower", "side": "upper", "lower": "upper", "upper": "root", "root": None}


@pytest.fixture
def rig():
    rng = np.random.default_rng(3)
    rig = bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig"))
    bpy.context.scene.collection.objects.link(rig)
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    bones = rig.data.edit_bones
    for name in PARENTS:
        bone = bones.new(name)
        bone.head, bone.tail, bone.roll = rng.normal(size=3), rng.normal(size=3), rng.normal()
    for name, parent in PARENTS.items():
        bones[name].parent = bones.get(parent or "")
    bones["lower"].use_connect = True
    bpy.ops.object.mode_set(mode="OBJECT")
    for holder in (rig, *rig.pose.bones):
        holder.rotation_mode = "ZXY"
        holder.location, holder.rotation_euler = rng.normal(size=(2, 3))
        holder.scale = rng.uniform(0.5, 2, 3)
    rig.location = 0, 0, 0
    return rig


def matching_blender(rig):
    bpy.context.view_layer.update()
    skeleton = read_skeleton(rig)
    bones = [rig.pose.bones[name] for name in skeleton.names]
    places = skeleton.compose(dict(enumerate(map(stored_pose, bones))))
    same = [
        np.allclose(np.c_[p.axes[..., 0], p.head], (rig.matrix_world @ b.matrix)[:3], atol=1e-4)
        for b, p in zip(bones, places, strict=True)
    ]
    assert composed_exactly(rig, skeleton).tolist() == same
    return {bone.name for bone, agrees in zip(bones, same, strict=True) if agrees}


def test_a_plain_rig(rig):
    assert matching_blender(rig) == set(PARENTS)
    assert is_plain(rig, read_skeleton(rig))


@pytest.mark.parametrize(
    ("setting", "value"),
    [("use_inherit_rotation", False), ("inherit_scale", "NONE"), ("use_local_location", False)],
)
def test_other_ways_to_inherit(rig, setting, value):
    setattr(rig.data.bones["upper"], setting, value)
    assert matching_blender(rig) == {"root"}


@pytest.mark.parametrize(
    ("count", "use_tail", "untouched"),
    [(2, True, {"root", "upper", "side"}), (2, False, {"root"}), (0, True, set())],
)
def test_ik_moves_its_whole_chain(rig, count, use_tail, untouched):
    ik = rig.pose.bones["tip"].constraints.new("IK")
    ik.target, ik.chain_count, ik.use_tail = bpy.data.objects.new("Goal", None), count, use_tail
    assert matching_blender(rig) == untouched
