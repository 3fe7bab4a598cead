"""A draft is a file that the job has run on, but that is not in its place yet."""

import shutil
import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ..files import staging
from ..files.inputs import Input
from ..files.ledger import Fingerprint, fingerprint
from ..workers.results import Result, failure


@dataclass
class FileDraft:
    """All that stays in memory of it; its result is in the ledger."""

    asked: str  # a digest of its task and of the files that it read
    as_read: Fingerprint
    staged: Path | None
    failed: bool
    changed: bool


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl+C waits until the files and their entries in the ledger agree."""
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


def saved_meanwhile(group: Sequence[tuple[Input, FileDraft]]) -> Input | None:
    """A file that someone has saved since it was read, which voids the proof of its group."""
    return next((item for item, draft in group if fingerprint(item.path) != draft.as_read), None)


def not_written(result: Result, why: str) -> Result:
    failed = failure(f"it was not written: {why}")
    failed.update({"path": result["path"], "output": None, "backup": None, "changed": False})
    return failed


def put_in_place(staged: Path, target: Path, result: Result, back_up: bool) -> Result:
    try:
        if back_up:
            shutil.copymode(target, staged)
            result["backup"] = str(staging.back_up(target))
        staged.replace(target)
    except OSError as error:
        return not_written(result, error.strerror or str(error))
    result["output"] = str(target)
    return result


def copy_original(item: Input) -> None:
    """For a library that failed: the shots in --output look for it there."""
    if item.target:
        with suppress(OSError):
            item.target.parent.mkdir(parents=True, exist_ok=True)
            staging.copy(item.path, item.target).replace(item.target)
