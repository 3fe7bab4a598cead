"""Going to a finding: its bone is selected, its frame shown, and its curves framed."""

from math import floor

import bpy
from bpy.props import EnumProperty, IntProperty
from bpy.types import Context, Object, Operator, OperatorProperties, PoseBone

from ....core.report.results import Finding
from ...scene import nla, rotators
from ...scene.rotators import Rotator
from .. import state
from ..state import results
from ..tools import running
from ..tools.running import Outcome
from . import framing, listing

GONE = "That is no longer in the file"


def scene_frames(obj: Object, finding: Finding) -> tuple[float, float] | None:
    """Where a finding's start and end play. None if it has no frames, or they do not play."""
    if finding.start is None or finding.end is None:
        return None
    if finding.kind == "blend_flip":  # it lies between two strips, so it is in scene frames
        return finding.start, finding.end
    start = nla.frame_in_scene(obj, finding.action, finding.start)
    end = nla.frame_in_scene(obj, finding.action, finding.end)
    return None if start is None or end is None else (start, end)


def is_playing(obj: Object, finding: Finding) -> bool:
    return finding.action is None or nla.frame_in_scene(obj, finding.action, 0) is not None


def go_to(operator: Operator, context: Context, place: int | None) -> Outcome:
    finding = listing.finding_at(place)
    holder = state.holder_named(finding.object, finding.bone) if finding else None
    if not (finding and holder):
        operator.report({"WARNING"}, GONE)
        return {"CANCELLED"}
    listing.choose(context, place)
    results.visited, results.last_is_news = finding, False
    obj = Rotator(holder).obj
    if not obj.visible_get():
        operator.report({"WARNING"}, f"{obj.name} is hidden, or not in this scene")
        return {"FINISHED"}
    _select(context, obj, finding.bone)
    if isinstance(holder, PoseBone) and not rotators.is_selected(holder):
        operator.report({"WARNING"}, f"{finding.bone} is hidden: reveal it to see its curves")
    if not is_playing(obj, finding):
        operator.report({"INFO"}, f'"{finding.action}" is not playing: press Show Action to see it')
    elif (frames := scene_frames(obj, finding)) and context.scene:
        is_stretch = finding.kind in ("gimbal", "blend_flip")  # these are worst in the middle
        context.scene.frame_set(floor((sum(frames) / 2 if is_stretch else frames[0]) + 0.5))
        framing.frame(context, Rotator(holder), finding, frames)
    return {"FINISHED"}


def _select(context: Context, obj: Object, bone: str | None) -> None:
    assert context.view_layer
    objects = context.view_layer.objects
    wanted, active = "OBJECT" if bone is None else "POSE", objects.active
    others_posed = any(other.mode == "POSE" and other != obj for other in objects.selected)
    if active and active.mode != "OBJECT" and (active != obj or obj.mode != wanted or others_posed):
        bpy.ops.object.mode_set(mode="OBJECT")
    for other in list(objects.selected):
        other.select_set(False)
    obj.select_set(True)
    objects.active = obj
    if bone is not None:
        if obj.mode != wanted and not obj.library:
            bpy.ops.object.mode_set(mode="POSE")
        rotators.select_only(obj, bone)


def index_property() -> object:
    return IntProperty(name="Finding", description="Its place in the list", options={"HIDDEN"})


class RESPIN_OT_show_finding(Operator):
    bl_idname = "respin.show_finding"
    bl_label = "Show Finding"
    bl_description = "Select the bone, jump to the frame, and frame its curves"
    bl_options = {"INTERNAL", "UNDO"}

    index: index_property()

    @classmethod
    def poll(cls, context: Context) -> bool:
        return running.allowed(cls)

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        finding = listing.finding_at(properties.index)
        return f"{finding.message}\n{cls.bl_description}" if finding else cls.bl_description

    def execute(self, context: Context) -> Outcome:
        return go_to(self, context, self.index)


class RESPIN_OT_step_finding(Operator):
    bl_idname = "respin.step_finding"
    bl_label = "Go to Finding"
    bl_description = "Go to the next or the previous finding in the list"
    bl_options = {"UNDO"}

    direction: EnumProperty(
        name="Direction",
        description="Which way to go through the list",
        items=[
            ("NEXT", "Next", "Go to the next finding"),
            ("PREVIOUS", "Previous", "Go to the previous finding"),
        ],
    )

    @classmethod
    def poll(cls, context: Context) -> bool:
        return running.allowed(cls, None if results.order else "No findings are listed")

    def execute(self, context: Context) -> Outcome:
        order, place = results.order, listing.chosen_place(context)
        position = order.index(place) if place in order else 0
        # After Check or a mend, a finding is chosen but not yet visited. Next must not skip it.
        visited = results.visited and listing.position_of(results.visited, listing.filtered())
        if self.direction == "PREVIOUS" or visited == position:
            position += 1 if self.direction == "NEXT" else -1
        return go_to(self, context, order[position % len(order)])


CLASSES = (RESPIN_OT_show_finding, RESPIN_OT_step_finding)
