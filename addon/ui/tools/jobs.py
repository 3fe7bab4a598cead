"""An operator for each job. They need no editor, so they also run in background mode."""

from typing import ClassVar

from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, Event, Operator, OperatorProperties

from ....core.options import JOBS, CheckOptions, Job, Options
from ....core.rotation import modes
from ....core.steps import Steps
from ...jobs.orders import pair_of
from ...pipeline import run
from ...scene.rotators import Rotator
from .. import properties, settings, state
from ..findings import checking
from ..panels import forms
from ..properties import Keywords
from ..state import results
from . import running, scope, writing
from .running import Outcome, SteppedOperator

# Blender gives an operator its last values again. These must not pass from the panel to a script.
ONE_TIME = {"relax", "force", "across", "amount", "animated_only", "location_scale"}


class _JobOperator(SteppedOperator):
    job: ClassVar[Job]
    scope: properties.Setting(properties.SCOPE, str, "SELECTED").as_property()
    from_panel: BoolProperty(
        description="Take the options from the sidebar", options={"HIDDEN", "SKIP_SAVE"}
    )
    timed: running.timed_property()

    @classmethod
    def poll(cls, context: Context) -> bool:
        return running.allowed(cls, scope.why_not_now(context) if cls.job.writes else None)

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        if getattr(properties, "relax", False):
            return cls.job.options.declared()["relax"].help
        return cls.job.help

    def invoke(self, context: Context, event: Event) -> Outcome:
        return self.start(context) if self.from_panel or self.timed else self.execute(context)

    def steps(self, context: Context) -> Steps[Outcome]:
        if self.from_panel:
            self._copy_panel(context)
        rotators, values = scope.rotators_in(context, self.scope), self._values(context)
        if not rotators:
            self.report({"WARNING"}, scope.why_empty(context, self.scope))
            return {"CANCELLED"}
        options = properties.options_from(self.job, values)
        if isinstance(options, CheckOptions):
            yield from checking.check(context, rotators, options, self.scope == "SELECTED")
            is_fine = results.check and results.check.tracks and not results.check.problems
            self.report({"INFO" if is_fine else "WARNING"}, results.summary)
        else:
            title = forms.action_name(self.job, values)
            job = run.steps(self.job.name, options, rotators)
            yield from writing.shown(self, context, title, job)
        return {"FINISHED"}

    def _copy_panel(self, context: Context) -> None:
        self.from_panel = False  # or the redo panel's changes would be overwritten
        self.scope = settings.of(context).scope
        for name, value in settings.panel_values(context, self.job).items():
            if name != "relax":  # it has a button of its own
                setattr(self, name, value)

    def _values(self, context: Context) -> Keywords:
        values = properties.values_of(self.job, self)
        for name in settings.SHARED.keys() & values.keys() if self.job.writes else ():
            if not self.properties.is_property_set(name):
                values[name] = getattr(settings.of(context), name)
        return values

    def draw(self, context: Context) -> None:
        assert self.layout
        layout = forms.column(self.layout)
        layout.prop(self, "scope")
        form = forms.Form(self.job, self.properties, properties.values_of(self.job, self))
        form.draw(layout, form.names("main") + form.names("more"))


def _operator_for(job: Job) -> type[Operator]:
    made = {
        name: each.as_property(options={"SKIP_SAVE"} if name in ONE_TIME else set())
        for name, each in properties.settings_of(job).items()
    }
    members = {
        "job": job,
        "bl_idname": f"respin.{job.name}",
        "bl_label": job.label,
        "bl_description": job.help,
        "bl_options": {"REGISTER", "UNDO"} if job.writes else set(),
        "__annotations__": _JobOperator.__annotations__ | made,
    }
    return type(f"RESPIN_OT_{job.name}", (_JobOperator,), members)


def converting_to(context: Context, mode: str) -> Options:
    """Convert's options for a one-click button: the panel's accuracy, and nothing drastic."""
    job = JOBS["convert"]
    plain = {"mode": mode, "keys": "FIT", "reduce": False, "force": False, "animated_only": False}
    return properties.options_from(job, settings.panel_values(context, job) | plain)


class RESPIN_OT_convert_one(SteppedOperator):
    bl_idname = "respin.convert_one"
    bl_label = "Convert Rotation Mode"
    bl_description = "Change this rotation mode in every action, and keep the motion"
    bl_options = {"INTERNAL", "UNDO"}

    mode: properties.Setting(
        JOBS["convert"].options.declared()["mode"], str, "QUATERNION"
    ).as_property()
    object: StringProperty(description="The name of the object", options={"SKIP_SAVE"})
    bone: StringProperty(description="The name of its bone, if any", options={"SKIP_SAVE"})
    mirror: BoolProperty(description="Convert the mirror bone too", options={"SKIP_SAVE"})
    timed: running.timed_property()

    @classmethod
    def poll(cls, context: Context) -> bool:
        return running.allowed(cls, scope.why_not_now(context))

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        holder = state.holder_named(properties.object, properties.bone or None)
        if not (holder and properties.mirror):
            return cls.bl_description
        names = " and ".join(rotator.name for rotator in pair_of(Rotator(holder)))
        return f"Convert {names} to {modes.label(properties.mode)} in every action"

    def invoke(self, context: Context, event: Event) -> Outcome:
        return self.start(context) if self.timed else self.execute(context)

    def steps(self, context: Context) -> Steps[Outcome]:
        holder = state.holder_named(self.object, self.bone or None)
        if holder is None:
            self.report({"WARNING"}, f'There is no "{self.bone or self.object}" in this file')
            return {"CANCELLED"}
        rotators = pair_of(Rotator(holder)) if self.mirror else [Rotator(holder)]
        job = run.steps("convert", converting_to(context, self.mode), rotators)
        yield from writing.shown(self, context, "Convert", job)
        return {"FINISHED"}


CLASSES = (*map(_operator_for, JOBS.values()), RESPIN_OT_convert_one)
