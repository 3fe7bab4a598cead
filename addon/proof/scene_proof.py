"""The proof by playing: record, compare, fit more closely, and find what really changes."""

from collections.abc import Sequence
from math import degrees, radians

import numpy as np

from ...core.arrays import Array
from ...core.curves.keys import Curve
from ...core.model.rewrite import Rewrite
from ...core.model.track import Track
from ...core.options.common import SceneLimits
from ...core.proof import tightening
from ...core.proof.movement import EVERYWHERE, NOWHERE, UNMOVED, Baseline, Movement, rekeyed_spans
from ...core.report.results import Report
from ...core.steps import Steps, portion
from ..pipeline.draft import Draft
from ..pipeline.plan import Change, Plan, TrackEdit
from ..scene.bindings import ActionIndex
from . import blame, observers, verdicts
from .judge import Excuses, Judge, Need, Spans
from .subjects import Observer

MOST_ROUNDS = 6  # of fitting more closely
SAME_FIT = 1e-6  # radians: frames that a new fit moves by less are not played again
TURNS = radians(1)  # a rotator must turn this much for playing to say anything about it
NEGLIGIBLE = 0.25  # of the largest error that feeds a failure: not worth a key at first


class SceneProof:
    """Make it, and let it `record`, before anything is written. It must be closed."""

    def __init__(self, actions: ActionIndex, plan: Plan, limits: SceneLimits) -> None:
        self._actions, self._plan, self._limits = actions, plan, limits
        self._chosen = observers.choose(actions, plan.going)
        self._observers: list[Observer] = [*self._chosen.composed]
        if self._chosen.played:
            self._observers.append(self._chosen.played)
        self._judges: list[Judge] = []
        self._excuses = Excuses()
        self._first_fits: dict[TrackEdit, Rewrite | None] = {}
        self._first_others: dict[TrackEdit, dict[str, list[Curve | None]]] = {}

    @property
    def plays_in_blender(self) -> bool:
        return self._chosen.played is not None

    def close(self) -> None:
        for observer in self._observers:
            observer.close()

    def record(self) -> Steps[None]:
        count, changes = len(self._observers), self._plan.going
        for done, observer in enumerate(self._observers):
            yield from portion(observer.record(), done / count, (done + 1) / count)
            blocks = {subject.part.block for subject in observer.subjects}
            own = (
                changes
                if observer is self._chosen.played
                else [c for c in changes if c.rotator.obj in blocks]
            )
            self._judges.append(Judge(observer, self._actions, own, self._limits))
        self._refuse_untested_doubts()

    def passes(self, draft: Draft, moved: dict[TrackEdit, Movement]) -> Steps[bool]:
        """Whether the draft keeps the scene, if need be after fitting some of it more closely."""
        self._excuses = _excuses(draft, moved)
        yield from portion(self._compare(draft), 0, 0.7)
        for number in range(MOST_ROUNDS):
            if not self._fails():
                break
            span = 0.7 + 0.3 * number / MOST_ROUNDS, 0.7 + 0.3 * (number + 1) / MOST_ROUNDS
            if not (yield from portion(self._tighten(draft, number), *span)) or draft.failed:
                break
        return not (self._fails() or draft.failed)

    def strike_off(self, draft: Draft, trial: blame.Trial) -> Steps[None]:
        """After a failure has been undone: refuse or force what is to blame for it."""
        for judge in () if draft.failed else self._judges:
            if judge.failures():
                inquiry = blame.Inquiry(judge, self._written(judge), self._excuses, trial)
                for change, failure in (yield from inquiry.culprits()).items():
                    change.refuse_unless(self._plan.force, verdicts.refusal(change, failure))
        self._loosen()

    def _loosen(self) -> None:
        """Go back to the first fits: what needed closer ones may be gone."""
        for edit, rewrite in self._first_fits.items():
            edit.rewrite = rewrite
            if edit.track:
                edit.track.closer = None
        for edit, curves in self._first_others.items():
            edit.other_curves, edit.other_closer = curves, None
        self._first_fits.clear()
        self._first_others.clear()

    def report_to(self, report: Report, draft: Draft) -> None:
        judges = self._judges
        alone = verdicts.worst_alone(draft, [c for c in self._chosen.alone if not c.refusal])
        # If every frame was meant to change, nothing has been measured, and a zero would mislead.
        if not (judges and all(judge.all_was_meant for judge in judges)):
            report.scene_error = max(alone, verdicts.worst(judges, "turn", lambda _, x: degrees(x)))
            report.scene_shift = verdicts.worst(judges, "move", lambda s, x: x / s.size)
        for change in draft.changes:
            if change.forced:
                report.findings += verdicts.forced(judges, change)
            report.findings += verdicts.doubts_cleared(change)
        report.findings += verdicts.limits_of_the_proof(judges, self._chosen.simulated)

    def _written(self, judge: Judge) -> list[Change]:
        return [change for change in judge.changes if not change.refusal]

    def _fails(self) -> bool:
        return any(judge.failing_stretches() for judge in self._judges)

    def _compare(self, draft: Draft, refitted: Spans | None = None) -> Steps[None]:
        count = len(self._judges)
        for done, judge in enumerate(self._judges):
            draft.put_back_poses()
            judge.observer.look_at(draft)
            steps = judge.compare(self._written(judge), self._excuses, refitted)
            yield from portion(steps, done / count, (done + 1) / count)

    def _refuse_untested_doubts(self) -> None:
        """That nothing moved says little about a rotator that never turns."""
        doubted = [change for change in self._plan.going if change.dependents.doubts]
        played, turning = self._chosen.played, set()
        if doubted and played:
            ranges = zip(played.subjects, played.range_of_motion(), strict=True)
            turning = {s.part for s, moved in ranges if s.measure == "turn" and moved > TURNS}
        for change in doubted:
            obj, bone = change.rotator.obj, change.rotator.bone
            for doubt in change.dependents.doubts:
                stages = ("own", "world") if doubt.cause == "constraint" else ("own",)
                if not any((obj, bone, stage) in turning for stage in stages):
                    change.refuse_unless(self._plan.force, doubt)

    def _tighten(self, draft: Draft, round_number: int) -> Steps[bool]:
        """Returns whether anything could be fitted more closely."""
        if not self._plan.fit_again:
            return False
        needs: dict[TrackEdit, list[Need]] = {}
        for edit, need in (pair for judge in self._judges for pair in judge.needs()):
            needs.setdefault(edit, []).append(need)
        others = {edit: edit.other_curves for edit in self._ask_for_closer_others(needs)}
        edits = list(dict.fromkeys([*self._ask_for_closer(draft, needs, round_number), *others]))
        if not edits:
            return False
        results = yield from portion(self._plan.fit_again(edits), 0, 0.4)
        closer = {
            edit: result
            for edit, result in zip(edits, results, strict=True)
            if isinstance(result, Rewrite) and _same_channels(result, edit.rewrite)
        }
        for edit in closer:
            self._first_fits.setdefault(edit, edit.rewrite)
        earlier = {
            e: Baseline(w.track()) for (_, e), w in draft.written.items() if w and e in closer
        }
        yield from portion(draft.write_again(closer, self._plan.force), 0.4, 0.5)
        refitted = {
            edit: earlier[edit].movement(written.track()).spans(SAME_FIT)
            for (_, edit), written in draft.written.items()
            if written and edit in earlier
        }
        draft.write_others_again(others)
        for edit, looser in others.items():
            spans = [refitted.get(edit, NOWHERE), *_rekeyed(looser, edit.other_curves)]
            refitted[edit] = np.concatenate(spans)
        yield from portion(self._compare(draft, refitted), 0.5, 1)
        return any(map(len, refitted.values()))

    def _ask_for_closer_others(self, needs: dict[TrackEdit, list[Need]]) -> list[TrackEdit]:
        """Set `other_closer` on the edits whose new location or scale keys feed a failure."""
        asked = [edit for edit in needs if edit.other_curves]
        for edit in asked:
            self._first_others.setdefault(edit, edit.other_curves)
            curves = [curve for part in edit.other_curves.values() for curve in part if curve]
            after = Track("XYZ", curves, ())
            times, excess = _joined(needs[edit], np.arange(*after.key_range))
            edit.other_closer = tightening.smaller_share(edit.other_closer, after, times, excess)
        return asked

    def _ask_for_closer(
        self, draft: Draft, needs: dict[TrackEdit, list[Need]], round_number: int
    ) -> list[TrackEdit]:
        """Set `closer` on the tracks that feed a failure and have an error to give up."""
        measured = []
        for edit, written in {e: w for (_, e), w in draft.written.items() if e in needs}.items():
            if written and edit.track and len(written.rewrite.times):
                after = written.track()
                times, excess = _joined(needs[edit], written.rewrite.times)
                error = tightening.curve_errors(written.rewrite, edit.track, after, times)
                measured.append((edit, edit.track, after, times, error, excess))
        largest = max((error.max() for *_, error, _ in measured), default=0)
        least = max(1.5 * tightening.CLOSEST, NEGLIGIBLE * largest * (round_number < 2))
        asked = []
        for edit, track, after, times, error, excess in measured:
            if error.max() > least:
                track.closer = tightening.closer(track.closer, after, times, error, excess)
                asked.append(edit)
        return asked


def _joined(needs: Sequence[Need], all_times: Array) -> tuple[Array, Array]:
    """One list of times, with the excess at each."""
    times = [all_times if need.times is None else need.times for need in needs]
    excess = [
        np.full(len(all_times), n.excess.max()) if n.times is None else n.excess for n in needs
    ]
    return np.concatenate(times), np.concatenate(excess)


def _rekeyed(old: dict[str, list[Curve | None]], new: dict[str, list[Curve | None]]) -> list[Array]:
    """The spans in which each channel of a location or scale has been given other keys."""
    pairs = (pair for part in old for pair in zip(old[part], new[part], strict=True))
    return [rekeyed_spans(looser, closer) for looser, closer in pairs if looser and closer]


def _same_channels(new: Rewrite, old: Rewrite | None) -> bool:
    return old is not None and [c is None for c in new.curves] == [c is None for c in old.curves]


def _excuses(draft: Draft, moved: dict[TrackEdit, Movement]) -> Excuses:
    excuses = Excuses()
    for (clip, edit), written in draft.written.items():
        track, rewrite = edit.track, edit.rewrite
        if not (written and track and rewrite):
            continue
        if edit.source.is_idle:  # it did not play before
            excuses.meant[edit] = EVERYWHERE
        elif rewrite.meant is not None:
            excuses.meant[edit] = rewrite.meant
        elif edit in moved:
            excuses.meant[edit] = moved[edit].spans()
        elif track.visible and not all(curve.is_plain for curve in track.keyed):
            # Modifiers are fitted where the clip can be seen. Other clips make us play beyond.
            excuses.meant[edit] = np.array(
                [[-np.inf, track.visible[0]], [track.visible[1], np.inf]]
            )
        error = draft.errors.get((clip, edit), 0.0)
        unbounded = np.isinf(rewrite.limit) or error > rewrite.limit
        if not edit.in_place and error > UNMOVED and unbounded:
            excuses.accepted[edit] = Baseline(track).movement(written.track()).spans()
    return excuses
