"""Runs one command over many files: in a safe order, and putting each result in its place.

Shots go before the libraries that they link, so each is converted against the rig as it was, and
can say what in that rig must not change.
"""

import shutil
import signal
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from ..files import staging
from ..files.inputs import Input
from ..files.ledger import Ledger, fingerprint
from ..workers.pool import Pool
from ..workers.results import Result, failure
from ..workers.tasks import Task


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl+C waits until a file and its entry in the ledger agree."""
    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(n, lambda number, _: caught.append(number)) for n in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
    if caught:
        raise KeyboardInterrupt


class Coordinator:
    def __init__(self, inputs: Sequence[Input], model: Task, pool: Pool, ledger: Ledger) -> None:
        """`model` is the task for every file, but for its paths."""
        self.inputs = {str(item.path): item for item in inputs}
        self.model, self.pool, self.ledger = model, pool, ledger
        self._libraries: dict[Input, set[Input]] = defaultdict(set)
        self._holds: dict[Path, dict[tuple[str, str | None], str]] = defaultdict(dict)
        self._held_by: dict[Input, str] = {}
        self._as_read: dict[Input, list[int] | None] = {}

    def run(self, on_result: Callable[[Input, Result, bool], None]) -> None:
        """Calls `on_result` for each file; its flag says that an earlier run had finished it."""
        targets = [item.target for item in self.inputs.values() if item.target]
        staging.sweep(targets)
        try:
            if self.model.command != "check" and len(self.inputs) > 1:
                self._find_links()
            for wave in self._waves():
                todo = []
                for item in wave:
                    if self.ledger.is_finished(item) and (result := self.ledger.result(item)):
                        self._pass_on_needs(item, result)
                        on_result(item, result, True)
                    else:
                        todo.append(item)
                for task, answer in self.pool.run(map(self._task, todo)):
                    item = self.inputs[task.path]
                    with _uninterrupted():
                        result = self._put_in_place(item, answer)
                        self.ledger.record(item, result)
                    self._pass_on_needs(item, result)
                    on_result(item, result, False)
        finally:
            with _uninterrupted():
                self.pool.close()
                staging.sweep(targets)

    def _find_links(self) -> None:
        by_real = {str(item.real): item for item in self.inputs.values()}
        for task, answer in self.pool.run(Task("links", path) for path in self.inputs):
            item = self.inputs[task.path]
            self._libraries[item] = {by_real[p] for p in answer.get("links", ()) if p in by_real}
            self._libraries[item].discard(item)
        for libraries in list(self._libraries.values()):  # and the libraries of those
            unseen = list(libraries)
            while unseen:
                further = self._libraries[unseen.pop()] - libraries
                libraries |= further
                unseen += further

    def _waves(self) -> Iterator[list[Input]]:
        """Groups of files that nothing still to be done links."""
        waiting = list(self.inputs.values())
        for item in waiting:
            if item in self._libraries[item]:  # files that link each other cannot all go first
                self._held_by |= dict.fromkeys(self._libraries[item], item.shown)
                self._libraries[item].discard(item)
        while waiting:
            linked = {library for item in waiting for library in self._libraries[item]}
            wave = [item for item in waiting if item not in linked] or waiting
            waiting = [] if wave is waiting else [item for item in waiting if item in linked]
            yield wave

    def _task(self, item: Input) -> Task:
        self._as_read[item] = fingerprint(item.path)
        target = str(item.target) if item.target else None
        task = replace(self.model, path=str(item.path), target=target)
        if not task.in_place:
            task.relink = {str(i.real): str(i.target) for i in self._libraries[item] if i.target}
        if task.options.get("mode"):
            task.holds = [(*what, by) for what, by in self._holds[item.real].items()]
            task.held_by = self._held_by.get(item)
        return task

    def _pass_on_needs(self, item: Input, result: Result) -> None:
        for library, name, prefix in result.get("needs", ()):
            self._holds[Path(library)].setdefault((name, prefix), item.shown)
        if result["status"] == "failed" and self.model.in_place:
            self._held_by |= dict.fromkeys(self._libraries[item], item.shown)

    def _put_in_place(self, item: Input, answer: Result) -> Result:
        result: Result = {
            "path": item.shown,
            "output": None,
            "backup": None,
            "changed": False,
        } | answer
        staged = Path(result.pop("staged")) if "staged" in result else None
        as_read = self._as_read.pop(item)
        if not item.target:
            return result
        if not staged:
            if result["status"] == "failed":
                self._after_failure(item, item.target)
            return result
        try:
            if self.model.in_place:
                if fingerprint(item.path) != as_read:
                    raise OSError(0, "someone else saved it in the meantime")
                shutil.copymode(item.target, staged)
                result["backup"] = str(staging.back_up(item.target))
            staged.replace(item.target)
        except OSError as error:
            staging.discard(staged)
            return result | failure(f"it was not written: {error.strerror}") | {"changed": False}
        return result | {"output": str(item.target)}

    def _after_failure(self, item: Input, target: Path) -> None:
        staging.sweep([target])
        if not self.model.in_place and any(item in others for others in self._libraries.values()):
            with suppress(OSError):  # the shots already written look for it there
                target.parent.mkdir(parents=True, exist_ok=True)
                staging.copy(item.path, target).replace(target)
