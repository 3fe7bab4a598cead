"""Runs an operator's work in steps, from a timer, so that the window draws and Esc cancels.

Between two steps the file may be half written. Meanwhile every window's input is held back and
playback waits, Blender puts off its autosave, and a script that saves, undoes or loads first
cancels the work.
"""

from time import monotonic
from typing import Literal

import bpy
from bpy.app.handlers import persistent
from bpy.props import BoolProperty
from bpy.types import Context, Event, Header, Operator, Timer, WindowManager

from ....core.steps import Steps, finish
from .. import properties, settings
from ..findings import refresh
from ..state import results

Outcome = set[Literal["RUNNING_MODAL", "CANCELLED", "FINISHED", "PASS_THROUGH", "INTERFACE"]]

CANCEL_KEY = "Esc: cancel"
FIRST_SECONDS = 0.2  # work that is done within this never shows a progress bar
TICK_SECONDS = 0.1  # of work between two redraws


class Run:
    """The one piece of work that is under way."""

    current: "Run | None" = None

    def __init__(self, context: Context, label: str, work: Steps[Outcome]) -> None:
        self.label, self.work = label, work
        self.share, self.keys = 0.0, CANCEL_KEY  # for the status bar
        self.outcome: Outcome | None = None
        self.is_cancelled = self.by_user = False
        self._timer: Timer | None = None
        self._was_playing = False
        Run.current, results.busy = self, True

    def advance(self, seconds: float) -> None:
        """Take at least one step."""
        deadline = monotonic() + seconds
        try:
            self.share = next(self.work)
            while monotonic() < deadline:
                self.share = next(self.work)
        except StopIteration as done:
            self.end(done.value)
        except BaseException:
            self.end({"CANCELLED"})
            raise

    def hold_windows(self, context: Context, operator: Operator) -> None:
        self._timer = _manager().event_timer_add(0.01, window=context.window)
        _manager().modal_handler_add(operator)
        for window in settings.windows(context):
            if window != context.window:
                with context.temp_override(window=window):
                    bpy.ops.respin.wait("INVOKE_DEFAULT")  # type: ignore[attr-defined]
        self.show(context)

    def pause_playback(self, context: Context) -> None:
        """Its timer would get past us, and change the frame under the proof."""
        if context.screen and context.screen.is_animation_playing:
            self._was_playing = True
            bpy.ops.screen.animation_cancel(restore_frame=False)

    def resume_playback(self) -> None:
        if self._was_playing:
            bpy.ops.screen.animation_play()

    def show(self, context: Context) -> None:
        if context.workspace:
            context.workspace.status_text_set(_draw_status)

    def cancel(self, by_user: bool) -> None:
        if self.outcome is None:
            self.is_cancelled, self.by_user = True, by_user
            self.end({"CANCELLED"})

    def end(self, outcome: Outcome) -> None:
        """Closing unfinished work undoes all that it has written."""
        self.outcome = outcome
        try:
            self.work.close()
        finally:
            Run.current, results.busy = None, False
            if self._timer:
                _manager().event_timer_remove(self._timer)
                for window in settings.windows(bpy.context):
                    window.workspace.status_text_set(None)
            settings.redraw(bpy.context)
            refresh.soon()


def _manager() -> WindowManager:
    return bpy.data.window_managers[0]


def _draw_status(header: Header, context: Context) -> None:
    if (run := Run.current) and (layout := header.layout):
        bar = layout.row()
        bar.ui_units_x = 18
        bar.progress(factor=run.share, text=run.label, translate=False)
        layout.label(text=run.keys)


class SteppedOperator(Operator):
    """Runs `steps` to their end when a script calls it, and from a timer when a button does."""

    def steps(self, context: Context) -> Steps[Outcome]:
        raise NotImplementedError

    def execute(self, context: Context) -> Outcome:
        _manager().progress_begin(0, 1)
        results.busy = True
        try:
            outcome = finish(self.steps_or_error(context), _manager().progress_update)
        finally:
            results.busy = False
            _manager().progress_end()
            refresh.soon()
        if self.bl_options & {"UNDO", "UNDO_GROUPED"}:
            refresh.now()
        return outcome

    def steps_or_error(self, context: Context) -> Steps[Outcome]:
        try:
            return (yield from self.steps(context))
        except ValueError as error:  # options that do not fit together, or do not fit this file
            self.report({"ERROR"}, properties.sentence(error))
            return {"CANCELLED"}

    def start(self, context: Context) -> Outcome:
        if bpy.app.background or context.window is None:
            return self.execute(context)
        self._run = Run(context, self.bl_label, self.steps_or_error(context))
        self._run.advance(FIRST_SECONDS)
        if self._run.outcome is None:
            self._run.hold_windows(context, self)
            self._run.pause_playback(context)
        return self._run.outcome or {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> Outcome:
        run = self._run
        if event.type == "ESC" and event.value == "PRESS":
            run.cancel(by_user=True)
        elif event.type == "TIMER" and run.outcome is None:
            run.advance(TICK_SECONDS)
        if run.outcome is None:
            run.show(context)
            return {"RUNNING_MODAL"}
        outcome = self.cancelled(context, run.by_user) if run.is_cancelled else run.outcome
        run.resume_playback()
        return outcome

    def cancelled(self, context: Context, by_user: bool) -> Outcome:
        self.report({"INFO"}, f"{self.bl_label} cancelled: nothing changed")
        return {"CANCELLED"}

    def cancel(self, context: Context) -> None:
        """Blender calls this when the window closes."""
        self._run.cancel(by_user=False)


def timed_property() -> object:
    """For the operators that scripts call too. Only a button sets it."""
    description = "Show progress and allow Esc, instead of finishing before returning"
    return BoolProperty(description=description, options={"HIDDEN", "SKIP_SAVE"})


def allowed(operator: type[Operator], objection: str | None = None) -> bool:
    """For `poll`: false, with the reason in the tooltip, if there is one or a job is under way."""
    if results.busy:
        objection = "Respin is working: wait, or press Esc"
    if objection:
        operator.poll_message_set(objection)
    return not objection


class RESPIN_OT_wait(Operator):
    bl_idname = "respin.wait"
    bl_label = "Wait for Respin"
    bl_description = "Hold back this window's input while a job runs in another"
    bl_options = {"INTERNAL"}

    def invoke(self, context: Context, event: Event) -> Outcome:
        _manager().modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> Outcome:
        if Run.current is None:
            return {"CANCELLED", "PASS_THROUGH"}
        if event.type == "ESC":
            Run.current.cancel(by_user=True)
        return {"RUNNING_MODAL"}


@persistent
def abandon(*_: object) -> None:
    if Run.current:
        Run.current.cancel(by_user=False)


CLASSES = (RESPIN_OT_wait,)
_EVENTS = ("save_pre", "undo_pre", "redo_pre", "load_pre")


def register() -> None:
    for event in _EVENTS:
        getattr(bpy.app.handlers, event).append(abandon)


def unregister() -> None:
    abandon()
    for event in _EVENTS:
        getattr(bpy.app.handlers, event).remove(abandon)
