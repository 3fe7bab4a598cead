"""Timeline markers for the findings."""

from bpy.types import Context, Operator, Scene

from .. import state
from ..tools import running, scope
from ..tools.running import Outcome
from . import going, words

# A scene property that lists the markers' names, so that the user's own are never removed.
OWN_MARKERS = "respin_markers"


def _remove(scene: Scene) -> None:
    own = dict(scene.get(OWN_MARKERS, {}))
    for marker in reversed(list(scene.timeline_markers)):
        if marker.name in own.values():
            scene.timeline_markers.remove(marker)
    scene.pop(OWN_MARKERS, None)


class RESPIN_OT_add_markers(Operator):
    bl_idname = "respin.add_markers"
    bl_label = "Add Markers"
    bl_description = "Put a timeline marker on each problem in an action that is playing"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        found = state.results.check and state.results.check.problems
        objection = None if found else "Run Check first; it has to find a problem"
        return running.allowed(cls, objection or scope.why_not_now(context))

    def execute(self, context: Context) -> Outcome:
        scene, check = context.scene, state.results.check
        assert scene
        _remove(scene)
        taken = {marker.name for marker in scene.timeline_markers}
        own: dict[str, str] = {}
        for finding in check.problems if check else ():
            obj = state.object_named(finding.object)
            if obj and (frames := going.scene_frames(obj, finding)):
                name = f"Respin: {words.title(finding)} {words.subject(finding)}"
                marker = scene.timeline_markers.new(name, frame=round(frames[0]))
                while marker.name in taken:
                    marker.name = f"*{marker.name}"
                own[str(len(own))] = marker.name
        if own:
            scene[OWN_MARKERS] = own
        else:
            self.report({"INFO"}, "None of the problems is in an action that is playing")
        return {"FINISHED"}


class RESPIN_OT_remove_markers(Operator):
    bl_idname = "respin.remove_markers"
    bl_label = "Remove Markers"
    bl_description = "Remove the markers that Respin added. Your own, and any you renamed, stay"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        has_some = context.scene and context.scene.get(OWN_MARKERS) is not None
        objection = None if has_some else "This scene has no markers from Respin"
        return running.allowed(cls, objection or scope.why_not_now(context))

    def execute(self, context: Context) -> Outcome:
        assert context.scene
        _remove(context.scene)
        return {"FINISHED"}


CLASSES = (RESPIN_OT_add_markers, RESPIN_OT_remove_markers)
