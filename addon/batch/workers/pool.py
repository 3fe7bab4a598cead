"""Worker processes on this machine. A crash or a hang costs one task and one worker."""

import importlib.util
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from .results import Result, failure
from .tasks import Task

POLL_SECONDS = 0.005
START_SECONDS = 300


class SetupError(Exception):
    """The run cannot start as it was asked for."""


class Pool(Protocol):
    is_local: bool  # whether its workers see this machine's temporary folder

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Result]]:
        """Each task with its answer, as they finish."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Launch:
    blender: str | None = None  # the Blender program; None uses this Python's bpy
    timeout: float | None = None
    verbose: bool = False

    def command(self) -> list[str]:
        boot = str(Path(__file__).with_name("boot.py"))
        if self.blender:
            program = shutil.which(self.blender)
            if not program:
                raise SetupError(f"--blender: {self.blender} is not a program that can be run")
            flags = ["--background", "--factory-startup", "--disable-autoexec", "-noaudio"]
            return [program, *flags, "--python-exit-code", "1", "--python", boot, "--"]
        if importlib.util.find_spec("bpy"):
            return [sys.executable, "-P", boot]
        python = "{}.{}".format(*sys.version_info)
        problem = "Blender's bpy package is not installed: install respin with its `blender` extra"
        if python not in ("3.11", "3.13"):
            problem = f"there is no bpy for Python {python}: use Python 3.11 or 3.13"
        raise SetupError(f"{problem}, or pass --blender PATH")


class Worker:
    """One Blender process, started when it is first needed."""

    def __init__(self, launch: Launch) -> None:
        self.launch = launch
        self.task: Task | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._ready = False
        self._since = 0.0
        self._folder = Path()

    def _start(self) -> subprocess.Popen[bytes]:
        command = self.launch.command()
        self._folder = Path(tempfile.mkdtemp(prefix="respin-"))
        # Workers are the parallelism; numpy's own threads would only fight over the cores.
        env = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"} | dict(os.environ)
        with (self._folder / "log").open("wb") as log:
            output = sys.stderr if self.launch.verbose else log
            return subprocess.Popen(
                [*command, str(self._folder / "answer")],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                env=env,
            )

    def give(self, task: Task) -> None:
        if self._process and self._process.poll() is not None:
            self.stop()
        self._process = self._process or self._start()
        self.task, self._since = task, time.monotonic()
        if self._ready:
            self._send()

    def _send(self) -> None:
        assert self._process and self._process.stdin and self.task
        with suppress(OSError):  # it has died, which `poll` will report
            self._process.stdin.write(json.dumps(vars(self.task)).encode() + b"\n")
            self._process.stdin.flush()
        self._since = time.monotonic()

    def poll(self) -> Result | None:
        """The answer to the task given, once there is one."""
        assert self._process
        code, mailbox = self._process.poll(), self._folder / "answer"
        if mailbox.exists():
            result: Result = json.loads(mailbox.read_text())
            mailbox.unlink()
            if self._ready:
                return result
            self._ready = True
            self._send()
            return None
        limit = self.launch.timeout if self._ready else START_SECONDS
        if code is None and not (limit and time.monotonic() - self._since > limit):
            return None
        if not self._ready:
            said = (self._folder / "log").read_text(errors="replace").strip().splitlines()
            last = next((line for line in reversed(said) if "Error" in line), "".join(said[-1:]))
            self.stop()
            raise SetupError(f"Blender did not start as a worker: {last or _ending(code)}")
        self.stop()
        if code is None:
            return failure(f"it timed out after {limit:g} s")
        return failure(f"Blender crashed on it ({_ending(code)})")

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
            with suppress(OSError):
                assert self._process.stdin
                self._process.stdin.close()
            shutil.rmtree(self._folder, ignore_errors=True)
        self._process, self._ready = None, False


def _ending(code: int | None) -> str:
    if code is None:
        return "no answer"
    return (signal.strsignal(-code) or f"signal {-code}") if code < 0 else f"exit code {code}"


class LocalPool:
    is_local = True

    def __init__(self, launch: Launch, size: int) -> None:
        launch.command()
        self._workers = [Worker(launch) for _ in range(size)]

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Result]]:
        waiting = iter(tasks)

        def refill(worker: Worker) -> None:
            worker.task = None
            if task := next(waiting, None):
                worker.give(task)

        for worker in self._workers:
            refill(worker)
        while busy := [(worker, worker.task) for worker in self._workers if worker.task]:
            time.sleep(POLL_SECONDS)
            for worker, task in busy:
                if (result := worker.poll()) is not None:
                    refill(worker)
                    yield task, result

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()
