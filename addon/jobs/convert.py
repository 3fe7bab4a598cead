"""Carries out a planned conversion as one transaction, and proves it before committing."""

from collections import defaultdict
from collections.abc import Sequence
from math import degrees
from typing import Any

import numpy as np

from ...core.model.problems import Note, Refusal
from ...core.options import BEST, ConvertOptions
from ...core.report import plots
from ...core.report.results import Finding, Report
from ...core.rotation import quaternion
from ..scene import probes, sharing, write
from ..scene.bindings import ActionIndex, Binding
from ..scene.clips import Clip
from ..scene.journal import Journal
from ..scene.rotators import Rotator
from . import orders, reporting
from .changes import Change, Edit
from .planning import Planner
from .run import Run, without_garbage_collection


@without_garbage_collection()
def convert(rotators: Sequence[Rotator], options: ConvertOptions, run: Run) -> Report:
    report = Report("convert", options.tolerance)
    actions = ActionIndex()
    if options.mode == BEST:
        targets = orders.best_modes(actions, rotators, options, report)
    else:
        targets = {rotator: options.mode or rotator.mode for rotator in rotators}
    planner = Planner(actions, options, run)
    for done, (rotator, mode) in enumerate(targets.items()):
        planner.add(rotator, mode)
        run.progress(0.1 * done / len(targets))
    carry_out(planner, report)
    if any(track.bone is None for track in report.changed):
        report.findings += [_ownerless(clip) for clip in actions.ownerless]
    return report


def _ownerless(clip: Clip) -> Finding:
    message = (
        f'"{clip.action.name}" turns an object, but nothing says which, so it is unchanged. '
        "To convert it, assign or stash it on its object first."
    )
    return Finding("unmatched_action", message, "warning", action=clip.action.name)


def carry_out(planner: Planner, report: Report) -> None:
    """Write all that can be written. What fails is struck off, and the rest is written afresh.

    Starting over is simpler than undoing one bone, which may share its curves with other rigs.
    """
    changes = planner.finish()
    baseline = _Baseline([c for c in changes if not c.refusal])
    while going := [change for change in changes if not change.refusal]:
        with Journal() as journal:
            attempt = _Attempt(planner, going, baseline, journal)
            if attempt.succeeds():
                attempt.report_to(report)
                journal.commit()
                break
    for action in {source.clip.action for change in changes for source in change.edits}:
        action.update_tag()
    for change in changes:
        if change.refusal:
            rotator = change.rotator
            report.findings.append(reporting.left_alone(rotator, change.refusal))
            report.tracks += [
                reporting.track_result(s, "left", e.track)
                for s, e in change.edits.items()
                if s.fcurves
            ] or [reporting.still_result(rotator, "left", rotator.mode)]
    planner.run.progress(1.0)


class _Baseline:
    """How NLA blends, and the scene around forced rotators, play before anything is written."""

    def __init__(self, changes: Sequence[Change]) -> None:
        blended: dict[Any, list[Change]] = defaultdict(list)
        for change in changes:
            if probes.is_blended([source for source in change.edits if not source.is_idle]):
                blended[change.rotator.obj].append(change)
        self._blends = []
        for obj, group in blended.items():
            frames = probes.blend_frames(obj)
            self._blends.append((group, frames, self._poses(group, frames)))
        self._forced = {c.rotator: c.dependents.watched for c in changes if c.forced}
        self._scene = probes.record_scene(self._forced)

    @staticmethod
    def _poses(group: list[Change], frames: Any) -> Any:
        return probes.blended_poses([change.rotator for change in group], frames)

    def blend_errors(self) -> dict[Change, tuple[float, float]]:
        """The worst error of each blended rotator now, and its frame."""
        found = {}
        for group, frames, before in self._blends:
            if not all(change.refusal for change in group):
                errors = np.nan_to_num(quaternion.unit_distance(before, self._poses(group, frames)))
                for change, error in zip(group, errors, strict=True):
                    found[change] = float(error.max()), float(frames[error.argmax()])
        return found

    def scene_changes(self) -> dict[Rotator, tuple[float, float]]:
        now = probes.record_scene(self._forced)
        return {rotator: before.change(now[rotator]) for rotator, before in self._scene.items()}


class _Attempt:
    def __init__(
        self, planner: Planner, changes: list[Change], baseline: _Baseline, journal: Journal
    ) -> None:
        self.actions, self.options, self.run = planner.actions, planner.options, planner.run
        self.changes, self.baseline, self.journal = changes, baseline, journal
        self.copies: dict[Binding, Clip] = {}
        self.written: dict[tuple[Clip, Edit], write.Written | None] = {}
        self.errors: dict[tuple[Clip, Edit], float] = {}
        self.notes = {edit: edit.notes() for c in changes for edit in c.edits.values()}
        self.findings: list[Finding] = []

    def succeeds(self) -> bool:
        """On failure at least one change has been given its refusal."""
        for step in (self._share, self._write, self._verify, self._compare_blends):
            step()
            if any(change.refusal for change in self.changes):
                return False
        return True

    def _clip(self, binding: Binding) -> Clip:
        return self.copies.get(binding, binding.clip)

    def _share(self) -> None:
        wishes: dict[Binding, dict[str, tuple[Edit, ...]]] = defaultdict(dict)
        for change in self.changes:
            for source, edit in change.edits.items():
                if edit.touches_curves:
                    wanted, prefix = wishes[source.binding], change.rotator.prefix
                    wanted[prefix] = (*wanted.get(prefix, ()), edit)
        for group in sharing.groups_needing_copies(self.actions, wishes):
            action = group.bindings[0].clip.action
            if group.is_stuck:
                reason = f'"{action.name}" would have to be copied, but cannot be reassigned'
                refusal = Refusal("shared", reason, "Leave NLA tweak mode, or make it local")
                for change in self.changes:
                    if any(source.clip.action == action for source in change.edits):
                        change.refuse(refusal)
                return
            copies = sharing.give_copy(self.journal, group)
            self.copies |= copies
            self.findings += [_copied(binding, clip) for binding, clip in copies.items()]

    def _write(self) -> None:
        ranges: dict[Any, tuple[float, float]] = {}
        watched = any(change.forced for change in self.changes)
        for done, change in enumerate(self.changes):
            try:
                for source, edit in change.edits.items():
                    clip = self._clip(source.binding)
                    if (clip, edit) not in self.written:
                        if _adds_frames(edit) and clip.action not in ranges:
                            ranges[clip.action] = clip.action.frame_range[:]
                        self.written[clip, edit] = edit.apply(self.journal, clip, watched)
                change.apply_mode(self.journal)
            except Exception as error:  # whatever it was, the journal will undo it
                change.refuse(reporting.write_failure(error))
                return
            self.run.progress(0.7 + 0.25 * done / len(self.changes))
        for action, frames in ranges.items():
            self._keep_frame_range(action, frames)

    def _keep_frame_range(self, action: Any, frames: tuple[float, float]) -> None:
        """Exporters and new strips go by the action's range, which added keys must not stretch."""
        if not action.use_frame_range and action.frame_range[:] != frames:
            self.journal.set(action, "use_frame_range", True)
            action.frame_range = frames
            message = (
                f'"{action.name}" has new keys outside frames {frames[0]:g} to {frames[1]:g}; '
                "its Manual Frame Range now keeps it that long."
            )
            self.findings.append(Finding("frame_range_set", message, action=action.name))

    def _verify(self) -> None:
        written = {key: item for key, item in self.written.items() if item}
        self.errors = dict(zip(written, write.verify(list(written.values())), strict=True))
        for change in self.changes:
            for source, edit in change.edits.items():
                error = self.errors.get((self._clip(source.binding), edit), 0)
                if edit.plan and error > edit.plan.limit and not self.options.force:
                    change.refuse(reporting.over_tolerance(error, source.clip))

    def _compare_blends(self) -> None:
        for change, (error, frame) in self.baseline.blend_errors().items():
            if error <= self.options.tolerance_radians or change.refusal:
                continue
            reason = f"its NLA blend would change by {degrees(error):.3g}° at frame {frame:g}"
            if self.options.force:
                note = Note(
                    "forced", reason.replace("would change", "changed"), frame, frame, "warning"
                )
                extra = {"cause": "nla", "change": degrees(error)}
                self.findings.append(reporting.finding(change.rotator, None, note, **extra))
            else:
                change.refuse(Refusal("nla", reason, "Bake the NLA into one action first"))

    def report_to(self, report: Report) -> None:
        report.findings += self.findings
        measured = self.baseline.scene_changes()
        for change in self.changes:
            rotator = change.rotator
            report.findings += [
                reporting.finding(rotator, None, n) for n in change.dependents.notes
            ]
            report.findings += [_forced(rotator, o, *measured[rotator]) for o in change.forced]
            results = []
            for source, edit in change.edits.items():
                clip = self._clip(source.binding)
                error = self.errors.get((clip, edit), 0.0)
                for note in self.notes[edit] + self._error_notes(edit, error):
                    amount = degrees(error) if note.kind == "forced" else None
                    report.findings.append(reporting.finding(rotator, clip, note, change=amount))
                if edit.plan and edit.track:
                    result = reporting.track_result(
                        source, "converted", edit.track, edit.plan, error
                    )
                    result.action = clip.action.name
                    results.append((result, edit.track, self.written[clip, edit]))
            if self.run.plots and results:
                result, track, written = max(results, key=lambda r: (r[0].error, r[0].keys_after))
                result.plot = (
                    plots.plot(track, written.track(), written.plan)
                    if written
                    else plots.plot(track)
                )
            still = reporting.still_result(rotator, "converted", change.mode)
            report.tracks += [result for result, _, _ in results] or [still]

    def _error_notes(self, edit: Edit, error: float) -> list[Note]:
        if error <= self.options.tolerance_radians:
            return []
        return [Note("over_tolerance", f"up to {degrees(error):.3g}° off", severity="warning")]


def _adds_frames(edit: Edit) -> bool:
    curve = edit.plan.curves[0] if edit.plan else None
    return bool(curve and edit.track and (curve.start, curve.end) != edit.track.key_range)


def _copied(binding: Binding, clip: Clip) -> Finding:
    name, copy = binding.clip.action.name, clip.action.name
    if binding.rivals:
        rigs = " and ".join([binding.obj.name, *binding.rivals])
        message = (
            f'The unassigned action "{name}" fits {rigs} equally, and they need different '
            f'curves. {binding.obj.name} now has its own copy, "{copy}".'
        )
        return Finding("ambiguous_action", message, "warning", binding.obj.name, action=name)
    message = f'{binding.obj.name} now plays its own copy of "{name}", called "{copy}".'
    return Finding("action_copied", message, object=binding.obj.name, action=copy)


def _forced(rotator: Rotator, obstacle: Refusal, angle: float, value: float) -> Finding:
    driven = f", and a driven value by {value:.3g}" if value else ""
    message = (
        f"forced, although {obstacle.reason}; the scene moved by {degrees(angle):.3g}°{driven}"
    )
    note = Note("forced", message, severity="warning")
    return reporting.finding(rotator, None, note, cause=obstacle.cause, change=degrees(angle))
