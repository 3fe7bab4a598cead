"""Builds the small animated arm that `respin demo` converts."""

from math import radians
from pathlib import Path
from typing import Any

import bpy

from ...scene.clips import clips_of

# A wave, as XYZ degrees by frame. The shoulder swings close to gimbal lock on the way.
POSES = {
    "upper_arm": {1: (0, 0, 0), 14: (35, 84, 50), 30: (60, 40, 75), 48: (0, 0, 0)},
    "forearm": {1: (0, 0, 0), 14: (70, 0, 10), 22: (40, 20, 35), 30: (75, -10, 5), 48: (0, 0, 0)},
    "hand": {1: (0, 0, 0), 18: (-20, 30, 35), 26: (15, -20, -35), 48: (0, 0, 0)},
}


def build_arm() -> Any:
    """Add the arm to the current scene."""
    arm = bpy.data.objects.new("Arm", bpy.data.armatures.new("Arm"))
    bpy.context.scene.collection.objects.link(arm)
    bpy.context.scene.frame_end = 48
    bpy.context.view_layer.objects.active = arm
    bpy.ops.object.mode_set(mode="EDIT")
    parent = None
    for name, reach in zip(POSES, (1.5, 2.8, 3.4), strict=True):
        bone = arm.data.edit_bones.new(name)
        bone.tail, bone.parent, bone.use_connect = (reach, 0, 0), parent, parent is not None
        parent = bone
    bpy.ops.object.mode_set(mode="OBJECT")
    for name, poses in POSES.items():
        bone = arm.pose.bones[name]
        bone.rotation_mode = "XYZ"
        for frame, pose in poses.items():
            bone.rotation_euler = [radians(angle) for angle in pose]
            bone.keyframe_insert("rotation_euler", frame=frame, group=name)
    action = arm.animation_data.action
    action.name = "Wave"
    hand = clips_of(action)[0].channels('pose.bones["hand"]', "rotation_euler")
    tremble = hand[0].modifiers.new("NOISE")
    tremble.strength, tremble.scale, tremble.use_restricted_range = 0.15, 6, True
    tremble.frame_end, tremble.frame_start, tremble.blend_in, tremble.blend_out = 34, 14, 4, 4
    return arm


def build(path: Path) -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    build_arm()
    path.parent.mkdir(parents=True, exist_ok=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(path), compress=True)
