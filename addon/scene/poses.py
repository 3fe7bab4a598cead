"""The pose that the user sees: transform values as they are stored, keyed or not."""

from collections.abc import Container, Iterable

import bpy
import numpy as np
from bpy.types import Object

from ...core.arrays import Array
from . import nla
from .bindings import ActionIndex
from .clips import plays, slot_handle
from .drivers import holder_at
from .rotators import MODE_PROPERTY, Holder, bones_of

SIZES = {
    "location": 3,
    "rotation_euler": 3,
    "rotation_quaternion": 4,
    "rotation_axis_angle": 4,
    "scale": 3,
}
OBJECT_CHANNELS = (*SIZES, "delta_rotation_euler", "delta_rotation_quaternion")


def _bone_values(obj: Object, name: str) -> Array:
    bones = obj.pose.bones if obj.pose else None
    values = np.empty((len(bones or ()), SIZES[name]), np.float32)
    if bones:
        bones.foreach_get(name, values.ravel())
    return values


class HeldPoses:
    """Remembers poses. Blender overwrites them whenever it evaluates an action."""

    def __init__(self, objects: Iterable[Object]) -> None:
        self._own = {obj: {n: getattr(obj, n)[:] for n in OBJECT_CHANNELS} for obj in objects}
        self._bones = {
            obj: {name: _bone_values(obj, name) for name in SIZES} for obj in self._own if obj.pose
        }

    def restore(self, but: Container[Holder] = ()) -> None:
        for obj, channels in self._own.items():
            for name, values in () if obj in but else channels.items():
                if getattr(obj, name)[:] != values:
                    setattr(obj, name, values)
        for obj, columns in self._bones.items():
            for name, held in columns.items():
                now = _bone_values(obj, name)
                if obj.pose and now.tobytes() != held.tobytes():
                    spared = np.array([bone in but for bone in bones_of(obj)])[:, None]
                    obj.pose.bones.foreach_set(name, np.where(spared, now, held).ravel())
                    obj.update_tag(refresh={"OBJECT", "DATA"})


def has_unkeyed_pose(actions: ActionIndex, obj: Object) -> bool:
    """Whether evaluating its animation again might undo a pose that is not keyed yet."""
    data, scene = obj.animation_data, bpy.context.scene
    if not (data and scene):
        return False
    if nla.playing_strips(data):  # only playing could tell
        return True
    clip = actions.clip_of(data.action, slot_handle(data)) if data.action else None
    for prefix, properties in clip.transforms.items() if clip else ():
        holder = holder_at(obj, prefix)
        for name, curves in properties.items() if holder else ():
            values = () if name == MODE_PROPERTY else getattr(holder, name, ())
            for index, curve in curves.items():
                keyed = curve.evaluate(scene.frame_current_final)
                if index < len(values) and abs(values[index] - keyed) > 1e-5 and plays(curve):
                    return True
    return False


def evaluate_keeping_poses(but: Container[Holder]) -> None:
    """Let Blender catch up with changed actions now, and then put the unkeyed poses back."""
    held = HeldPoses(obj for obj in bpy.data.objects if obj.animation_data and not obj.library)
    if bpy.context.view_layer:
        bpy.context.view_layer.update()
    held.restore(but)
