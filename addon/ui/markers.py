"""Timeline markers for the findings."""

from typing import Any

import bpy

from ..scene import nla
from . import findings, state

# A scene property that lists the markers' names, so that the user's own are never removed.
OWN_MARKERS = "respin_markers"


def _remove(scene: Any) -> None:
    own = dict(scene.get(OWN_MARKERS, {}))
    for marker in reversed(list(scene.timeline_markers)):
        if marker.name in own.values():
            scene.timeline_markers.remove(marker)
    scene.pop(OWN_MARKERS, None)


class RESPIN_OT_add_markers(bpy.types.Operator):
    bl_idname = "respin.add_markers"
    bl_label = "Add Markers"
    bl_description = "Put a timeline marker on each problem in an action that is playing"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Run Check first; it has to find a problem")
        return bool(state.results.check and state.results.check.problems)

    def execute(self, context: Any) -> set[str]:
        scene, check = context.scene, state.results.check
        _remove(scene)
        taken = {marker.name for marker in scene.timeline_markers}
        own: dict[str, str] = {}
        for finding in check.problems if check else ():
            obj = state.holder_named(finding.object, None)
            if obj and finding.start is not None:
                frame = nla.frame_in_scene(obj, finding.action, finding.start)
                if frame is not None:
                    name = f"Respin: {findings.title(finding)} {findings.subject(finding)}"
                    marker = scene.timeline_markers.new(name, frame=round(frame))
                    while marker.name in taken:
                        marker.name = f"*{marker.name}"
                    own[str(len(own))] = marker.name
        if own:
            scene[OWN_MARKERS] = own
        else:
            self.report({"INFO"}, "None of the problems is in an action that is playing")
        return {"FINISHED"}


class RESPIN_OT_remove_markers(bpy.types.Operator):
    bl_idname = "respin.remove_markers"
    bl_label = "Remove Markers"
    bl_description = "Remove the markers that Respin added. Your own, and any you renamed, stay"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("This scene has no markers from Respin")
        return OWN_MARKERS in context.scene

    def execute(self, context: Any) -> set[str]:
        _remove(context.scene)
        return {"FINISHED"}


CLASSES = (RESPIN_OT_add_markers, RESPIN_OT_remove_markers)
