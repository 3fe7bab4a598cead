"""Keeps the results true while the animator works.

An edit only notes which actions it touched. Once edits pause, a timer compares fingerprints and
checks the bones that differ, a few at a time. No step holds on to Blender's data, which the
animator may change or delete before the next.
"""

from dataclasses import dataclass, field, replace
from time import monotonic

import bpy
from bpy.app.handlers import persistent
from bpy.types import Action, Depsgraph, Scene

from ....core.report.results import Report
from ....core.steps import Steps, finish
from ...pipeline import run
from .. import settings, state
from ..state import results
from ..tools import scope
from . import changes, checking, fingerprints, listing

PAUSE = 0.35  # seconds without an edit before anything is done
BETWEEN_STEPS = 0.02


@dataclass
class _Pending:
    due: float | None = None  # when to look; None if nothing has happened
    actions: set[str] | None = field(default_factory=set)  # those edited; None for any
    work: Steps[None] | None = None


_pending = _Pending()


def soon() -> None:
    """Anything may have changed."""
    _pending.actions, _pending.work = None, None
    _schedule(BETWEEN_STEPS)


def steps() -> Steps[None]:
    """Bring the results up to date at once, whatever has changed."""
    soon()
    yield from _catch_up()


def now() -> None:
    finish(steps())


def tick() -> float | None:
    """One step. Returns the seconds until the next, or None when the results are up to date."""
    if results.busy or _is_dragging():
        return PAUSE
    if _pending.due is not None and monotonic() < _pending.due:
        return _pending.due - monotonic()
    if _pending.work is None and _pending.due is not None:
        _pending.work = _catch_up()
    work, _pending.work = _pending.work, None
    deadline = monotonic() + fingerprints.STEP_SECONDS
    for _ in work or ():
        if monotonic() > deadline:
            _pending.work = work
            return BETWEEN_STEPS
    return None if _pending.due is None else BETWEEN_STEPS


def _schedule(pause: float) -> None:
    if results.checked:
        _pending.due = monotonic() + pause
        if not bpy.app.timers.is_registered(tick):
            bpy.app.timers.register(tick, first_interval=pause)


def _is_dragging() -> bool:
    running = (op for window in settings.windows(bpy.context) for op in window.modal_operators)
    return any(op.bl_idname.startswith(("TRANSFORM_OT", "GRAPH_OT", "POSE_OT")) for op in running)


def _catch_up() -> Steps[None]:
    edited, _pending.actions, _pending.due = _pending.actions, set(), None
    _follow_renames()
    for done, name in enumerate(names := list(results.checked)):
        for _ in _update(name, edited):
            yield done / len(names)


def _follow_renames() -> None:
    """Results go with a renamed object, and away with a deleted one."""
    names = {obj.session_uid: obj.name for obj in bpy.data.objects if obj.users}
    now_named = {
        name: names.get(checked.object_print.session_uid)
        for name, checked in results.checked.items()
    }
    if all(name == new for name, new in now_named.items()):
        return
    for name, new in now_named.items():
        if new != name:  # its findings carry the old name, so all of it has to be checked again
            checked = results.checked[name]
            checked.object_print = checked.object_print._replace(playback=0)
            checked.report, checked.stale = Report("check"), True
    results.checked = {new: results.checked[name] for name, new in now_named.items() if new}
    results.listed = [new for name in results.listed if (new := now_named[name])]
    listing.rebuild(bpy.context)


def _update(name: str, edited: set[str] | None) -> Steps[None]:
    """Check again those bones of one object that are no longer as they were."""
    before, obj = results.checked[name], state.object_named(name)
    if obj is None:
        return
    object_print = fingerprints.of_object(obj)
    action_prints = dict(before.action_prints)
    for action in {*action_prints, *object_print.actions}:
        if edited is None or action in edited or action not in action_prints:
            action_prints[action] = yield from fingerprints.of_action(action)
    yield 0.0
    obj = state.object_named(name)
    if obj is None or (object_print, action_prints) == (before.object_print, before.action_prints):
        if before.stale:
            before.stale = False
            settings.redraw(bpy.context)
        return
    # A bone that is new to the rig may be one that was checked under another name.
    modes = object_print.modes.keys()
    bones = (before.bones & modes) | (modes - before.object_print.modes.keys())
    paths = changes.bones_by_path(obj)
    changed = changes.changed_bones(before, object_print, action_prints, paths) & bones
    before.stale = bool(changed)
    settings.redraw(bpy.context)
    report = _only(before.report, bones - changed)
    for batch in changes.batches(changed, action_prints, paths):
        part = finish(run.steps("check", before.options, checking.rotators_named(name, batch)))
        report.tracks += part.tracks
        report.findings += [finding for finding in part.findings if finding.object == name]
        report.orders += part.orders
        yield 0.0
    for action in checking.actions_in(report) - action_prints.keys():
        action_prints[action] = yield from fingerprints.of_action(action)
    results.checked[name] = replace(
        before,
        bones=bones,
        report=report,
        object_print=object_print,
        action_prints=action_prints,
        stale=False,
    )
    if name in results.listed:
        listing.rebuild(bpy.context)


def _only(report: Report, bones: set[str | None]) -> Report:
    return Report(
        "check",
        tracks=[track for track in report.tracks if track.bone in bones],
        findings=[finding for finding in report.findings if finding.bone in bones],
        orders=[scores for scores in report.orders if scores.bone in bones],
    )


@persistent
def _on_change(scene: Scene, depsgraph: Depsgraph) -> None:
    if not results.checked or results.busy:
        return
    if scope.active_name(bpy.context) not in (None, results.active):
        _follow_renames()
        listing.follow_active_object(bpy.context)
        if _pending.work:  # it may be using an old name
            soon()
    if _pending.actions is not None and depsgraph.id_type_updated("ACTION"):
        blocks = (update.id for update in depsgraph.updates)
        _pending.actions |= {block.name for block in blocks if isinstance(block, Action)}
    _schedule(PAUSE)


@persistent
def _on_undo(*_: object) -> None:
    results.last, results.last_is_news = None, False
    soon()


@persistent
def _on_load(*_: object) -> None:
    state.forget()
    vars(_pending).update(vars(_Pending()))


_HANDLERS = {
    "depsgraph_update_post": _on_change,
    "undo_post": _on_undo,
    "redo_post": _on_undo,
    "load_post": _on_load,
}


def register() -> None:
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).append(handler)
    settings.listeners.append(listing.refilter)


def unregister() -> None:
    settings.listeners.remove(listing.refilter)
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).remove(handler)
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)
    _on_load()
