"""Follow Edits: refits a track by itself, just after the animator has edited its keys.

An update only notes the actions that it touched. A timer waits until nothing is being dragged,
played or rendered, and refits the tracks that differ from their records.

Edits that it has not seen happen are left to the Refit button: those in a file as it is loaded, and
those made while it is switched off.

The refit pushes no undo step, so Ctrl+Z takes it back along with the edit. The step that the edit
pushed has no refit in it, so undo and redo can arrive at one: the refit is then simply done again.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import bpy
from bpy.app.handlers import persistent
from bpy.types import Action, Context, Depsgraph, Event, Object, Operator, Scene

from ...core.options import JOBS
from ...core.report.results import Report
from ...core.steps import finish
from ..pipeline import run
from ..scene import records
from ..scene.bindings import ActionIndex
from ..scene.edited import EditFinder
from ..scene.read import TrackSource
from ..scene.rotators import property_of
from . import properties, settings
from .state import results
from .tools import writing
from .tools.running import Outcome

PAUSE = 0.05  # seconds after an edit, and between looks at whether a drag has ended
# Blender's own drags and renders. Other add-ons have modal operators that never end.
WAITED_FOR = {"TRANSFORM", "GRAPH", "ACTION", "ANIM", "NLA", "POSE", "POSELIB", "RENDER"}
TOLD = ("left_alone", "key_restored", "key_hit", "approximate")  # all else happens in silence


@dataclass
class _State:
    """Actions are known by their session_uid, which lasts through undo and renaming."""

    waiting: set[int] = field(default_factory=set)
    refitted: set[int] = field(default_factory=set)
    unseen: set[int] = field(default_factory=set)  # they came with the file, and were not open yet
    finder: EditFinder = field(default_factory=EditFinder)
    is_pressed: bool = False


_state = _State()


class RESPIN_OT_sense_mouse(Operator):
    bl_idname = "respin.sense_mouse"
    bl_label = "Sense Mouse"
    bl_description = "Tell Follow Edits whether the mouse button is down"
    bl_options = {"INTERNAL"}

    def invoke(self, context: Context, event: Event) -> Outcome:
        """Dragging a number field runs no operator, and only an event shows the button."""
        _state.is_pressed = event.type == "LEFTMOUSE" and event.value == "PRESS"
        return {"CANCELLED"}


def _is_under_way(context: Context) -> bool:
    """Whether a job, a render, playback or a drag is."""
    if results.busy or bpy.app.is_job_running("RENDER"):
        return True
    for window in () if bpy.app.background else settings.windows(context):
        families = {operator.bl_idname.partition("_OT_")[0] for operator in window.modal_operators}
        if window.screen.is_animation_playing or families & WAITED_FOR:
            return True
        with context.temp_override(window=window):
            bpy.ops.respin.sense_mouse("INVOKE_DEFAULT")  # type: ignore[attr-defined]
        if _state.is_pressed:
            return True
    return False


def tick() -> float | None:
    """Returns the seconds until it should look again, or None when no edit is waiting."""
    context = bpy.context
    if _state.waiting and _is_under_way(context):
        return PAUSE
    waiting, _state.waiting = _state.waiting, set()
    _accept(waiting & _state.unseen if settings.of(context).follow_edits else waiting)
    if sources := [s for obj in _playing(waiting) for s in _state.finder.changed(obj)]:
        _state.refitted |= waiting
        _refit(context, sources)
    return None


def _accept(actions: set[int]) -> None:
    """Take these actions as they are, as far as they are open for editing."""
    for obj in _playing(actions):
        _state.finder.accept(obj)
        _state.unseen.discard(obj.animation_data.action.session_uid)  # type: ignore[union-attr]


def _playing(actions: set[int]) -> Iterator[Object]:
    for obj in bpy.data.objects if actions else ():
        action = obj.animation_data and obj.animation_data.action
        if action and action.session_uid in actions and not action.library:
            yield obj


def _refit(context: Context, sources: Sequence[TrackSource]) -> None:
    job = JOBS["refit"]
    values = settings.panel_values(context, job) | {"span": "ACTION", "distance": ""}
    options = properties.options_from(job, values, relax=False, verify="CURVES")
    rotators = list(dict.fromkeys(source.rotator for source in sources))
    try:
        with _keeping_unkeyed_pose(context, sources):
            index = ActionIndex(only={source.clip.action for source in sources})
            report = finish(run.steps(job.name, options, rotators, actions=index))
    finally:  # even if it failed: taking a write back is an update too, and would start it again
        for obj in {rotator.obj for rotator in rotators}:
            _state.finder.accept(obj)
    _tell(context, report)


@contextmanager
def _keeping_unkeyed_pose(context: Context, sources: Sequence[TrackSource]) -> Iterator[None]:
    """A job shows its bones' new motion, which would undo what is posed but not keyed yet."""
    frame = context.scene.frame_current_final if context.scene else 0

    def played(source: TrackSource) -> list[float]:
        return [fcurve.evaluate(frame) for fcurve in source.fcurves]

    held = [
        (source, played(source), name, getattr(source.rotator.holder, name)[:])
        for source in sources
        for name in ("location", "scale", property_of(source.mode, source.delta))
    ]
    yield
    for source, before, name, values in held:
        is_unchanged = "rotation" not in name or played(source) == before
        if is_unchanged and getattr(source.rotator.holder, name)[:] != values:
            setattr(source.rotator.holder, name, values)


def _tell(context: Context, report: Report) -> None:
    report.findings = [finding for finding in report.findings if finding.kind in TOLD]
    if report.findings:
        writing.show(context, "Follow Edits", report)
    settings.redraw(context)


def _with_records(actions: Iterable[Action]) -> set[int]:
    return {action.session_uid for action in actions if records.entries(action) is not None}


def _look_soon(actions: set[int]) -> None:
    _state.waiting |= actions
    if actions and not bpy.app.timers.is_registered(tick):
        bpy.app.timers.register(tick, first_interval=PAUSE)


@persistent
def on_change(scene: Scene, depsgraph: Depsgraph) -> None:
    if depsgraph.id_type_updated("ACTION"):
        blocks = (update.id.original for update in depsgraph.updates if update.id)
        _look_soon(_with_records(block for block in blocks if isinstance(block, Action)))


@persistent
def _on_undo(*_: object) -> None:
    _look_soon(set(_state.refitted))


@persistent
def _on_load(*_: object) -> None:
    vars(_state).update(vars(_State()))
    _meet_file()


def _meet_file() -> None:
    _state.unseen = _with_records(bpy.data.actions)
    _accept(set(_state.unseen))


CLASSES = (RESPIN_OT_sense_mouse,)
_HANDLERS = {
    "depsgraph_update_post": on_change,
    "undo_post": _on_undo,
    "redo_post": _on_undo,
    "load_post": _on_load,
}


def register() -> None:
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).append(handler)
    bpy.app.timers.register(_meet_file)  # an add-on may not look at the file while it registers


def unregister() -> None:
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).remove(handler)
    for timer in filter(bpy.app.timers.is_registered, (tick, _meet_file)):
        bpy.app.timers.unregister(timer)
    vars(_state).update(vars(_State()))
