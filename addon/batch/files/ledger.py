"""Each file's result, on disk as soon as it is known: for --resume, and to keep memory flat."""

import hashlib
import json
import os
import shutil
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import IO, NotRequired, TypedDict

from ....core.options import JOBS
from ..workers.results import Result
from ..workers.tasks import Task
from .inputs import Input

KEPT_DAYS = 30
FIRST_OPTIONS = {  # those of version 0.1
    "convert": "tolerance subframes mode keys reduce force gimbal_margin",
    "check": "gimbal_margin",
    "fix": "shortest mismatch idle_order action frames",
    "slerp": "tolerance subframes method ease arc turns stepped active_action selected_keys frames",
}


Fingerprint = list[int] | None  # a file's size and time; None if it is not there


def fingerprint(path: Path | None) -> Fingerprint:
    with suppress(OSError):
        if path:
            status = path.stat()
            return [status.st_size, status.st_mtime_ns]
    return None


def call_name(model: Task, paths: Sequence[Path], output: Path | None) -> str:
    """A digest of everything that must be equal for one run to take up another.

    Version 0.1 digested a whole task, so the fields that it had are spelled out here. An option
    added since counts only when it is set, which lets a newer Respin take up an older one's run.
    """
    defaults = {field.name: field.default for field in fields(JOBS[model.command].options)}
    always = FIRST_OPTIONS.get(model.command, "").split()
    options = {n: v for n, v in model.options.items() if n in always or v != defaults[n]}
    asked = {name: getattr(model, name) for name in ("objects", "bones", "in_place", "force")}
    unused = {"path": "", "target": None, "plots": False, "held_by": None}
    task = {"command": model.command, "options": options, "relink": {}, "holds": []}
    places = [str(path and path.resolve()) for path in (*paths, output)]
    text = json.dumps([task | asked | unused, places], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _open_for(name: str, resume: bool) -> tuple[IO[bytes], Path | None]:
    """The ledger's file, and the folder for its drafts.

    Both live in the user's cache, so that a run leaves nothing else among the files.
    """
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    try:
        folder = Path(base or Path.home() / ".cache", "respin")
        folder.mkdir(parents=True, exist_ok=True)
        for old in folder.glob("*.jsonl"):
            with suppress(OSError):
                if time.time() - old.stat().st_mtime > KEPT_DAYS * 86400:
                    _remove(old)
        path = folder / f"{name}.jsonl"
        if not resume:  # a new file, in case the same command is running elsewhere
            _remove(path)
        return path.open("a+b"), path.with_suffix(".drafts")
    except (OSError, RuntimeError):  # without a cache folder the run works, but cannot be resumed
        return tempfile.TemporaryFile(), None


def _remove(path: Path) -> None:
    path.unlink(missing_ok=True)
    shutil.rmtree(path.with_suffix(".drafts"), ignore_errors=True)


class _Entry(TypedDict):
    """One line of the file. A later line for the same path replaces an earlier one."""

    path: str
    files: list[Fingerprint]  # of the input and of its target
    result: Result
    draft: NotRequired[str]  # what was asked, for a result that is not in its place yet


class Ledger:
    def __init__(self, call: str, resume: bool) -> None:
        """`call` comes from `call_name`."""
        self._file, self._aside = _open_for(call, resume)
        self._offsets: dict[str, int] = {}
        self._staged: dict[str, Path] = {}
        self._file.seek(0)
        offset = 0
        for line in self._file:
            if not line.endswith(b"\n"):  # the run was killed in the middle of it
                break
            try:
                self._index(json.loads(line), offset)
            except ValueError:
                break
            offset += len(line)
        self._file.truncate(offset)

    def _index(self, entry: _Entry, offset: int) -> None:
        self._offsets[entry["path"]] = offset
        self._staged.pop(entry["path"], None)
        if staged := entry["result"].get("staged"):
            self._staged[entry["path"]] = Path(staged)

    def _entry(self, item: Input) -> _Entry | None:
        if str(item.path) not in self._offsets:
            return None
        self._file.seek(self._offsets[str(item.path)])
        return json.loads(self._file.readline())

    def result(self, item: Input) -> Result | None:
        entry = self._entry(item)
        return entry["result"] if entry else None

    def is_finished(self, item: Input) -> bool:
        """Whether it was done, and neither it nor its output has changed since."""
        entry = self._entry(item)
        if not entry or "draft" in entry or entry["result"]["status"] == "failed":
            return False
        return entry["files"] == [fingerprint(item.path), fingerprint(item.target)]

    def record(self, item: Input, result: Result, draft: str | None = None) -> None:
        files = [fingerprint(item.path), fingerprint(item.target)]
        entry = _Entry(path=str(item.path), files=files, result=result)
        if draft:
            entry["draft"] = draft
        offset = self._file.seek(0, os.SEEK_END)
        self._file.write(json.dumps(entry).encode() + b"\n")
        self._file.flush()
        self._index(entry, offset)

    def drafts(self) -> set[Path]:
        """The staged files that wait to be put in place."""
        return set(self._staged.values())

    def put_aside(self, staged: Path) -> None:
        """Move a draft out of the user's folders. On another disk it stays, as that is slow."""
        if self._aside:
            with suppress(OSError):
                self._aside.mkdir(exist_ok=True)
                staged.rename(self._aside / staged.name)

    def draft(self, item: Input, asked: str) -> Result | None:
        """What an interrupted run staged for the same task, back under its hidden name."""
        entry = self._entry(item)
        if not entry or entry.get("draft") != asked or entry["result"]["status"] == "failed":
            return None
        staged = self._staged.get(str(item.path))
        if staged and self._aside:
            with suppress(OSError):
                (self._aside / staged.name).rename(staged)
        return entry["result"] if not staged or staged.exists() else None

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()
        if self._aside and not self._staged:
            shutil.rmtree(self._aside, ignore_errors=True)
