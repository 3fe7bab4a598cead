"""Seeded, generated animation for the benchmarks."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from respin.addon.scene.clips import clips_of
from respin.addon.scene.write import store_keys
from respin.core.curves.keys import BEZIER, LINEAR
from respin.core.rotation import euler


def _rig(bones: int, mode: str) -> Any:
    rig = bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig"))
    bpy.context.scene.collection.objects.link(rig)
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    for i in range(bones):
        rig.data.edit_bones.new(f"bone{i}").tail = (0, 1, 0)
    bpy.ops.object.mode_set(mode="OBJECT")
    for bone in rig.pose.bones:
        bone.rotation_mode = mode
    return rig


def _key(bone: Any, name: str, frames: Any, values: Any, interpolation: int) -> None:
    bone.keyframe_insert(name, frame=1, group=bone.name)
    clip = clips_of(bone.id_data.animation_data.action)[0]
    for i, curve in clip.channels(bone.path_from_id(), name).items():
        co = np.column_stack([frames, values[:, i]]).astype(np.float32)
        store_keys(curve, {"co": co, "interpolation": np.full(len(co), interpolation, np.uint8)})


def capture(bones: int, frames: int, interpolation: int = LINEAR) -> None:
    """A key on every frame: three waves of different speeds per channel, and a little jitter."""
    rng, time = np.random.default_rng(1), np.arange(1.0, frames + 1)
    for bone in _rig(bones, "ZXY").pose.bones:
        speed, phase = rng.uniform(0.01, 0.12, (3, 3)), rng.uniform(0, 6, (3, 3))
        angles = (0.35 * np.sin(time[:, None, None] * speed + phase)).sum(axis=2)
        _key(bone, "rotation_euler", time, angles + rng.normal(0, 5e-4, (frames, 3)), interpolation)


def posed(bones: int, actions: int) -> None:
    """Six poses over 80 frames in each action, up to about 40° apart, on half of the bones."""
    rng, rig = np.random.default_rng(2), _rig(bones, "QUATERNION")
    for _ in range(actions):
        frames = np.r_[1, np.sort(rng.choice(np.arange(5, 77, 4), 4, replace=False)), 80]
        for i, bone in enumerate(rig.pose.bones):
            angles = rng.normal(0, 0.2, (6, 3)) * (i % 2)
            _key(bone, "rotation_quaternion", frames, euler.as_quaternion(angles), BEZIER)
        data = rig.animation_data
        action, data.action = data.action, None
        data.nla_tracks.new().strips.new(action.name, 1, action).mute = True


def save(build: Callable[[], None], path: Path) -> Path:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.context.preferences.filepaths.save_version = 0
    build()
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    return path


# Each take: how to build it, the mode to convert to, and whether to wait for Blender's converter.
TAKES = {
    "posed 40 bones in 20 actions": (partial(posed, 40, 20), "XYZ", True),
    "capture 30 × 1,000": (partial(capture, 30, 1_000), "QUATERNION", True),
    "capture 30 × 10,000": (partial(capture, 30, 10_000), "QUATERNION", True),
    "Bezier capture 30 × 10,000": (partial(capture, 30, 10_000, BEZIER), "QUATERNION", True),
    "capture 300 × 1,000": (partial(capture, 300, 1_000), "QUATERNION", False),
    "capture 100 × 10,000": (partial(capture, 100, 10_000), "QUATERNION", False),
}
TENFOLD = [
    ("capture 30 × 1,000", "capture 30 × 10,000"),
    ("capture 30 × 1,000", "capture 300 × 1,000"),
]
