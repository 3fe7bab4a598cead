"""Live sliders: the mouse sets one option of a job, and a click keeps the result."""

from contextlib import ExitStack, closing
from time import monotonic

import bpy
from bpy.props import BoolProperty, FloatProperty
from bpy.types import Context, Event, Operator, OperatorProperties

from ....core.options import JOBS
from ....core.report.results import Report
from ....core.steps import Steps
from ...pipeline import run
from .. import overlay, properties, settings
from . import running, scope, writing
from .running import Outcome, Run, SteppedOperator
from .sliders import SLIDERS, Slider

TRAVEL = 400  # pixels from one end of a slider to the other
PATIENCE = 0.4  # seconds; a quicker preview replaces the last with no redraw between them
KEYS = "Move the mouse, or type   Shift: fine   Ctrl: in steps   Click or Enter: keep   Esc: cancel"


class _SliderOperator(SteppedOperator):
    # Not a ClassVar: typing's cache would keep this module alive, which crashes Blender 4.2's exit.
    slider: Slider
    value: float
    with_ticked: bool

    @classmethod
    def poll(cls, context: Context) -> bool:
        empty = (
            None if scope.describe(context, "SELECTED") else scope.why_empty(context, "SELECTED")
        )
        return running.allowed(cls, scope.why_not_now(context) or empty)

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        ticked = ". The other ticked stages run too" if properties.with_ticked else ""
        return cls.slider.help + ticked

    def steps(self, context: Context) -> Steps[Outcome]:
        options = self.slider.options(context, self.value, self.with_ticked)
        job = run.steps(self.slider.job, options, scope.rotators_in(context, "SELECTED"))
        yield from writing.shown(self, context, self._title(), job)
        return {"FINISHED"}

    def invoke(self, context: Context, event: Event) -> Outcome:
        if bpy.app.background:
            return self.execute(context)
        self._share, self._mouse = self.slider.share_of(self.value), event.mouse_x
        self._typed, self._is_kept = "", False
        self._run = Run(context, self.slider.label, self._drag(context))
        self._run.keys = KEYS
        self._run.advance(0)
        if self._run.outcome is None:
            self._run.hold_windows(context, self)
        return self._run.outcome or {"RUNNING_MODAL"}

    def _drag(self, context: Context) -> Steps[Outcome]:
        """Show the newest value at each step, however far the mouse has moved since the last."""
        previewed = None
        overlay.before_job(context)
        with ExitStack() as preview:
            try:
                while not self._is_kept:
                    if previewed != self.value:
                        preview.close()
                        previewed = yield from self._preview(context, preview)
                        settings.redraw(context)
                    yield self.slider.share_of(self.value)
            finally:
                preview.close()
                overlay.after_job(context, None)
        self._run.keys = running.CANCEL_KEY
        self._run.pause_playback(context)
        return (yield from self.steps_or_error(context))

    def _preview(self, context: Context, preview: ExitStack) -> Steps[float | None]:
        """Returns the value that is now shown. Slow work is dropped as soon as the value moves."""
        value, rotators = self.value, scope.rotators_in(context, "SELECTED")
        try:
            options = self.slider.options(context, value, self.with_ticked, verify="CURVES")
            with closing(run.preview(self.slider.job, options, rotators)) as planning:
                deadline = monotonic() + PATIENCE
                while value == self.value and not self._is_kept:
                    try:
                        share = next(planning)
                    except StopIteration as planned:
                        self._run.label = self._label(preview.enter_context(planned.value))
                        return value
                    if monotonic() > deadline:
                        self._run.label = self._label(f"working, {share:.0%}")
                        yield self.slider.share_of(value)
                        deadline = monotonic() + running.TICK_SECONDS
        except ValueError as error:
            self._run.label = self._label(properties.sentence(error))
            return value
        return None

    def _label(self, result: Report | str) -> str:
        if isinstance(result, Report):
            totals, left = result.totals(), len(result.left_alone)
            before, after = totals["keys_before"], totals["keys_after"]
            parts = (
                "" if result.changed else "nothing changes",
                f"{before:,} → {after:,} keys" if before != after else "",
                f"{left:,} left alone" if left else "",
            )
            result = ", ".join(filter(None, parts))
        return f"{self._title()}: {result}" if result else self._title()

    def _title(self) -> str:
        others = self.slider.other_stages(bpy.context) if self.with_ticked else []
        return ", ".join([f"{self.slider.label} {self.value:.3g}{self.slider.unit}", *others])

    def modal(self, context: Context, event: Event) -> Outcome:
        if self._is_kept or self._run.outcome is not None:
            return super().modal(context, event)
        is_press = event.value == "PRESS"
        if event.type == "TIMER":
            self._run.advance(0)
            self._run.show(context)
            return self._run.outcome or {"RUNNING_MODAL"}
        if event.type == "MOUSEMOVE":
            self._move(context, event)
        elif is_press and event.type in ("LEFTMOUSE", "RET", "NUMPAD_ENTER", "SPACE"):
            self._is_kept = True
        elif is_press and event.type == "RIGHTMOUSE":
            self._run.cancel(by_user=True)
        elif is_press and event.type == "BACK_SPACE":
            self._type(self._typed[:-1])
        elif is_press and event.unicode and event.unicode in "0123456789.":
            self._type(self._typed + event.unicode)
        return super().modal(context, event)

    def _move(self, context: Context, event: Event) -> None:
        scale = context.preferences.system.ui_scale if context.preferences else 1
        moved, self._mouse = (event.mouse_x - self._mouse) / (TRAVEL * scale), event.mouse_x
        if moved and not self._typed:
            self._share = min(max(self._share + moved * (0.1 if event.shift else 1), 0), 1)
            self.value = self.slider.value_at(round(self._share, 1) if event.ctrl else self._share)

    def _type(self, typed: str) -> None:
        if typed.count(".") <= 1:
            self._typed = typed
            if typed.strip("."):
                self.value = float(typed)


def _operator_for(slider: Slider) -> type[Operator]:
    option = JOBS[slider.job].options.declared()[slider.option]
    low, high = option.limits or slider.ends
    value = FloatProperty(
        name=option.label,
        description=option.help,
        default=slider.start,
        min=low,
        max=high,
        soft_min=min(slider.ends),
        soft_max=max(slider.ends),
    )
    with_ticked = BoolProperty(
        description="Also run the other stages that are ticked in the sidebar's Clean tab",
        options={"HIDDEN", "SKIP_SAVE"},
    )
    members = {
        "slider": slider,
        "bl_idname": f"respin.drag_{slider.name}",
        "bl_label": slider.label,
        "bl_description": slider.help,
        "bl_options": {"REGISTER", "UNDO", "BLOCKING", "GRAB_CURSOR_X"},
        "__annotations__": {"value": value, "with_ticked": with_ticked},
    }
    return type(f"RESPIN_OT_drag_{slider.name}", (_SliderOperator,), members)


CLASSES = tuple(map(_operator_for, SLIDERS))
