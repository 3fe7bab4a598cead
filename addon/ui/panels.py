"""The Respin tab, the same in the sidebars of the 3D Viewport and the Graph Editor."""

from typing import Any

import blf
import bpy
import numpy as np

from ...core.options import JOBS
from ...core.report.results import Finding, counted, subjects, worded
from ...core.rotation import euler, modes
from ..scene.rotators import Rotator
from . import findings, forms, state
from .forms import column
from .settings import panel_values


def _paragraph(context: Any, layout: Any, text: str) -> None:
    """Labels do not wrap, so break the text to the sidebar's width."""
    scale = context.preferences.system.ui_scale
    room = context.region.width - 68 * scale
    blf.size(0, context.preferences.ui_styles[0].widget.points * scale)
    lines = [""]
    for word in text.split():
        longer = f"{lines[-1]} {word}".strip()
        if lines[-1] and blf.dimensions(0, longer)[0] > room:
            lines.append(word)
        else:
            lines[-1] = longer
    block = layout.column(align=True)
    block.scale_y = 0.8
    for line in lines:
        block.label(text=line, translate=False)


def _button(layout: Any, job: str, text: str) -> None:
    row = layout.row()
    row.scale_y = 1.3
    row.operator(f"respin.{job}", text=text).from_panel = True


def _options(layout: Any, name: str) -> Any:
    """A folded section; None while it is closed."""
    header, body = layout.panel(f"respin_{name}_options", default_closed=True)
    header.label(text="Options")
    return body and column(body)


def _details(context: Any, layout: Any, finding: Finding | None) -> None:
    if finding:
        text, where = worded(vars(finding))
        _paragraph(context, layout.box(), f"{text} ({where})" if where else text)


def _form(context: Any, layout: Any, name: str, part: str) -> None:
    job, holder = JOBS[name], getattr(context.window_manager.respin, name)
    forms.draw(layout, job, holder, panel_values(context, job), part)


class _Section:
    bl_region_type = "UI"
    bl_category = "Respin"
    layout: Any


class _Scope(_Section):
    bl_label = "Scope"

    def draw(self, context: Any) -> None:
        self.layout.row().prop(context.window_manager.respin, "scope", expand=True)


class _Convert(_Section):
    bl_label = "Convert"

    def draw(self, context: Any) -> None:
        _form(context, column(self.layout), "convert", "main")
        _button(self.layout, "convert", "Convert")
        if body := _options(self.layout, "convert"):
            _form(context, body, "convert", "more")


class _Result(_Section):
    bl_label = "Last Result"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return state.results.last is not None

    def draw(self, context: Any) -> None:
        report, settings = state.results.last, context.window_manager.respin
        assert report
        totals, lines = report.totals(), self.layout.column(align=True)
        if who := subjects(totals):
            lines.label(text=who, icon="CHECKMARK")
            lines.label(text=counted(totals["actions"], "action"), icon="ACTION")
            lines.label(
                text=f"Keys {totals['keys_before']:,} to {totals['keys_after']:,}", icon="KEYFRAME"
            )
            lines.label(
                text=f"Worst error {totals['error']:.3f}°", icon="DRIVER_ROTATIONAL_DIFFERENCE"
            )
        elif not totals["problems"]:
            _paragraph(context, lines, NOTHING_TO_DO.get(report.command, "Nothing changed."))
        if totals["problems"]:
            lines.label(text=f"{totals['problems']:,} left alone", icon="ERROR")
        if len(report.findings) > 1:
            self.layout.template_list(
                "RESPIN_UL_messages", "", settings, "messages", settings, "message", rows=3
            )
        _details(context, self.layout, findings.finding_at(report, settings.message))


NOTHING_TO_DO = {
    "convert": "Nothing changed: it is all as asked already.",
    "fix": "Nothing changed: there is no flip to repair.",
    "slerp": "Nothing changed: no two neighbouring keys are chosen, or they turn this way already.",
}


class _Check(_Section):
    bl_label = "Check and Fix"

    def draw(self, context: Any) -> None:
        settings, layout, report = context.window_manager.respin, self.layout, state.results.check
        row = layout.row(align=True)
        _button(row, "check", "Check")
        _button(row, "fix", "Fix Flips")
        if report and state.results.stale:
            layout.label(text="Out of date: check again", icon="FILE_REFRESH")
        elif report:
            count = len(report.problems)
            layout.label(
                text=counted(count, "problem") if count else "No problems",
                icon="ERROR" if count else "CHECKMARK",
            )
        if report and report.findings:
            found = layout.column()
            found.active = not state.results.stale
            found.template_list(
                "RESPIN_UL_findings", "", settings, "findings", settings, "finding", rows=3
            )
            _details(context, found, findings.finding_at(report, settings.finding))
        if body := _options(layout, "check"):
            body.prop(settings, "gimbal_margin", text="Margin °")
            body.prop(settings, "show_bands")
            _form(context, body, "fix", "more")
            body.operator("respin.add_markers", icon="MARKER_HLT")
            body.operator("respin.remove_markers", icon="X")


class _Slerp(_Section):
    bl_label = "Slerp"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings = context.window_manager.respin.slerp
        _form(context, column(self.layout), "slerp", "main")
        _button(self.layout, "slerp", settings.method.title())
        if body := _options(self.layout, "slerp"):
            _form(context, body, "slerp", "more")


class _Meter(_Section):
    bl_label = "Gimbal Meter"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        holder = context.active_pose_bone or context.active_object
        if not holder:
            self.layout.label(text="No active bone or object")
            return
        rotator = Rotator(holder)
        scores = state.results.scores.get((rotator.obj.name, rotator.bone))
        margin = context.window_manager.respin.gimbal_margin
        bars = self.layout.column(align=True)
        bars.label(text=f"{rotator.name} ({modes.label(rotator.mode)})", translate=False)
        for order, distance in lock_distances(rotator).items():
            row = bars.row(align=True)
            own = "RADIOBUT_ON" if order == rotator.mode else "BLANK1"
            row.label(text="", icon="ERROR" if distance <= margin else own)
            row.progress(factor=1 - distance / 90, text=f"{order}  {distance:.0f}° from lock")
        if scores and not state.results.stale:
            best = (
                f"{scores.best}, never under {scores.worst[scores.best]:.0f}°"
                if scores.safe
                else "quaternion"
            )
            _paragraph(context, self.layout, f"Best over all its actions: {best}")


def lock_distances(rotator: Rotator) -> dict[str, float]:
    """Degrees from gimbal lock on this frame, for each order."""
    pose = modes.as_quaternion(np.nan_to_num(rotator.stored(rotator.mode)), rotator.mode)
    return dict(zip(euler.ORDERS, np.degrees(euler.lock_distances(pose)).tolist(), strict=True))


CLASSES = tuple(
    type(
        f"RESPIN_PT_{editor.lower()}{section.__name__.lower()}",
        (section, bpy.types.Panel),
        {"bl_space_type": editor, "bl_order": order},
    )
    for editor in ("VIEW_3D", "GRAPH_EDITOR")
    for order, section in enumerate((_Scope, _Convert, _Check, _Slerp, _Result, _Meter))
)
