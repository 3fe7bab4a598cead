"""Runs one job over many files, and replaces none until all that is tied to it is proven.

1. Run the job on shots before the libraries that they link, so that each sees its rig as it was,
   and can say what in that rig must not change. Results are staged as drafts.
2. Let actions that have no rig in their own file follow the rig that they fit.
3. Play each shot against the drafts of its libraries. Where it differs, hold back the cause and
   go back to 1, which runs again only those files whose task is now another.
4. Put each group of tied files in place.

A file that is tied to no other goes straight from 1 to 4.
"""

import hashlib
import json
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ....core.options import JOBS
from ..files import staging
from ..files.inputs import Input
from ..files.ledger import Fingerprint, Ledger, fingerprint
from ..workers.pool import Pool
from ..workers.results import Result, RigEntry
from ..workers.tasks import StandIn, Task
from . import drafts, matching
from .drafts import FileDraft, uninterrupted
from .holding import Holding
from .proving import Prover
from .ties import Ties, survey

OnResult = Callable[[Input, Result, bool], None]  # the flag says that an earlier run finished it
OnProgress = Callable[[int, str], None]  # how many files the job has run on, and what goes on now


class Coordinator:
    def __init__(
        self,
        inputs: Sequence[Input],
        model: Task,
        pool: Pool,
        ledger: Ledger,
        on_result: OnResult,
        on_progress: OnProgress,
    ) -> None:
        """`model` is the task for every file, but for its paths."""
        self._inputs = {str(item.path): item for item in inputs}
        self._model, self._pool, self._ledger = model, pool, ledger
        self._on_result, self._on_progress = on_result, on_progress
        self._has_output = any(item.target for item in inputs) and not model.in_place
        self._is_batch = JOBS[model.command].writes and len(inputs) > 1
        self._done: set[Input] = set()
        self._drafts: dict[Input, FileDraft] = {}
        self._targets = {item: item.target for item in inputs if item.target}
        self._rigless: dict[Input, dict[str, matching.Bones]] = {}
        self._stand_ins: dict[Input, list[StandIn]] = {}

    def run(self) -> None:
        inputs = list(self._inputs.values())
        with ExitStack() as stack:
            staging.sweep(self._targets.values(), self._ledger.drafts())
            try:
                links = survey(inputs, self._pool, not self._has_output) if self._is_batch else {}
                self._ties = Ties(inputs, links)
                changes_mode = bool(self._model.options.get("mode"))
                self._holding = Holding(self._ties, changes_mode, self._model.in_place)
                self._stage_a_dry_run(stack)
                self._take_up_finished()
                self._stage_and_prove()
            finally:
                with uninterrupted():
                    self._pool.close()
                    self._tidy_up()

    def _stage_a_dry_run(self, stack: ExitStack) -> None:
        """A dry run is proven too, so its tied files are staged, but away from the originals."""
        tied = [item for item in self._inputs.values() if self._ties.is_tied(item)]
        if self._targets or not tied or self._model.options.get("verify") != "SCENE":
            return
        if self._pool.is_local:
            spare = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="respin-")))
            self._targets = {item: spare / f"{n}.blend" for n, item in enumerate(tied)}
        else:  # other machines are only known to see the files' own folders
            self._targets = {item: item.real for item in tied}

    def _take_up_finished(self) -> None:
        """Report what an earlier run finished, unless a file that is still to do bears on it."""
        todo = [item for item in self._inputs.values() if not self._ledger.is_finished(item)]
        bears = {other for item in todo for other in self._ties.libraries[item]}
        if not (self._has_output or self._model.in_place):  # a dry run has kept nothing to prove
            bears |= {
                i for i, found in self._ties.libraries.items() if not set(found).isdisjoint(todo)
            }
        for item in self._inputs.values():
            if self._ledger.is_finished(item) and (result := self._ledger.result(item)):
                # What was changed in place cannot be run again from its original.
                is_final = self._model.in_place and result.get("changed")
                if is_final or not (item in bears or (todo and result.get("rigless"))):
                    self._done.add(item)
                    self._holding.learn_from(item, result)
                    self._on_result(item, result, True)

    def _stage_and_prove(self) -> None:
        prover = Prover(
            self._model, self._pool, self._ledger, self._ties, self._holding, self._drafts
        )
        while True:
            for wave in self._ties.waves():
                self._stage(wave)
            if not (self._match_rigless() or prover.holds_back_more(self._show)):
                break
        for group in self._ties.groups():
            self._finish([item for item in group if item in self._drafts], prover.completed)

    def _show(self, activity: str = "") -> None:
        self._on_progress(len(self._done) + len(self._drafts), activity)

    def _stage(self, wave: Sequence[Input]) -> None:
        running: dict[Input, tuple[str, Fingerprint]] = {}

        def tasks() -> Iterator[Task]:
            for item in (item for item in wave if item not in self._done):
                task, as_read = self._task(item), fingerprint(item.path)
                asked = self._digest(item, task)
                if item in self._drafts and self._drafts[item].asked == asked:
                    continue
                if kept := item not in self._drafts and self._ledger.draft(item, asked):
                    self._keep(item, kept, asked, as_read)
                else:
                    running[item] = asked, as_read
                    yield task

        for task, answer in self._pool.run(tasks()):
            item = self._inputs[task.path]
            answer.update({"path": item.shown, "output": None, "backup": None})
            answer.setdefault("changed", False)
            self._keep(item, answer, *running.pop(item))

    def _task(self, item: Input) -> Task:
        target = self._targets.get(item)
        task = replace(self._model, path=str(item.path), target=str(target) if target else None)
        task.in_place = not self._has_output
        if self._has_output:
            task.relink = {str(i.real): str(i.target) for i in self._ties.libraries[item]}
        task.holds, task.held = self._holding.holds(item), self._holding.held(item)
        task.stand_ins = self._stand_ins.get(item, [])
        return task

    def _digest(self, item: Input, task: Task) -> str:
        read = [fingerprint(other.path) for other in (item, *self._ties.libraries[item])]
        asked = json.dumps([vars(replace(task, plots=False)), read])
        return hashlib.sha256(asked.encode()).hexdigest()

    def _keep(self, item: Input, result: Result, asked: str, as_read: Fingerprint) -> None:
        """Take a worker's answer as the file's draft, and finish it if it waits for no other."""
        waits = self._ties.is_tied(item) or bool(self._is_batch and result.get("rigless"))
        with uninterrupted():
            if (old := self._drafts.get(item)) and old.staged:
                staging.discard(old.staged)
            staged = Path(result["staged"]) if "staged" in result else None
            if staged and waits:  # a worker that is cut off removes what it staged last
                staged = staged.rename(staging.new_name(self._targets[item]))
                result["staged"] = str(staged)
            failed = result["status"] == "failed"
            self._drafts[item] = FileDraft(asked, as_read, staged, failed, result["changed"])
            if waits:
                self._ledger.record(item, result, draft=asked)
        if not waits:
            self._finish([item], lambda _: result)
            return
        if rigless := result.get("rigless"):
            self._rigless[item] = {name: frozenset(bones) for name, bones in rigless.items()}
        self._holding.learn_from(item, result)
        self._show()

    def _match_rigless(self) -> bool:
        """Says whether any file now has other rigs to follow."""

        def rigs() -> Iterator[tuple[Input, RigEntry]]:
            for item in self._inputs.values():
                if result := self._ledger.result(item):
                    yield from ((item, rig) for rig in result.get("rigs", ()))

        before = self._stand_ins
        self._stand_ins = matching.stand_ins(self._rigless, rigs()) if self._rigless else {}
        return self._stand_ins != before

    def _finish(self, group: Sequence[Input], result_of: Callable[[Input], Result]) -> None:
        """Put a group in place, shots first: a library only changes under shots that have."""
        in_place, stuck = self._model.in_place, dict[Input, str]()
        if in_place and (saved := drafts.saved_meanwhile([(i, self._drafts[i]) for i in group])):
            stuck = dict.fromkeys(group, f"someone saved {saved.shown} in the meantime")
            stuck[saved] = "someone else saved it in the meantime"
        with uninterrupted():
            for item in group:
                draft, result = self._drafts.pop(item), result_of(item)
                result.pop("staged", None)
                if draft.staged and item in stuck:
                    result = drafts.not_written(result, stuck[item])
                elif draft.staged and item.target:
                    result = drafts.put_in_place(draft.staged, item.target, result, in_place)
                if draft.staged:
                    staging.discard(draft.staged)
                if result["status"] == "failed" and in_place:
                    why = f"{item.shown}, which links it, was not"
                    stuck = dict.fromkeys(self._ties.libraries[item], why) | stuck
                elif result["status"] == "failed" and item in self._ties.linked:
                    drafts.copy_original(item)
                self._ledger.record(item, result)
                self._done.add(item)
        for item in group:
            if finished := self._ledger.result(item):
                self._on_result(item, finished, False)

    def _tidy_up(self) -> None:
        """After an interruption, drafts are kept for --resume. Nothing else is left behind."""
        is_dry = not (self._has_output or self._model.in_place)
        kept = set() if is_dry else self._ledger.drafts()
        for staged in kept:
            self._ledger.put_aside(staged)
        staging.sweep(self._targets.values(), kept)
