"""Builds shots that link a rig, and judges them by Blender's own playback in world space."""

import bpy
import numpy as np
from stage import FRAMES, degrees_apart, link, load, new_file, play, save


def build_shot(path, library, prepare, override=True, name="Rig"):
    new_file()
    save(path)
    prepare(link(library, override, name=name))
    return save(path)


def _holders():
    assert not any(library.is_missing for library in bpy.data.libraries)
    objects = sorted(bpy.context.scene.objects, key=lambda obj: obj.name)
    return [h for obj in objects for h in (obj, *(obj.pose.bones if obj.pose else ()))]


def motion(path, frames=FRAMES):
    load(path)
    return play(_holders(), frames)


def shown(path):
    """Where all that the scene shows is, instances too, on its own frames: (frames, n, 7)."""
    load(path)
    assert not any(library.is_missing for library in bpy.data.libraries)
    scene, rows = bpy.context.scene, []
    for frame in range(scene.frame_start, scene.frame_end + 1):
        scene.frame_set(frame)
        found = {}
        for instance in bpy.context.evaluated_depsgraph_get().object_instances:
            obj, world = instance.object, instance.matrix_world.copy()
            name = obj.name, instance.parent.name if instance.parent else ""
            found[(*name, "")] = world
            for bone in obj.pose.bones if obj.pose else ():
                found[(*name, bone.name)] = world @ bone.matrix
        rows.append(
            [(*m.to_quaternion().normalized(), *m.translation) for _, m in sorted(found.items())]
        )
    return np.array(rows)


def apart(before, after):
    """The largest turn in degrees, and the largest move, between two results of `shown`."""
    turn = degrees_apart(before[..., :4], after[..., :4])
    return turn.max(), np.linalg.norm(before[..., 4:] - after[..., 4:], axis=-1).max()


def modes(path):
    load(path)
    return {bone.name: bone.rotation_mode for bone in bpy.data.objects["Rig", None].pose.bones}


def held(entry):
    """What a file's report says was held back for a shot, each with the message."""
    found = (f for f in entry["findings"] if f["cause"] == "linked_by_shot")
    return {f["bone"] or f["object"]: f["message"] for f in found}


def kinds(entry):
    return {finding["kind"] for finding in entry["findings"]}
