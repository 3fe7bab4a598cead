"""The proof by playing: record, compare, fit more closely, and find what really changes."""

from math import degrees, radians

from ...core.options.common import SceneLimits
from ...core.proof.movement import Movement
from ...core.report.results import Report
from ...core.steps import Steps, portion
from ..pipeline.draft import Draft
from ..pipeline.plan import Change, Plan, TrackEdit
from ..scene.bindings import ActionIndex
from . import blame, observers, verdicts
from .closer_fits import CloserFits
from .excuses import Excuses, Spans
from .judge import Judge
from .subjects import Observer

MOST_ROUNDS = 6  # of fitting more closely
TURNS = radians(1)  # a rotator must turn this much for playing to say anything about it


class SceneProof:
    """Make it, and let it `record`, before anything is written. It must be closed."""

    def __init__(self, actions: ActionIndex, plan: Plan, limits: SceneLimits) -> None:
        self._actions, self._plan, self._limits = actions, plan, limits
        self._chosen = observers.choose(actions, plan.accepted)
        self._observers: list[Observer] = [*self._chosen.composed]
        if self._chosen.played:
            self._observers.append(self._chosen.played)
        self._judges: list[Judge] = []
        self._excuses = Excuses()
        self._closer = CloserFits(plan)

    @property
    def plays_in_blender(self) -> bool:
        return self._chosen.played is not None

    def close(self) -> None:
        for observer in self._observers:
            observer.close()

    def record(self) -> Steps[None]:
        count, changes = len(self._observers), self._plan.accepted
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
        self._excuses = Excuses.of(draft, moved)
        yield from portion(self._compare(draft), 0, 0.7)
        for number in range(MOST_ROUNDS):
            if not self._fails():
                break
            share = 0.3 / MOST_ROUNDS
            start, middle, end = (0.7 + share * (number + part) for part in (0, 0.5, 1))
            needs = (pair for judge in self._judges for pair in judge.needs())
            refitted = yield from portion(self._closer.tighten(draft, needs, number), start, middle)
            if not refitted or draft.failed:
                break
            yield from portion(self._compare(draft, refitted), middle, end)
        return not (self._fails() or draft.failed)

    def strike_off(self, draft: Draft, trial: blame.Trial) -> Steps[None]:
        """After a failure has been undone: refuse or force what is to blame for it."""
        for judge in () if draft.failed else self._judges:
            if judge.failures():
                search = blame.BlameSearch(judge, self._written(judge), self._excuses, trial)
                for change, failure in (yield from search.culprits()).items():
                    change.refuse_unless(self._plan.force, verdicts.refusal(change, failure))
        self._closer.loosen()

    def report_to(self, report: Report, draft: Draft) -> None:
        judges = self._judges
        isolated = verdicts.worst_isolated(
            draft, [c for c in self._chosen.isolated if not c.refusal]
        )
        # If every frame was meant to change, nothing has been measured, and a zero would mislead.
        if not (judges and all(judge.all_was_meant for judge in judges)):
            report.scene_error = max(
                isolated, verdicts.worst(judges, "turn", lambda _, x: degrees(x))
            )
            report.scene_shift = verdicts.worst(judges, "move", lambda s, x: x / s.size)
            report.scene_over_limit = {m for judge in judges for m in judge.over_limit()}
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
        doubted = [change for change in self._plan.accepted if change.dependents.doubts]
        played, turning = self._chosen.played, set()
        if doubted and played:
            ranges = zip(played.subjects, played.range_of_motion(), strict=True)
            turning = {s.part for s, moved in ranges if s.measure == "turn" and moved > TURNS}
        for change in doubted:
            obj, bone = change.rotator.obj, change.rotator.bone
            for doubt in change.dependents.doubts:
                aspects = ("own", "world") if doubt.cause == "constraint" else ("own",)
                if not any((obj, bone, aspect) in turning for aspect in aspects):
                    change.refuse_unless(self._plan.force, doubt)
