"""Mending findings: each `remedy` names a job, which is run on just that bone and action."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import bpy
from bpy.types import Context, Event, OperatorProperties

from ....core.options import JOBS, FitOptions, Options
from ....core.options.remedies import REMEDIES, turned_on
from ....core.report.results import LEFT_ALONE, Finding, Report, TrackResult
from ....core.rotation import modes
from ....core.steps import Steps, portion
from ...jobs.orders import pair_of
from ...pipeline import run
from ...scene.rotators import Rotator
from .. import properties, settings, state
from ..state import results
from ..tools import jobs, running, scope, writing
from ..tools.running import Outcome, SteppedOperator
from . import going, listing, refresh


class Treatment(NamedTuple):
    job: str
    options: Options


def needs_order(finding: Finding) -> bool:
    """Euler keys of the wrong mode, whose motion depends on an order that nothing records."""
    return finding.remedy == "mismatch" and finding.cause == "unclear"


def button(context: Context, finding: Finding) -> tuple[str, str]:
    """Its text and its tooltip."""
    remedy = finding.remedy or ""
    if remedy in modes.MODES:
        mode = modes.label(remedy)
        return (
            f"Convert to {mode}",
            f"Convert it to {mode} in all actions, with its mirror bone. The motion stays",
        )
    text, tooltip = REMEDIES[remedy].button, REMEDIES[remedy].tooltip
    if needs_order(finding):
        order = settings.panel_values(context, JOBS["fix"])["idle_order"]
        return f"Convert Keys from {order}", f"{tooltip}. Keyed As says how to read them"
    return f"{text} at {finding.cutoff:.3g} Hz" if finding.cutoff else text, tooltip


def can_mend_unasked(finding: Finding) -> bool:
    """Notes are not faults, a long way round may be meant, and an Euler order is not guessed."""
    is_sure = finding.remedy not in (None, "shortest") and not needs_order(finding)
    return is_sure and finding.severity != "note"


def _treatment(context: Context, finding: Finding, only_there: bool) -> Treatment:
    remedy = finding.remedy or ""
    if remedy in modes.MODES:
        return Treatment("convert", jobs.converting_to(context, remedy))
    job = JOBS[REMEDIES[remedy].job]
    # Whatever else the panel has ticked for that job is not part of this remedy.
    others = (name for name in (*REMEDIES, "reduce") if name in job.options.declared())
    chosen: dict[str, object] = {"span": "ALL", **dict.fromkeys(others, False)}
    chosen |= {"loop": 0, **turned_on(remedy, finding.cutoff, _length_of(finding.action))}
    if job.name == "clean":
        chosen |= settings.WITHOUT_REDUCE
    is_local = only_there and remedy not in ("smooth", "loop") and finding.start is not None
    options = properties.options_from(
        job,
        settings.panel_values(context, job) | chosen,
        action=finding.action,
        frames=(finding.start, finding.end) if is_local else None,
    )
    return Treatment(job.name, options)


def _length_of(action: str | None) -> float:
    tracks = results.check.tracks if results.check else ()
    return max(((t.end or 0) - (t.start or 0) for t in tracks if t.action == action), default=0)


def _rotators(findings: Iterable[Finding]) -> list[Rotator]:
    found = []
    for finding in findings:
        if holder := state.holder_named(finding.object, finding.bone):
            is_conversion = finding.remedy in modes.MODES
            found += pair_of(Rotator(holder)) if is_conversion else [Rotator(holder)]
    return list(dict.fromkeys(found))


def _grouped(context: Context, findings: list[Finding]) -> dict[Treatment, list[Rotator]]:
    """Findings that need the same job with the same options share one run of it."""
    rank = {remedy: place for place, remedy in enumerate(REMEDIES)}
    grouped: dict[Treatment, list[Rotator]] = defaultdict(list)
    taken: set[tuple[object, Rotator]] = set()
    for finding in sorted(findings, key=lambda f: rank.get(f.remedy or "", len(rank))):
        treatment = _treatment(context, finding, only_there=False)
        once_per = "mode" if treatment.job == "convert" else treatment
        for rotator in _rotators([finding]):
            if (once_per, rotator) not in taken:
                taken.add((once_per, rotator))
                grouped[treatment].append(rotator)
    return grouped


def _one_by_one(grouped: dict[Treatment, list[Rotator]], done: list[Report]) -> Steps[Report]:
    """Each job commits by itself, and its report is then added to `done`."""
    for place, (treatment, rotators) in enumerate(grouped.items()):
        job = run.steps(treatment.job, treatment.options, rotators)
        try:
            done.append((yield from portion(job, place / len(grouped), (place + 1) / len(grouped))))
        except ValueError as error:
            message = f"{rotators[0].name} left as it was: {error}."
            refused = Finding(
                LEFT_ALONE, message, "warning", rotators[0].obj.name, rotators[0].bone
            )
            done.append(Report(treatment.job, findings=[refused]))
    return Report(
        done[0].command if len({report.command for report in done}) == 1 else "fix",
        tolerance=max(report.tolerance or FitOptions.tolerance for report in done),
        tracks=_merged(track for report in done for track in report.changed),
        findings=[finding for report in done for finding in report.findings],
        scene_error=max((r.scene_error for r in done if r.scene_error), default=None),
        scene_shift=max((r.scene_shift for r in done if r.scene_shift), default=None),
        scene_over_limit={measure for report in done for measure in report.scene_over_limit},
    )


def _merged(tracks: Iterable[TrackResult]) -> list[TrackResult]:
    """One result for a track that several jobs have changed in turn."""
    merged: dict[object, TrackResult] = {}
    for track in tracks:
        key = track.object, track.bone, track.action, track.slot, track.delta
        earlier = merged.get(key, track)
        merged[key] = replace(
            track,
            from_mode=earlier.from_mode,
            keys_before=earlier.keys_before,
            error=max(earlier.error, track.error),
            moved=max(earlier.moved, track.moved),
        )
    return list(merged.values())


def _can_undo(context: Context) -> bool:
    edit = context.preferences.edit if context.preferences else None
    return bool(edit and edit.use_global_undo and edit.undo_steps > 1)


class _Mending(SteppedOperator):
    @classmethod
    def poll(cls, context: Context) -> bool:
        return running.allowed(cls, scope.why_not_now(context))

    def invoke(self, context: Context, event: Event) -> Outcome:
        return self.start(context) if self.properties.timed else self.execute(context)


class RESPIN_OT_remedy(_Mending):
    bl_idname = "respin.remedy"
    bl_label = "Mend Finding"
    bl_description = "Mend this finding"
    bl_options = {"INTERNAL", "UNDO"}

    index: going.index_property()
    timed: running.timed_property()

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        finding = listing.finding_at(properties.index)
        return button(context, finding)[1] if finding and finding.remedy else cls.bl_description

    def steps(self, context: Context) -> Steps[Outcome]:
        clicked = listing.finding_at(self.index)
        yield from portion(refresh.steps(), 0, 0.1)
        findings = results.check.findings if results.check else []
        finding = listing.finding_at(listing.position_of(clicked, findings)) if clicked else None
        if not (finding and finding.remedy and (rotators := _rotators([finding]))):
            self.report({"WARNING"}, "That finding is gone, or has no remedy")
            return {"CANCELLED"}
        treatment = _treatment(context, finding, only_there=True)
        job, title = run.steps(*treatment, rotators), treatment.job.title()
        yield from writing.shown(self, context, title, portion(job, 0.1, 1))
        return {"FINISHED"}


class RESPIN_OT_mend_all(_Mending):
    bl_idname = "respin.mend_all"
    bl_label = "Mend All"
    bl_description = (
        "Press the button of every problem that the filter lets through, as one undo step. "
        "Notes, long turns that may be meant, and Euler keys of unknown order are left to you"
    )
    bl_options = {"UNDO_GROUPED"}  # its step replaces the one that it pushes at its start
    bl_undo_group = bl_label

    timed: running.timed_property()

    @classmethod
    def poll(cls, context: Context) -> bool:
        objection = scope.why_not_now(context)
        if not any(map(can_mend_unasked, listing.filtered())):
            objection = "Nothing that is listed can be mended without your judgement"
        return running.allowed(cls, objection)

    def steps(self, context: Context) -> Steps[Outcome]:
        self._done: list[Report] = []
        yield from portion(refresh.steps(), 0, 0.05)
        findings = list(filter(can_mend_unasked, listing.filtered()))
        if not findings:
            self.report({"INFO"}, "Those problems are already gone")
            return {"CANCELLED"}
        title = f"Mend All ({len(findings):,})"
        grouped = _grouped(context, findings)
        if running.Run.current and _can_undo(context):
            bpy.ops.ed.undo_push(message=self.bl_undo_group)  # what Esc goes back to
        job = portion(_one_by_one(grouped, self._done), 0.05, 1)
        yield from writing.shown(self, context, title, job)
        return {"FINISHED"}

    def cancelled(self, context: Context, by_user: bool) -> Outcome:
        """Jobs that have already committed can only be taken back by Blender's own undo."""
        if any(report.changed for report in self._done):
            if not (by_user and _can_undo(context)):
                self.report({"WARNING"}, "Mend All stopped part way; what it mended stays")
                return {"FINISHED"}
            bpy.ops.ed.undo_push(message="Mend All (cancelled)")
            bpy.ops.ed.undo()
        return super().cancelled(context, by_user)


CLASSES = (RESPIN_OT_remedy, RESPIN_OT_mend_all)
