"""Has each shot played against the drafts of its libraries, and acts on what that shows.

Convert must leave a shot as it was, so its original is the measure. The other jobs move things on
purpose. For them the measure is the new shot with its old libraries, and a difference is let
through, and reported, if it comes from something that its library's report says has moved.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

from ....core.model.kinds import Kind, Severity
from ....core.report.results import CHANGED, Finding
from ..files.inputs import Input
from ..files.ledger import Ledger
from ..files.trial import Version
from ..workers.pool import Pool
from ..workers.results import Difference, Result, Suspect, with_worst
from ..workers.tasks import Task
from .drafts import FileDraft
from .holding import SEE_THE_SHOT, Holding
from .inquiry import Inquiry
from .ties import Ties

# For each bone, object and action that a job changed in a file: how far it moved on purpose.
Changes = dict[tuple[str, str, str | None], float]


@dataclass
class _Verdict:
    asked: list[str]  # the digests of the drafts that were played
    answer: Result
    findings: list[Finding] = field(default_factory=list)


class Prover:
    def __init__(
        self,
        model: Task,
        pool: Pool,
        ledger: Ledger,
        ties: Ties,
        holding: Holding,
        drafts: dict[Input, FileDraft],
    ) -> None:
        """`drafts` is the coordinator's own, and changes between calls."""
        self._model, self._pool, self._ledger = model, pool, ledger
        self._ties, self._holding, self._drafts = ties, holding, drafts
        self._keeps_motion = model.command == "convert"
        self._is_forced = self._keeps_motion and model.force
        self._by_real = {str(item.real): item for item in ties.libraries}
        self._verdicts: dict[Input, _Verdict] = {}
        self._inquiries: dict[tuple[Input, str], Inquiry] = {}
        self._differed: set[Input] = set()
        self._were_held: set[Input] = set()  # as a whole, when the drafts were made

    def holds_back_more(self, show: Callable[[str], None]) -> bool:
        """Play what has not been played as it stands. Says whether files have to be run again."""
        if self._model.options.get("verify") != "SCENE":
            return False
        self._were_held = {item for item in self._drafts if self._holding.held(item)}
        shots = [shot for shot, libraries in self._ties.libraries.items() if libraries]
        # Every new hold voids the proof of all the rig's shots, so settle the hard ones first.
        hard = [shot for shot in shots if shot in self._differed]
        return self._play(hard, show) or self._play(shots, show)

    def completed(self, item: Input) -> Result:
        """The file's result, with what playing it against its new libraries showed."""
        result = self._ledger.result(item)
        assert result
        if verdict := self._verdicts.get(item):
            said = {finding["kind"] for finding in result["findings"]}
            result["findings"] += [f for f in verdict.answer["findings"] if f["kind"] not in said]
            result["findings"] += (finding.as_dict() for finding in verdict.findings)
            if self._keeps_motion:
                result["totals"].update(with_worst(result["totals"], verdict.answer["totals"]))  # type: ignore[typeddict-item]
        return result

    def _play(self, shots: Sequence[Input], show: Callable[[str], None]) -> bool:
        by_path, changes_of, held = {str(s.path): s for s in shots}, cache(self._changes), False
        for task, answer in self._pool.run(self._tasks(shots)):
            shot = by_path[task.path]
            show(f"played {shot.path.name} against its libraries")
            verdict = self._verdicts[shot] = _Verdict(self._asked(shot), answer)
            if answer["status"] == "failed":
                holds = self._on_failure(shot, verdict)
            else:
                holds = self._on_differences(shot, verdict, changes_of)
            if holds:
                held = True
                self._differed.add(shot)
                del self._verdicts[shot]
        return held

    def _files(self, shot: Input) -> list[Input]:
        return [shot, *self._ties.libraries[shot]]

    def _asked(self, shot: Input) -> list[str]:
        return [self._drafts[item].asked for item in self._files(shot) if item in self._drafts]

    def _changing(self, files: Sequence[Input]) -> list[Input]:
        return [item for item in files if item in self._drafts and self._drafts[item].changed]

    def _tasks(self, shots: Sequence[Input]) -> Iterator[Task]:
        for shot in shots:
            if shot in self._verdicts and self._verdicts[shot].asked == self._asked(shot):
                continue
            self._verdicts.pop(shot, None)
            files = self._files(shot)
            failed = shot in self._drafts and self._drafts[shot].failed
            if failed or not self._changing(files if self._keeps_motion else files[1:]):
                continue
            between = [Version(data=p, beside=p, names=[p]) for p in self._ties.between[shot]]
            task = Task("prove", str(shot.path), self._model.options, job=self._model.command)
            task.before = [*map(self._old, files), *between]
            task.after = [*map(self._new, files), *between]
            if not self._keeps_motion:
                task.before[0] = task.after[0]
            yield task

    def _old(self, item: Input) -> Version:
        names = [str(path.resolve()) for path in (item.real, item.target) if path]
        return Version(data=str(item.path), beside=str(item.path), names=names)

    def _new(self, item: Input) -> Version:
        version, draft = self._old(item), self._drafts.get(item)
        moves = item.target and not self._model.in_place
        if draft and draft.changed:
            version["data"] = str(draft.staged)
        elif not draft and moves and self._changes(item):  # an earlier run finished it
            version["data"] = str(item.target)
        if moves and version["data"] != str(item.path):
            version["beside"] = str(item.target)
        return version

    def _changes(self, item: Input) -> Changes:
        result = self._ledger.result(item)
        return _changes_in(result) if result else {}

    def _on_failure(self, shot: Input, verdict: _Verdict) -> bool:
        """What cannot be proven is held back, unless it is forced."""
        cause, libraries = verdict.answer["error"], self._changing(self._ties.libraries[shot])
        reason = f"{shot.shown} could not be played against it: {cause}"
        advice = "Use --verify curves to go without playing"
        if not self._model.force and self._hold_whole(libraries, reason, advice):
            return True
        if libraries:
            message = f"It could not be played against its new libraries: {cause}."
            verdict.findings.append(Finding("not_proven", message, "warning"))
        return False

    def _on_differences(
        self, shot: Input, verdict: _Verdict, changes_of: Callable[[Input], Changes]
    ) -> bool:
        libraries = self._ties.libraries[shot]
        blamed = self._changing([shot] if verdict.answer.get("own_fault") else libraries)

        def moved(suspect: Suspect) -> float | None:
            """By how much on purpose; None if the job did not change it."""
            item = self._by_real.get(suspect["file"])
            kind = "action" if suspect["prefix"] is None else "object"
            key = kind, suspect["name"], suspect["bone"]
            return changes_of(item).get(key) if item in blamed else None

        unwanted, held = [], False
        for difference in verdict.answer["differences"]:
            suspects = [s for s in difference["suspects"] if moved(s) is not None]
            if self._is_forced:
                verdict.findings.append(_finding("forced", "Forced", "warning", difference))
            elif any(map(moved, suspects)) and self._may_show(difference):
                severity: Severity = "warning" if difference["by_value"] else "note"
                cause = "A library's motion changed"
                verdict.findings.append(_finding("library_moved", cause, severity, difference))
            else:
                unwanted.append(difference)
                inquiry = Inquiry(shot, self._holding)
                inquiry = self._inquiries.setdefault((shot, difference["subject"]), inquiry)
                held |= inquiry.hold_more(difference, suspects)
        if held or not unwanted:
            return held
        # No one bone accounts for it, so whole files stay as they are.
        reason = f"in {shot.shown}, {unwanted[0]['text']}"
        for files in (blamed, self._changing(self._files(shot))):
            if self._hold_whole(files, reason, SEE_THE_SHOT):
                return True
        cause = "No change could be held back for it"
        verdict.findings += [_finding("not_proven", cause, "warning", d) for d in unwanted]
        return False

    def _may_show(self, difference: Difference) -> bool:
        """Fix gives poses other values, so what it does to a blend or a driver is not meant."""
        is_spoilt = self._model.command == "fix" and difference["by_value"]
        return not (self._keeps_motion or is_spoilt)

    def _hold_whole(self, files: Sequence[Input], reason: str, advice: str) -> bool:
        """Says whether that is news to their drafts; another shot may just have asked the same."""
        for item in files:
            self._holding.hold_file(item, reason, advice)
        return not self._were_held.issuperset(files)


def _changes_in(result: Result) -> Changes:
    changes: Changes = {}
    for track in (track for track in result["tracks"] if track["status"] in CHANGED):
        rotator = "object", track["object"], track["bone"]
        for key in (rotator, ("action", track["action"] or "", None)):
            changes[key] = max(changes.get(key, 0.0), track.get("moved", 0.0))
    for finding in result["findings"]:  # a mended blend moves, although each of its clips does not
        rotator = "object", finding["object"] or "", finding["bone"]
        if finding["kind"] == "moved" and rotator in changes:
            changes[rotator] = max(changes[rotator], finding["change"] or 0.0)
    return changes


def _finding(kind: Kind, cause: str, severity: Severity, difference: Difference) -> Finding:
    happens = difference["text"].replace(" would ", " will ", 1)
    message = f"{cause}: with its new libraries, {happens}."
    return Finding(kind, message, severity, change=difference["degrees"])
