"""Live sliders: the mouse sets one option of a job, and a click keeps the result."""

from contextlib import ExitStack
from dataclasses import dataclass
from math import log

import bpy
from bpy.props import FloatProperty
from bpy.types import Context, Event, Operator

from ....core.options import JOBS, Options
from ....core.report.results import Report
from ....core.steps import Steps
from ...pipeline import run
from .. import overlay, properties, settings
from . import running, scope, writing
from .running import Outcome, Run, SteppedOperator

TRAVEL = 400  # pixels from one end of a slider to the other
KEYS = "Move the mouse, or type   Shift: fine   Ctrl: in steps   Click or Enter: keep   Esc: cancel"


@dataclass(frozen=True)
class Slider:
    name: str
    label: str
    help: str
    job: str
    option: str  # the one that the mouse sets
    ends: tuple[float, float]  # its values for the least effect and for the most
    start: float
    unit: str
    fixed: dict[str, object]  # other settings come from the job's panel

    def value_at(self, share: float) -> float:
        """Equal moves multiply the value, unless it starts from 0."""
        least, most = self.ends
        return float(f"{least * (most / least) ** share if least else most * share:.3g}")

    def share_of(self, value: float) -> float:
        least, most = self.ends
        share = log(value / least) / log(most / least) if least else value / most
        return min(max(share, 0.0), 1.0)

    def options(self, context: Context, value: float, **changes: object) -> Options:
        job = JOBS[self.job]
        values = settings.panel_values(context, job) | self.fixed | {self.option: value} | changes
        if values["span"] == "ALL":  # a slider must not change what cannot be seen
            values["span"] = "ACTION"
        return properties.options_from(job, values)


_NO_STAGE: dict[str, object] = {"spikes": False, "smooth": 0.0, "loop": 0, "reduce": False}
SLIDERS: tuple[Slider, ...] = (
    Slider(
        "smooth",
        "Smooth",
        "Drag to smooth the selected bones in the active action",
        "clean",
        "smooth",
        (12.0, 0.5),
        6.0,
        " Hz",
        _NO_STAGE,
    ),
    Slider(
        "reduce",
        "Reduce",
        "Drag to thin out the keys of the selected bones in the active action",
        "clean",
        "tolerance",
        (0.02, 10.0),
        0.5,
        "°",
        _NO_STAGE | {"reduce": True},
    ),
    Slider(
        "slerp",
        "Blend to Slerp",
        "Drag to blend the selected bones from their present motion towards slerp",
        "slerp",
        "amount",
        (0.0, 1.0),
        0.5,
        "",
        {},
    ),
)


class _SliderOperator(SteppedOperator):
    # Not a ClassVar: typing's cache would keep this module alive, which crashes Blender 4.2's exit.
    slider: Slider
    value: float

    @classmethod
    def poll(cls, context: Context) -> bool:
        empty = None if scope.describe(context, "SELECTED") else scope.EMPTY["SELECTED"]
        return running.allowed(cls, scope.why_not_now(context) or empty)

    def steps(self, context: Context) -> Steps[Outcome]:
        options = self.slider.options(context, self.value)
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
                        previewed = self.value
                        preview.close()
                        self._run.label = self._label(self._preview(context, preview))
                        settings.redraw(context)
                    yield self.slider.share_of(self.value)
            finally:
                preview.close()
                overlay.after_job(context, None)
        self._run.keys = running.CANCEL_KEY
        self._run.pause_playback(context)
        return (yield from self.steps_or_error(context))

    def _preview(self, context: Context, preview: ExitStack) -> Report | str:
        rotators = scope.rotators_in(context, "SELECTED")
        try:
            options = self.slider.options(context, self.value, verify="CURVES")
            return preview.enter_context(run.preview(self.slider.job, options, rotators))
        except ValueError as error:
            return properties.sentence(error)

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
        return f"{self.slider.label} {self.value:.3g}{self.slider.unit}"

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
    members = {
        "slider": slider,
        "bl_idname": f"respin.drag_{slider.name}",
        "bl_label": slider.label,
        "bl_description": slider.help,
        "bl_options": {"REGISTER", "UNDO", "BLOCKING", "GRAB_CURSOR_X"},
        "__annotations__": {"value": value},
    }
    return type(f"RESPIN_OT_drag_{slider.name}", (_SliderOperator,), members)


CLASSES = tuple(map(_operator_for, SLIDERS))
