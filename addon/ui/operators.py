"""The jobs as operators. They need no editor, so they also run in background mode."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import bpy
from bpy.props import BoolProperty

from ...core.options import JOBS, CheckOptions, Job
from ...core.report.results import Report
from .. import api
from ..scene import rotators
from ..scene.rotators import Rotator
from . import forms, properties, settings, state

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
        job = JOBS["check"]
        options = properties.options_from(job, settings.panel_values(context, job))
        run_check(context, state.checked_holders(), options)


def announce(operator: Any, report: Report) -> None:
    for finding in report.left_alone[:5]:
        operator.report({"WARNING"}, finding.message)
    operator.report({"WARNING" if report.problems else "INFO"}, report.summary())


class _JobOperator(bpy.types.Operator):
    job: ClassVar[Job]

    def invoke(self, context: Any, event: Any) -> set[str]:
        if self.from_panel:
            self.scope = settings.of(context).scope
            for name, value in settings.panel_values(context, self.job).items():
                setattr(self, name, value)
        return self.execute(context)

    def execute(self, context: Any) -> set[str]:
        holders = [rotator.holder for rotator in rotators.in_scope(context, self.scope)]
        if not holders:
            self.report({"WARNING"}, EMPTY_SCOPE[self.scope])
            return {"CANCELLED"}
        values = properties.values_of(self.job, self)
        if self.job.writes:
            for name in settings.SHARED.keys() & values.keys():
                if not self.properties.is_property_set(name):
                    values[name] = getattr(settings.of(context), name)
        if objection := properties.objection(self.job, values):
            self.report({"ERROR"}, objection)
            return {"CANCELLED"}
        options = properties.options_from(self.job, values)
        if not self.job.writes:
            announce(self, run_check(context, holders, options))
            return {"FINISHED"}
        with progress(context) as update:
            report = getattr(api, self.job.name)(options, holders, progress=update)
        state.show_result(context, report)
        if self.job.name == "fix":
            check_again(context)
        announce(self, report)
        return {"FINISHED"}

    def draw(self, context: Any) -> None:
        layout = forms.column(self.layout)
        layout.prop(self, "scope")
        for part in ("main", "more"):
            forms.draw(layout, self.job, self, properties.values_of(self.job, self), part)


def _operator_for(job: Job) -> type[bpy.types.Operator]:
    made = {name: each.as_property() for name, each in properties.settings_of(job).items()}
    made["scope"] = properties.Setting(properties.SCOPE, str, "SELECTED").as_property()
    made["from_panel"] = BoolProperty(
        description="Take the options from the sidebar", options={"HIDDEN", "SKIP_SAVE"}
    )
    members = {
        "job": job,
        "bl_idname": f"respin.{job.name}",
        "bl_label": job.label,
        "bl_description": job.help,
        "bl_options": {"REGISTER", "UNDO"} if job.writes else set(),
        "__annotations__": made,
    }
    return type(f"RESPIN_OT_{job.name}", (_JobOperator,), members)


CLASSES = tuple(map(_operator_for, JOBS.values()))
