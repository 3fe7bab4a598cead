"""Plays an action that holds a finding, and later puts back what was playing.

What was playing is noted in a custom property of the object. So the note follows undo, survives
saving, and keeps the old action from being dropped as unused.
"""

import json
from contextlib import suppress

import bpy
import numpy as np
from bpy.types import Action, Context, Object, Operator

from ....core.rotation import modes
from ...scene.bindings import ActionIndex
from ...scene.clips import Clip, assign, slot_handle
from ...scene.rotators import Rotator, with_bones
from .. import state
from ..tools import running, scope
from ..tools.running import Outcome
from . import going, listing

NOTE = "respin_was_playing"
# How an action plays by itself, whatever the NLA and the old action were set to.
ALONE = {"use_nla": False, "action_blend_type": "REPLACE", "action_influence": 1.0}


def showing_object(context: Context) -> Object | None:
    """The object that has something to put back: the chosen finding's, or else the active one."""
    finding = listing.finding_at(listing.chosen_place(context))
    names = (finding.object if finding else None, scope.active_name(context))
    return next((obj for obj in map(state.object_named, names) if obj and obj.get(NOTE)), None)


def was_playing(obj: Object) -> Action | None:
    return obj[NOTE].get("action")


def why_not(obj: Object) -> str | None:
    if obj.library:
        return f"{obj.name} is linked, so its action cannot be changed"
    if obj.animation_data and obj.animation_data.use_tweak_mode:
        return "Leave the NLA's tweak mode first"
    return None


def show(context: Context, obj: Object, clip: Clip) -> None:
    assert context.scene
    frame = put_back(obj) if obj.get(NOTE) else context.scene.frame_current
    had_data = obj.animation_data is not None
    data = obj.animation_data or obj.animation_data_create()
    assert data
    was = {
        "frame": frame,
        "had_data": had_data,
        "slot": slot_handle(data),
        "settings": {name: getattr(data, name) for name in ALONE},
        # Where the old action has no keys, the shown one would leave its pose behind.
        "values": _values(obj, clip),
        "poses": [
            (rotator.bone, rotator.mode, rotator.stored(rotator.mode))
            for rotator in with_bones([obj])
            if rotator.prefix in clip.rotations
        ],
    }
    obj[NOTE] = {"was": json.dumps(was)} | ({"action": data.action} if data.action else {})
    if obj.override_library and data.action and not data.action.library:
        data.action.use_fake_user = True  # an override may not save the note
    assign(data, clip.action, clip.handle)
    for name, value in ALONE.items():
        setattr(data, name, value)


def put_back(obj: Object) -> int:
    """Returns the frame that was current."""
    was, data = json.loads(obj[NOTE]["was"]), obj.animation_data_create()
    assert data
    if action := was_playing(obj):
        assign(data, action, was["slot"])
    else:
        data.action = None
    for name, value in was["settings"].items():
        setattr(data, name, value)
    for path, value in was["values"].items():
        with suppress(ValueError, TypeError, AttributeError):  # it has been removed or renamed
            _set(obj, path, value)
    for bone, mode, values in was["poses"]:
        holder = state.holder_named(obj.name, bone)
        if holder and holder.rotation_mode != mode:  # converted meanwhile
            now, holder.rotation_mode = holder.rotation_mode, "QUATERNION"
            holder.rotation_quaternion = modes.as_quaternion(np.array(values), mode).tolist()
            holder.rotation_mode = now  # Blender converts the pose
    if not (was["had_data"] or data.drivers or data.nla_tracks):
        obj.animation_data_clear()
    del obj[NOTE]
    return int(was["frame"])


def _values(obj: Object, clip: Clip) -> dict[str, object]:
    """The present value of everything that the clip animates."""
    found: dict[str, object] = {}
    for path in {curve.data_path for curve in clip.curves}:
        with suppress(ValueError):  # it animates something that this object does not have
            value = np.array(obj.path_resolve(path))
            if value.dtype != object:
                found[path] = value.tolist()
    return found


def _set(obj: Object, path: str, value: object) -> None:
    if path.endswith('"]'):  # a custom property
        start = path.rindex('["')
        owner = obj.path_resolve(path[:start]) if start else obj
        owner[bpy.utils.unescape_identifier(path[start + 2 : -2])] = value  # type: ignore[index]
    else:
        prefix, _, name = path.rpartition(".")
        setattr(obj.path_resolve(prefix) if prefix else obj, name, value)


class RESPIN_OT_show_action(Operator):
    bl_idname = "respin.show_action"
    bl_label = "Show Action"
    bl_description = (
        "Play this finding's action by itself, and go to the finding. Put Back restores what "
        "was playing"
    )
    bl_options = {"INTERNAL", "UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        finding = listing.finding_at(listing.chosen_place(context))
        obj = state.object_named(finding.object) if finding and finding.action else None
        objection = why_not(obj) if obj else "Choose a finding that is in an action"
        return running.allowed(cls, objection or scope.why_not_now(context))

    def execute(self, context: Context) -> Outcome:
        place = listing.chosen_place(context)
        finding = listing.finding_at(place)
        holder = state.holder_named(finding.object, finding.bone) if finding else None
        for binding in ActionIndex().turning(Rotator(holder)) if holder else ():
            if finding and binding.clip.action.name == finding.action:
                show(context, binding.obj, binding.clip)
                return going.go_to(self, context, place)
        self.report({"WARNING"}, going.GONE)
        return {"CANCELLED"}


class RESPIN_OT_put_back(Operator):
    bl_idname = "respin.put_back"
    bl_label = "Put Back"
    bl_description = "Return to the action, NLA, pose and frame that you had before Show Action"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        obj = showing_object(context)
        objection = why_not(obj) if obj else "Show Action has not been used on this object"
        return running.allowed(cls, objection or scope.why_not_now(context))

    def execute(self, context: Context) -> Outcome:
        obj = showing_object(context)
        assert obj and context.scene
        context.scene.frame_set(put_back(obj))
        return {"FINISHED"}


CLASSES = (RESPIN_OT_show_action, RESPIN_OT_put_back)
