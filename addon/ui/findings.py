"""The lists of findings, and the buttons on their rows."""

from math import floor
from typing import Any

import bpy
from bpy.props import IntProperty

from ...core.options import ConvertOptions, FixOptions
from ...core.report.results import Finding, Report
from ...core.rotation import modes
from .. import api
from ..scene import nla, rotators
from . import operators, state

# Red, orange and blue, like the bands.
ICONS = {"error": "COLORSET_01_VEC", "warning": "COLORSET_02_VEC", "note": "COLORSET_04_VEC"}
TITLES = {
    "gimbal": "Gimbal lock",
    "euler_jump": "Euler jump",
    "quaternion_flip": "Sign flip",
    "zero_quaternion": "Near zero",
    "mode_mismatch": "Idle curves",
}
REMEDIES = {
    "fix": ("Fix", "Repair this flip; no keyed pose changes"),
    "shortest": ("Short", "Take the short way here; no keyed pose changes"),
    "mismatch": ("Play", "Convert these curves to the bone's mode, so that they play"),
    modes.QUATERNION: ("Quat", "Convert to quaternions, in all actions"),
}


def title(finding: Finding) -> str:
    return TITLES.get(finding.kind, finding.kind.replace("_", " ").capitalize())


def subject(finding: Finding) -> str:
    return finding.bone or finding.object or finding.action or ""


def frames(finding: Finding) -> str:
    if finding.start is None or finding.end is None:
        return ""
    first, last = round(finding.start), round(finding.end)
    return str(first) if first == last else f"{first}–{last}"


def finding_at(report: Report | None, index: int) -> Finding | None:
    return report.findings[index] if report and 0 <= index < len(report.findings) else None


def _remedy(finding: Finding) -> tuple[str, str]:
    order = finding.remedy or ""
    return REMEDIES.get(order, (order, f"Convert to {order}, the safest order, in all actions"))


class _OnFinding:
    index: IntProperty(name="Finding", description="Its place in the list", options={"HIDDEN"})
    report: Any

    def act(self, context: Any, finding: Finding, holder: Any) -> None:
        raise NotImplementedError

    def execute(self, context: Any) -> set[str]:
        finding = finding_at(state.results.check, self.index)
        holder = finding and state.holder_named(finding.object, finding.bone)
        if not (finding and holder):
            self.report({"WARNING"}, "That is no longer in the file: check again")
            return {"CANCELLED"}
        self.act(context, finding, holder)
        return {"FINISHED"}


class RESPIN_OT_show_finding(_OnFinding, bpy.types.Operator):
    bl_idname = "respin.show_finding"
    bl_label = "Show Finding"
    bl_description = "Select the bone and jump to the frame"
    bl_options = {"INTERNAL"}

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        finding = finding_at(state.results.check, properties.index)
        return f"{finding.message}\n{cls.bl_description}" if finding else cls.bl_description

    def act(self, context: Any, finding: Finding, holder: Any) -> None:
        context.window_manager.respin.finding = self.index
        obj = holder.id_data
        if not obj.visible_get():
            self.report({"WARNING"}, f"{obj.name} is hidden, or not in this scene")
            return
        _select(context, obj, finding.bone)
        if finding.start is None or finding.end is None:
            return
        at = (finding.start + finding.end) / 2 if finding.kind == "gimbal" else finding.start
        frame = nla.frame_in_scene(obj, finding.action, at)
        if frame is None:
            self.report({"INFO"}, f'"{finding.action}" is not playing: assign it to see this')
        context.scene.frame_set(floor((at if frame is None else frame) + 0.5))


def _select(context: Any, obj: Any, bone: str | None) -> None:
    objects, wanted = context.view_layer.objects, "OBJECT" if bone is None else "POSE"
    if (
        objects.active
        and objects.active.mode != "OBJECT"
        and (objects.active != obj or obj.mode != wanted)
    ):
        bpy.ops.object.mode_set(mode="OBJECT")
    for other in list(objects.selected):
        other.select_set(False)
    obj.select_set(True)
    objects.active = obj
    if bone is not None:
        if obj.mode != wanted and not obj.library:
            bpy.ops.object.mode_set(mode=wanted)
        rotators.select_only(obj, bone)


class RESPIN_OT_remedy(_OnFinding, bpy.types.Operator):
    bl_idname = "respin.remedy"
    bl_label = "Remedy Finding"
    bl_description = "Mend this finding"
    bl_options = {"INTERNAL", "UNDO"}

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        finding = finding_at(state.results.check, properties.index)
        return _remedy(finding)[1] if finding else cls.bl_description

    def act(self, context: Any, finding: Finding, holder: Any) -> None:
        settings = context.window_manager.respin
        if finding.remedy in modes.MODES:
            report = api.convert(
                ConvertOptions(
                    mode=finding.remedy, tolerance=max(settings.convert.tolerance, 0.001)
                ),
                [holder],
            )
        else:
            timed = finding.start is not None and finding.end is not None
            options = FixOptions(
                shortest=finding.remedy == "shortest",
                mismatch=finding.remedy == "mismatch",
                idle_order=settings.fix.idle_order,
                action=finding.action,
                frames=(finding.start or 0, finding.end or 0) if timed else None,
            )
            report = api.fix(options, [holder])
        state.show_result(context, report)
        operators.announce(self, report)
        operators.check_again(context)


class RESPIN_UL_findings(bpy.types.UIList):
    def draw_item(
        self,
        context: Any,
        layout: Any,
        data: Any,
        item: Any,
        icon: int,
        active: Any,
        name: str,
        index: int,
    ) -> None:
        finding = finding_at(state.results.check, index)
        if not finding:
            return
        split = layout.split(factor=0.76, align=True)
        text = f"{subject(finding)}  {frames(finding)}"
        split.operator(
            RESPIN_OT_show_finding.bl_idname,
            text=text,
            icon=ICONS[finding.severity],
            emboss=False,
            translate=False,
        ).index = index
        if finding.remedy:
            split.operator(RESPIN_OT_remedy.bl_idname, text=_remedy(finding)[0]).index = index


class RESPIN_UL_messages(bpy.types.UIList):
    def draw_item(
        self,
        context: Any,
        layout: Any,
        data: Any,
        item: Any,
        icon: int,
        active: Any,
        name: str,
        index: int,
    ) -> None:
        if finding := finding_at(state.results.last, index):
            layout.label(
                text=f"{subject(finding)}: {title(finding)}",
                icon=ICONS[finding.severity],
                translate=False,
            )


CLASSES = (RESPIN_OT_show_finding, RESPIN_OT_remedy, RESPIN_UL_findings, RESPIN_UL_messages)
