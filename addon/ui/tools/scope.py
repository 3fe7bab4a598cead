"""Which bones and objects a button works on, and what to call them."""

import bpy
from bpy.types import Context, Object

from ....core.report.results import counted
from ...scene import rotators
from ...scene.rotators import Rotator

_EMPTY = {
    "SELECTED": "Select a bone or an object first",
    "OBJECT": "There is no active object",
    "FILE": "The file has no objects",
}
# In the other modes Blender's undo keeps a history of the mesh or armature, not of the actions.
_MODES_WITH_FULL_UNDO = ("OBJECT", "POSE", "PAINT_WEIGHT")


def rig_of(obj: Object) -> Object:
    """The armature that a character's mesh stands for; any other object stands for itself."""
    if obj.type != "MESH":
        return obj
    if armature := obj.find_armature():
        return armature
    data = obj.animation_data
    is_animated = data and (data.action or data.nla_tracks)
    return obj.parent if obj.parent and obj.parent.pose and not is_animated else obj


def active_object(context: Context) -> Object | None:
    return context.view_layer.objects.active if context.view_layer else None


def active_name(context: Context) -> str | None:
    active = active_object(context)
    return rig_of(active).name if active else None


def rotators_in(context: Context, scope: str) -> list[Rotator]:
    found = rotators.in_scope(context, scope)
    if scope == "FILE":
        return found
    rigs = [rig_of(r.obj) for r in found if r.bone is None and rig_of(r.obj) != r.obj]
    return list(dict.fromkeys([*rotators.with_bones(dict.fromkeys(rigs)), *found]))


def describe(context: Context, scope: str) -> str | None:
    """Such as "3 Bones", quickly enough for every redraw. None if the scope is empty."""
    active = active_object(context)
    if scope == "FILE":
        return "Whole File"
    if scope == "OBJECT":
        return rig_of(active).name if active else None
    if active and active.mode == "POSE":
        bones = context.selected_pose_bones
        return counted(len(bones), "Bone") if bones else None
    selected = context.view_layer.objects.selected if context.view_layer else ()
    names = {rig_of(obj).name for obj in selected}
    if len(names) > 1:
        return counted(len(names), "Object")
    return next(iter(names), None)


def why_empty(context: Context, scope: str) -> str:
    """What to say when the scope has nothing in it."""
    if scope == "SELECTED" and context.mode == "POSE":
        return "Select a bone first, or change Selected to Object for the whole rig"
    return _EMPTY[scope]


def why_not_now(context: Context) -> str | None:
    """Why keys cannot be changed at present."""
    if bpy.app.is_job_running("RENDER"):
        return "Wait until the render is done"
    if context.mode in _MODES_WITH_FULL_UNDO:
        return None
    return "Switch to Object or Pose Mode first: here the change could not be undone in one step"
