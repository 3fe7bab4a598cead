"""Each file's result, on disk as soon as it is known: for --resume, and to keep memory flat."""

import hashlib
import json
import os
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import IO, Any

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


def fingerprint(path: Path | None) -> list[int] | None:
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


def _open_for(name: str, resume: bool) -> IO[bytes]:
    """Ledgers live in the user's cache, so that a run leaves nothing else among the files."""
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    try:
        folder = Path(base or Path.home() / ".cache", "respin")
        folder.mkdir(parents=True, exist_ok=True)
        for old in folder.glob("*.jsonl"):
            with suppress(OSError):
                if time.time() - old.stat().st_mtime > KEPT_DAYS * 86400:
                    old.unlink()
        path = folder / f"{name}.jsonl"
        if not resume:  # a new file, in case the same command is running elsewhere
            path.unlink(missing_ok=True)
        return path.open("a+b")
    except (OSError, RuntimeError):  # without a cache folder the run works, but cannot be resumed
        return tempfile.TemporaryFile()


class Ledger:
    def __init__(self, call: str, resume: bool) -> None:
        """`call` comes from `call_name`."""
        self._file = _open_for(call, resume)
        self._offsets: dict[str, int] = {}
        self._file.seek(0)
        offset = 0
        for line in self._file:
            try:
                self._offsets[json.loads(line)["path"]] = offset
            except ValueError:  # the run was killed in the middle of this line
                break
            offset += len(line)
        self._file.truncate(offset)

    def _entry(self, item: Input) -> dict[str, Any] | None:
        if str(item.path) not in self._offsets:
            return None
        self._file.seek(self._offsets[str(item.path)])
        return json.loads(self._file.readline())

    def result(self, item: Input) -> Result | None:
        entry = self._entry(item)
        return entry and entry["result"]

    def is_finished(self, item: Input) -> bool:
        """Whether it was done, and neither it nor its output has changed since."""
        entry = self._entry(item)
        files = [fingerprint(item.path), fingerprint(item.target)]
        return bool(entry and entry["result"]["status"] != "failed" and entry["files"] == files)

    def record(self, item: Input, result: Result) -> None:
        files = [fingerprint(item.path), fingerprint(item.target)]
        entry = {"path": str(item.path), "files": files, "result": result}
        offset = self._file.seek(0, os.SEEK_END)
        self._file.write(json.dumps(entry).encode() + b"\n")
        self._file.flush()
        self._offsets[str(item.path)] = offset

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()
