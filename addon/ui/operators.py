"""The four jobs as operators. They need no editor, so they also run in background mode."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy
from bpy.props import BoolProperty

from ...core.options import CheckOptions
from ...core.report.results import Report
from .. import api
from ..scene import rotators
from ..scene.rotators import Rotator
from . import state
from .settings import CheckSettings, ConvertSettings, FixSettings, Scoped, SlerpSettings, column

EMPTY_SCOPE = {
    "SELECTED": "Select a bone or an object first",
    "OBJECT": "There is no active object",
    "FILE": "The file has no objects",
}


@contextmanager
def progress(context: Any) -> Iterator[Callable[[float], None]]:
    manager = context.window_manager
    manager.progress_begin(0, 1)
    try:
        yield manager.progress_update
    finally:
        manager.progress_end()


def run_check(context: Any, holders: list[Any], options: CheckOptions) -> Report:
    with progress(context) as update:
        report = api.check(options, holders, progress=update)
    state.show_check(context, report, list(map(Rotator, holders)))
    return report


def check_again(context: Any) -> None:
    if state.results.check:
        run_check(context, state.checked_holders(), context.window_manager.respin.check_options())


def announce(operator: Any, report: Report) -> None:
    for finding in report.left_alone[:5]:
        operator.report({"WARNING"}, finding.message)
    operator.report({"WARNING" if report.problems else "INFO"}, report.summary())


class _Job(Scoped):
    bl_options = {"REGISTER", "UNDO"}
    report: Any
    layout: Any
    bl_idname: str
    job: Any
    properties: Any
    from_panel: BoolProperty(
        description="Take the options from the sidebar", options={"HIDDEN", "SKIP_SAVE"}
    )

    def job_options(self, context: Any) -> Any:
        raise NotImplementedError

    def run(self, context: Any, holders: list[Any], options: Any) -> Report:
        with progress(context) as update:
            report: Report = self.job(options, holders, progress=update)
        state.show_result(context, report)
        return report

    def invoke(self, context: Any, event: Any) -> set[str]:
        if self.from_panel:
            panel = context.window_manager.respin
            own = getattr(panel, self.bl_idname.rpartition("_")[2], panel)
            names = set(self.properties.bl_rna.properties.keys()) - {"rna_type"}
            for settings in (panel, own):
                for name in names.intersection(settings.bl_rna.properties.keys()):
                    setattr(self, name, getattr(settings, name))
        return self.execute(context)

    def execute(self, context: Any) -> set[str]:
        holders = [rotator.holder for rotator in rotators.in_scope(context, self.scope)]
        if not holders:
            self.report({"WARNING"}, EMPTY_SCOPE[self.scope])
            return {"CANCELLED"}
        try:
            options = self.job_options(context)
        except ValueError as error:
            self.report({"ERROR"}, str(error).capitalize())
            return {"CANCELLED"}
        announce(self, self.run(context, holders, options))
        return {"FINISHED"}

    def draw(self, context: Any) -> None:
        layout = column(self.layout)
        layout.prop(self, "scope")
        for part in ("draw_main", "draw_more"):
            if hasattr(self, part):
                getattr(self, part)(layout)


class RESPIN_OT_convert(_Job, ConvertSettings, bpy.types.Operator):
    bl_idname = "respin.convert"
    bl_label = "Convert Rotation"
    bl_description = "Change the rotation mode in every action, and keep the motion"
    job = staticmethod(api.convert)

    def job_options(self, context: Any) -> Any:
        return self.convert_options(**vars(context.window_manager.respin.check_options()))


class RESPIN_OT_check(_Job, CheckSettings, bpy.types.Operator):
    bl_idname = "respin.check"
    bl_label = "Check Rotation"
    bl_description = "Find gimbal lock, flips and curves that do not play. Changes nothing"
    bl_options = set()

    def job_options(self, context: Any) -> Any:
        return self.check_options()

    def run(self, context: Any, holders: list[Any], options: Any) -> Report:
        return run_check(context, holders, options)


class RESPIN_OT_fix(_Job, FixSettings, bpy.types.Operator):
    bl_idname = "respin.fix"
    bl_label = "Fix Flips"
    bl_description = "Repair flips in every action, without changing a keyed pose or adding a key"
    job = staticmethod(api.fix)

    def job_options(self, context: Any) -> Any:
        return self.fix_options()

    def run(self, context: Any, holders: list[Any], options: Any) -> Report:
        report = super().run(context, holders, options)
        check_again(context)
        return report


class RESPIN_OT_slerp(_Job, SlerpSettings, bpy.types.Operator):
    bl_idname = "respin.slerp"
    bl_label = "Slerp Between Keys"
    bl_description = "Turn along the great arc between keys. Keyed poses stay as they are"
    job = staticmethod(api.slerp)

    def job_options(self, context: Any) -> Any:
        return self.slerp_options()


CLASSES = (RESPIN_OT_convert, RESPIN_OT_check, RESPIN_OT_fix, RESPIN_OT_slerp)
