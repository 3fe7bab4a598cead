"""Seeded, generated animation for the benchmarks."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Object, PoseBone

from respin.addon.scene.clips import clips_of
from respin.addon.scene.rotators import bones_of
from respin.addon.scene.write import store_keys
from respin.core.arrays import Times, Values
from respin.core.curves.keys import BEZIER, LINEAR
from respin.core.rotation import euler
from respin.core.rotation.modes import Mode


def _rig(bones: int, mode: Mode, chain: int = 1) -> Object:
    """Bones of length 1, in limbs of `chain` bones each."""
    armature = bpy.data.armatures.new("Rig")
    rig, scene = bpy.data.objects.new("Rig", armature), bpy.data.scenes[0]
    scene.collection.objects.link(rig)
    scene.view_layers[0].objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    for i in range(bones):
        bone, link = armature.edit_bones.new(f"bone{i}"), i % chain
        bone.head, bone.tail = (0, link, 0), (0, link + 1, 0)
        bone.parent = armature.edit_bones[i - 1] if link else None
    bpy.ops.object.mode_set(mode="OBJECT")
    for pose_bone in bones_of(rig):
        pose_bone.rotation_mode = mode
    return rig


def _key(
    rig: Object, bone: PoseBone, name: str, frames: Times, values: Values, interpolation: int
) -> None:
    bone.keyframe_insert(name, frame=1, group=bone.name)
    assert rig.animation_data and rig.animation_data.action
    clip = clips_of(rig.animation_data.action)[0]
    for i, curve in clip.channels(bone.path_from_id(), name).items():
        co = np.column_stack([frames, values[:, i]]).astype(np.float32)
        store_keys(curve, {"co": co, "interpolation": np.full(len(co), interpolation, np.uint8)})


def capture(bones: int, frames: int, interpolation: int = LINEAR, chain: int = 1) -> None:
    """A key on every frame: three waves of different speeds per channel, and a little jitter."""
    rng, time = np.random.default_rng(1), np.arange(1.0, frames + 1)
    rig = _rig(bones, "ZXY", chain)
    for bone in bones_of(rig):
        speed, phase = rng.uniform(0.01, 0.12, (3, 3)), rng.uniform(0, 6, (3, 3))
        angles = (0.35 * np.sin(time[:, None, None] * speed + phase)).sum(axis=2)
        angles += rng.normal(0, 5e-4, (frames, 3))
        _key(rig, bone, "rotation_euler", time, angles, interpolation)


def posed(bones: int, actions: int) -> None:
    """Six poses over 80 frames in each action, up to about 40° apart, on half of the bones."""
    rng, rig = np.random.default_rng(2), _rig(bones, "QUATERNION")
    for _ in range(actions):
        frames = np.r_[1, np.sort(rng.choice(np.arange(5, 77, 4), 4, replace=False)), 80]
        for i, bone in enumerate(bones_of(rig)):
            angles = rng.normal(0, 0.2, (6, 3)) * (i % 2)
            _key(rig, bone, "rotation_quaternion", frames, euler.as_quaternion(angles), BEZIER)
        data = rig.animation_data
        assert data and data.action
        action, data.action = data.action, None
        data.nla_tracks.new().strips.new(action.name, 1, action).mute = True


def save(build: Callable[[], None], path: Path) -> Path:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    assert bpy.context.preferences
    bpy.context.preferences.filepaths.save_version = 0
    build()
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    return path


class Recipe(NamedTuple):
    build: Callable[[], None]
    mode: Mode = "QUATERNION"  # to convert to
    with_blender: bool = True  # whether its converter is quick enough to wait for


TO_CONVERT = {
    "posed 40 bones in 20 actions": Recipe(partial(posed, 40, 20), "XYZ"),
    "capture 30 × 1,000": Recipe(partial(capture, 30, 1_000)),
    "capture 30 × 10,000": Recipe(partial(capture, 30, 10_000)),
    "Bezier capture 30 × 10,000": Recipe(partial(capture, 30, 10_000, BEZIER)),
    "capture 300 × 1,000": Recipe(partial(capture, 300, 1_000), with_blender=False),
    "capture 100 × 10,000": Recipe(partial(capture, 100, 10_000), with_blender=False),
}
TO_REDUCE = {
    "limbs 30 × 2,000": Recipe(partial(capture, 30, 2_000, chain=6)),
    "limbs 30 × 20,000": Recipe(partial(capture, 30, 20_000, chain=6), with_blender=False),
}
TENFOLD = [
    ("capture 30 × 1,000", "capture 30 × 10,000"),
    ("capture 30 × 1,000", "capture 300 × 1,000"),
    ("limbs 30 × 2,000", "limbs 30 × 20,000"),
]
