"""Generated captures in Blender, and the ways to spoil them."""

import bpy
import numpy as np
from mathutils import Quaternion
from stage import armature, curves, play, prop, property_name

from respin.addon import api

FRAMES = np.arange(1.0, 121)
TILT = Quaternion((0, 1, 0), np.radians(80))  # near the gimbal lock of XYZ


def sway(frames=FRAMES, spin=4.0, phase=0.0):
    """Smooth poses on a spin in degrees a frame, so that signs and angles wrap."""
    waves = np.radians(25 * np.sin(frames[:, None] * [0.05, 0.08, 0.11] + [1, 2, 3 + phase]))
    about_z = (Quaternion((0, 0, 1), np.radians(spin * frame)) for frame in frames)
    return np.array([z @ TILT @ Quaternion(wave) for z, wave in zip(about_z, waves, strict=True)])


def offset(poses, degrees):
    pairs = zip(poses, np.radians(degrees), strict=True)
    return np.array([Quaternion(pose) @ Quaternion(turn) for pose, turn in pairs])


def jittered(poses, degrees=0.6):
    return offset(poses, np.random.default_rng(3).normal(0, degrees, (len(poses), 3)))


def spiked(poses, frames=(40, 81, 82)):
    throws = np.zeros((len(poses), 3))
    throws[np.array(frames) - 1] = 40, -30, 20
    return offset(poses, throws)


def key_rows(holder, name, rows, frames=FRAMES, interpolation="LINEAR"):
    holder.keyframe_insert(name, frame=frames[0], group=holder.name)
    number = ("CONSTANT", "LINEAR", "BEZIER").index(interpolation)
    for curve, values in zip(curves(holder, name=name), np.array(rows).T, strict=True):
        points = curve.keyframe_points
        points.add(len(frames) - 1)
        points.foreach_set("co", np.c_[frames, values].astype("f").ravel())
        points.foreach_set("interpolation", [number] * len(frames))
        curve.update()
    return holder


def capture(holder, poses, frames=FRAMES, interpolation="LINEAR"):
    """Keyed as a careless importer would: each frame's signs and angles chosen by themselves."""
    mode = holder.rotation_mode
    rows = [Quaternion(pose * np.copysign(1, pose[0])) for pose in poses]
    if mode == "AXIS_ANGLE":
        rows = [(q.angle, *q.axis) for q in rows]
    elif mode != "QUATERNION":
        rows = [q.to_euler(mode) for q in rows]
    return key_rows(holder, property_name(mode), rows, frames, interpolation)


def captured(poses, mode="QUATERNION", **settings):
    return capture(prop(mode=mode), poses, **settings)


def leg():
    """A chain of four captured bones, whose root also travels."""
    rig = armature(bones=("hip", "thigh", "shin", "foot"), mode="QUATERNION")
    bpy.ops.object.mode_set(mode="EDIT")
    chain = rig.data.edit_bones[:]
    for place, bone in enumerate(chain):
        bone.head, bone.tail = (0, place, 0), (0, place + 1, 0.1)
        bone.parent = chain[place - 1] if place else None
    bpy.ops.object.mode_set(mode="OBJECT")
    for place, bone in enumerate(rig.pose.bones):
        capture(bone, sway(spin=0, phase=place))
    key_rows(rig.pose.bones["hip"], "location", np.sin(FRAMES[:, None] * [0.02, 0.07, 0.1]))
    return rig


def tips(rig, frames=FRAMES):
    """Where each bone's tail is in the world: (frames, bones, 3)."""
    found = []
    for frame in frames:
        bpy.context.scene.frame_set(int(frame))
        found.append([rig.matrix_world @ bone.tail for bone in rig.pose.bones])
    return np.array(found)


def poses_of(holder, frames=FRAMES):
    return play(holder, frames)[0]


def clean(targets=None, **options):
    return api.clean(api.CleanOptions(**options), targets)
