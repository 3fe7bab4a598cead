"""Judges what a scene shows by plain playback, which shares nothing with Respin's own proof."""

from contextlib import contextmanager
from typing import NamedTuple

import bpy
import numpy as np
from stage import prop

TURN, SHARE = 0.2505, 0.001005  # the default scene limits, with room for float32


class Difference(NamedTuple):
    degrees: float
    distance: float  # of any origin or bone tail
    value: float  # of any shape key


def shown(frames=None, scene=None):
    """{name: matrices by frame} of objects, instances and deform bones, and shape key values."""
    scene = scene or bpy.context.scene
    current, found = scene.frame_current, {}
    for frame in frames or range(scene.frame_start, scene.frame_end + 1):
        scene.frame_set(frame)
        graph = scene.view_layers[0].depsgraph
        for instance in graph.object_instances:
            obj, world = instance.object, np.array(instance.matrix_world)
            name = obj.name, instance.parent and instance.parent.name
            found.setdefault(name, []).append(world)
            for bone in obj.pose.bones if obj.pose else ():
                if bone.bone.use_deform:  # scaled by its length, its Y axis ends at its tail
                    matrix = world @ np.array(bone.matrix) @ np.diag([bone.bone.length] * 3 + [1])
                    found.setdefault((*name, bone.name), []).append(matrix)
        for key in bpy.data.shape_keys:
            values = [block.value for block in key.evaluated_get(graph).key_blocks]
            found.setdefault(key.name, []).append(values)
    scene.frame_set(current)
    return {name: np.array(rows) for name, rows in found.items()}


def difference(before, after):
    assert before.keys() == after.keys()
    degrees = distance = value = 0.0
    for name, old in before.items():
        new = after[name]
        if isinstance(name, str):
            value = max(value, abs(old - new).max())
            continue
        a, b = old[:, :3, :3], new[:, :3, :3]
        sine = np.linalg.norm(np.cross(a, b, axis=1), axis=1)
        degrees = max(degrees, np.degrees(np.arctan2(sine, (a * b).sum(axis=1))).max())
        ends = np.array([[0, 0, 0, 1], [0, len(name) == 3, 0, 1]]).T
        distance = max(distance, np.linalg.norm((old - new) @ ends, axis=1).max())
    return Difference(degrees, distance, value)


@contextmanager
def same_scene(frames=None, scene=None, within=TURN):
    before = shown(frames, scene)
    yield
    found = difference(before, shown(frames, scene))
    assert found.degrees <= within and found.value <= np.radians(within), found


def chain(count, name="Rig", mode="QUATERNION", bend=0.0):
    """A rig of bones "0", "1", ... in a row along Y, one unit long in all."""
    rig = prop(name, data=bpy.data.armatures.new(name))
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    parent = None
    for i in range(count):
        bone = rig.data.edit_bones.new(str(i))
        bone.head = (0, i / count, bend * (i % 2))
        bone.tail = (0, (i + 1) / count, bend * ((i + 1) % 2))
        bone.parent, parent = parent, bone
    bpy.ops.object.mode_set(mode="OBJECT")
    for bone in rig.pose.bones:
        bone.rotation_mode = mode
    return rig


def constrain(holder, kind, target=None, **settings):
    constraint = holder.constraints.new(kind)
    if target is not None:
        aimed = constraint.targets.new() if kind == "ARMATURE" else constraint
        aimed.target = target.id_data
        if target != target.id_data:
            aimed.subtarget = target.name
    for name, value in settings.items():
        setattr(constraint, name, value)
    bpy.context.view_layer.update()  # a new Child Of sets its inverse when it is first evaluated
    return constraint


def shape_key(name="Face"):
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata([(-3, -3, 0), (3, -3, 0), (3, 3, 1), (-3, 3, 0)], [], [(0, 1, 2, 3)])
    obj = prop(name, data=mesh)
    obj.shape_key_add(name="Basis")
    block = obj.shape_key_add(name="Smile")
    block.slider_min, block.slider_max = -10, 10
    return block
