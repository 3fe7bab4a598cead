"""The last results, which are all that drawing reads.

They refer to things by name only, because undo and file loads free Blender's data.
"""

from dataclasses import dataclass, field
from typing import Any

import bpy

from ...core.report.results import SEVERITIES, Finding, OrderScores, Report
from ..scene.rotators import Rotator
from .settings import redraw

Name = tuple[str, str | None]  # object and bone


@dataclass
class Results:
    check: Report | None = None
    checked: dict[str, dict[str | None, str]] = field(default_factory=dict)  # their modes then
    bands: dict[tuple[str, str], list[Finding]] = field(default_factory=dict)  # by object, action
    scores: dict[Name, OrderScores] = field(default_factory=dict)
    stale: bool = False
    last: Report | None = None


results = Results()


def holder_named(obj_name: str | None, bone: str | None) -> Any:
    obj = (
        bpy.data.objects.get((obj_name, None)) or bpy.data.objects.get(obj_name)
        if obj_name
        else None
    )
    return obj if obj is None or bone is None else obj.pose and obj.pose.bones.get(bone)


def checked_holders() -> list[Any]:
    found = (holder_named(obj, bone) for obj, bones in results.checked.items() for bone in bones)
    return [holder for holder in found if holder]


def _fill(rows: Any, findings: list[Finding]) -> None:
    rows.clear()
    for finding in findings:
        rows.add().name = finding.message  # what the list's search box looks in


def show_check(context: Any, report: Report, rotators: list[Rotator]) -> None:
    context.view_layer.update()  # changes made up to now must not count as later ones
    results.check, results.stale = report, False
    results.checked, results.bands = {}, {}
    results.scores = {(score.object, score.bone): score for score in report.orders}
    for rotator in rotators:
        results.checked.setdefault(rotator.obj.name, {})[rotator.bone] = (
            rotator.holder.rotation_mode
        )
    for finding in reversed(report.findings):  # the worst is drawn last, on top
        if finding.object and finding.action and finding.start is not None:
            results.bands.setdefault((finding.object, finding.action), []).append(finding)
    settings = context.window_manager.respin
    _fill(settings.findings, report.findings)
    settings.finding = 0
    redraw(context)


def show_result(context: Any, report: Report) -> None:
    report.findings.sort(key=lambda finding: SEVERITIES.index(finding.severity))
    results.last = report
    results.stale |= bool(report.changed)
    settings = context.window_manager.respin
    _fill(settings.messages, report.findings)
    settings.message = 0
    redraw(context)


def _mode_changed(obj: Any) -> bool:
    before = results.checked.get(obj.name, {})
    holders = ((holder_named(obj.name, bone), mode) for bone, mode in before.items())
    return any(not holder or holder.rotation_mode != mode for holder, mode in holders)


@bpy.app.handlers.persistent
def _on_change(scene: Any, depsgraph: Any) -> None:
    if results.check is None or results.stale:
        return
    for update in depsgraph.updates:
        block = update.id
        if isinstance(block, bpy.types.Action) or (
            isinstance(block, bpy.types.Object) and _mode_changed(block)
        ):
            results.stale = True
            redraw(bpy.context)
            return


@bpy.app.handlers.persistent
def _on_undo(*_: Any) -> None:
    results.stale, results.last = True, None


@bpy.app.handlers.persistent
def _on_load(*_: Any) -> None:
    vars(results).update(vars(Results()))


_HANDLERS = (
    (bpy.app.handlers.depsgraph_update_post, _on_change),
    (bpy.app.handlers.undo_post, _on_undo),
    (bpy.app.handlers.redo_post, _on_undo),
    (bpy.app.handlers.load_post, _on_load),
)


def register() -> None:
    for handlers, handler in _HANDLERS:
        handlers.append(handler)


def unregister() -> None:
    for handlers, handler in _HANDLERS:
        handlers.remove(handler)
    _on_load()
