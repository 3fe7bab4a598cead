"""Turns a plan, and the draft that was committed, into the report."""

from math import degrees

from ...core.model.problems import Note
from ...core.options import JOBS, FitOptions, Options, RefitOptions
from ...core.proof.movement import UNMOVED, Movement, within
from ...core.report import plots
from ...core.report.results import Finding, Report, TrackResult
from ..proof import verdicts
from ..proof.scene_proof import SceneProof
from ..scene.bindings import Binding
from ..scene.clips import Clip
from ..scene.read import TrackSource
from . import replacing, wording
from .draft import Draft
from .plan import Change, Plan, TrackEdit
from .vector_keys import VectorKeys

MOST_MOVED_RANGES = 6  # per track; nearby ranges are joined to stay within it


class Reporter:
    """Make it before anything is written, since it names curves that the draft removes."""

    def __init__(self, job: str, options: Options, plan: Plan, with_plots: bool) -> None:
        report = Report(job, options.tolerance if isinstance(options, FitOptions) else None)
        report.relaxed = isinstance(options, RefitOptions) and options.relax
        self.report, self._plan, self._plots = report, plan, with_plots
        self._status = JOBS[job].status
        report.findings += plan.findings
        report.tracks += plan.tracks
        report.orders += plan.orders
        edits = [edit for change in plan.accepted for edit in change.edits.values()]
        self._vector_keys = {edit: VectorKeys(edit) for edit in edits if edit.vector_curves}
        self._side_notes = {edit: replacing.side_notes(edit) for edit in edits if not edit.in_place}

    def add_written(
        self, draft: Draft, moved: dict[TrackEdit, Movement], proof: SceneProof | None
    ) -> None:
        findings = self.report.findings
        if proof:
            proof.report_to(self.report, draft)
        else:
            findings += verdicts.not_played(draft.changes)
        findings += [_copied(binding, clip) for binding, clip in draft.copies.items()]
        findings += [_range_kept(a.name, *frames) for a, frames in draft.kept_ranges.items()]
        for change in draft.changes:
            findings += change.findings
            findings += [wording.finding(change.rotator, None, n) for n in change.dependents.notes]
            results = {
                source: result
                for source, edit in change.edits.items()
                if (result := self._add_edit(draft, source, edit, moved.get(edit)))
            }
            for result in list(results.values())[:1]:  # a blend can move although no clip does
                blended = (f.change or 0 for f in change.findings if f.kind == "moved")
                result.moved = max([result.moved, *blended])
            if self._plots:
                _plot_worst(draft, change, results)
            still = wording.still_result(change.rotator, self._status, change.mode)
            self.report.tracks += results.values() or [still]

    def finished(self) -> Report:
        """The report, with the changes that were refused."""
        for change in self._plan.changes.values():
            if change.refusal:
                rotator = change.rotator
                state = "as it was" if self._plan.changes_motion else None
                self.report.findings.append(wording.left_alone(rotator, change.refusal, state))
                self.report.tracks += [
                    wording.track_result(source, "left", edit.track)
                    for source, edit in change.edits.items()
                    if source.fcurves
                ] or [wording.still_result(rotator, "left", rotator.mode)]
        return self.report

    def _add_edit(
        self, draft: Draft, source: TrackSource, edit: TrackEdit, moved: Movement | None
    ) -> TrackResult | None:
        clip, error = draft.clip_of(source.binding), draft.error_of(source, edit)
        notes = [*(edit.rewrite.notes if edit.rewrite else ()), *self._side_notes.get(edit, ())]
        notes += self._vector_keys[edit].notes() if edit in self._vector_keys else []
        if not edit.in_place and degrees(error) > (self.report.tolerance or 0.1):
            notes.append(
                Note("over_tolerance", f"up to {degrees(error):.3g}° off", severity="warning")
            )
        for note in notes:
            amount = degrees(error) if note.kind == "forced" else None
            self.report.findings.append(wording.finding(source.rotator, clip, note, change=amount))
        if not ((edit.rewrite and edit.track) or edit.vector_curves):
            return None
        result = wording.track_result(source, self._status, edit.track, edit.rewrite, error)
        result.action = clip.action.name
        if moved and edit.rewrite:
            if edit.rewrite.meant is not None:  # what differs elsewhere is a fit's error
                moved = Movement(moved.time, moved.angle * within(edit.rewrite.meant, moved.time))
            result.moved = round(degrees(moved.angle.max()), 6)
            # A job that says where it means to change the motion fits the rest within its limit.
            least = UNMOVED if edit.rewrite.meant is None else min(edit.rewrite.limit, 1.0)
            for start, end, angle in moved.summary(least, MOST_MOVED_RANGES):
                self.report.findings.append(_moved(source, clip, start, end, degrees(angle)))
        return result


def _plot_worst(draft: Draft, change: Change, results: dict[TrackSource, TrackResult]) -> None:
    drawable = [(s, track) for s in results if (track := change.edits[s].track)]
    if drawable:
        source, track = max(drawable, key=lambda d: (results[d[0]].error, results[d[0]].keys_after))
        written = draft.written_for(source, change.edits[source])
        after = (written.track(), written.rewrite) if written else ()
        results[source].plot = plots.plot(track, *after)


def _moved(source: TrackSource, clip: Clip, start: float, end: float, angle: float) -> Finding:
    message = f"its motion changed by up to {angle:.3g}° from frame {start:g} to {end:g}"
    return wording.finding(source.rotator, clip, Note("moved", message, start, end), change=angle)


def _range_kept(action: str, start: float, end: float) -> Finding:
    message = (
        f'"{action}" has new keys outside frames {start:g} to {end:g}; '
        "its Manual Frame Range now keeps it that long."
    )
    return Finding("frame_range_set", message, action=action)


def _copied(binding: Binding, clip: Clip) -> Finding:
    name, copy, user = binding.clip.action.name, clip.action.name, binding.obj.name
    if binding.rivals:
        rigs = " and ".join([user, *binding.rivals])
        message = (
            f'The unassigned action "{name}" fits {rigs} equally, and they need different '
            f'curves. {user} now has its own copy, "{copy}".'
        )
        return Finding("ambiguous_action", message, "warning", user, action=name)
    message = f'{user} now plays its own copy of "{name}", called "{copy}".'
    return Finding("action_copied", message, object=user, action=copy)
