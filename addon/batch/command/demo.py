"""Builds the files that `respin demo` works on: a keyed arm, and a rough capture of a leg."""

from collections.abc import Mapping
from math import radians
from pathlib import Path
from typing import cast

import bpy
import numpy as np
from bpy.types import Action, FModifierNoise, Object

from ...scene.clips import clips_of
from ...scene.rotators import bones_of
from .tour import ARM, CAPTURE

# A wave, as XYZ degrees by frame. The shoulder swings close to gimbal lock on the way.
POSES = {
    "upper_arm": {1: (0, 0, 0), 14: (35, 84, 50), 30: (60, 40, 75), 48: (0, 0, 0)},
    "forearm": {1: (0, 0, 0), 14: (70, 0, 10), 22: (40, 20, 35), 30: (75, -10, 5), 48: (0, 0, 0)},
    "hand": {1: (0, 0, 0), 18: (-20, 30, 35), 26: (15, -20, -35), 48: (0, 0, 0)},
}

# A walk at one stride a second: how many degrees each joint swings about X, Y and Z.
SWINGS = {"thigh": (28, 5, 6), "shin": (32, 2, 2), "foot": (16, 4, 7)}
FPS, SECONDS = 60, 4
JITTER = 0.25  # degrees
SPIKES = {"shin": (70, 25), "foot": (163, -35)}  # a marker is lost: the frame, and the degrees


def build(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, add in ((ARM, build_arm), (CAPTURE, build_capture)):
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        add()
        bpy.ops.wm.save_as_mainfile(filepath=str(folder / name), compress=True)


def build_arm() -> Object:
    """Add the arm to the current scene."""
    tails = {"upper_arm": (1.5, 0, 0), "forearm": (2.8, 0, 0), "hand": (3.4, 0, 0)}
    arm = _chain("Arm", tails, last_frame=48)
    for bone in bones_of(arm):
        for frame, pose in POSES[bone.name].items():
            bone.rotation_euler = [radians(angle) for angle in pose]
            bone.keyframe_insert("rotation_euler", frame=frame, group=bone.name)
    hand = clips_of(_action(arm, "Wave"))[0].channels('pose.bones["hand"]', "rotation_euler")
    tremble = cast("FModifierNoise", hand[0].modifiers.new("NOISE"))
    tremble.strength, tremble.scale, tremble.use_restricted_range = 0.15, 6, True
    tremble.frame_end, tremble.frame_start, tremble.blend_in, tremble.blend_out = 34, 14, 4, 4
    return arm


def build_capture() -> Object:
    """Add the leg to the current scene. It is made up, but has a real capture's faults."""
    tails = {"thigh": (0, 0, -0.45), "shin": (0, 0, -0.87), "foot": (0, -0.18, -0.93)}
    leg = _chain("Leg", tails, last_frame=FPS * SECONDS)
    assert bpy.context.scene
    bpy.context.scene.render.fps = FPS
    frames, random = np.arange(1, FPS * SECONDS + 1), np.random.default_rng(1)
    for lag, bone in enumerate(bones_of(leg)):
        phase = 2 * np.pi * frames[:, None] / FPS - lag - np.arange(3)
        angles = SWINGS[bone.name] * (np.sin(phase) + 0.2 * np.sin(2 * phase))
        angles += random.normal(0, JITTER, angles.shape)
        if spike := SPIKES.get(bone.name):
            angles[frames == spike[0], 0] += spike[1]
        for frame, pose in zip(frames.tolist(), np.radians(angles).tolist(), strict=True):
            bone.rotation_euler = pose
            bone.keyframe_insert("rotation_euler", frame=frame, group=bone.name)
    _action(leg, "Walk")
    return leg


def _chain(name: str, tails: Mapping[str, tuple[float, float, float]], last_frame: int) -> Object:
    """A rig of connected bones in XYZ Euler, in a scene that ends on this frame."""
    scene, layer = bpy.context.scene, bpy.context.view_layer
    assert scene and scene.collection and layer
    armature = bpy.data.armatures.new(name)
    rig = bpy.data.objects.new(name, armature)
    scene.collection.objects.link(rig)
    scene.frame_end, layer.objects.active = last_frame, rig
    bpy.ops.object.mode_set(mode="EDIT")
    parent = None
    for bone_name, tail in tails.items():
        bone = armature.edit_bones.new(bone_name)
        bone.tail, bone.parent, bone.use_connect = tail, parent, parent is not None
        parent = bone
    bpy.ops.object.mode_set(mode="OBJECT")
    for posed in bones_of(rig):
        posed.rotation_mode = "XYZ"
    return rig


def _action(rig: Object, name: str) -> Action:
    """Names the action that keying has made."""
    assert rig.animation_data and rig.animation_data.action
    action = rig.animation_data.action
    action.name = name
    return action
