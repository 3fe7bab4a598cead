"""Runs the command line, on real worker processes.

Starting Blender takes longer than most jobs here, so `respin` lends one worker to all the calls
that do not ask for workers of their own. `start` gives a whole process, as a user gets.
"""

import io
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from unittest.mock import patch

import pytest

from respin.addon.batch import cli
from respin.addon.batch.workers.pool import Launch, LocalPool

LAUNCH = "from respin.addon.batch.cli import console; console()"
OWN_WORKERS = ("--jobs", "--timeout", "--verbose", "--blender", "--scheduler")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it finds the workers in /proc")


def start(*args, **popen):
    command = [sys.executable, "-P", "-c", LAUNCH, *map(str, args)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, **streams | popen)


def finish(process):
    out, err = process.communicate(timeout=600)
    assert "Traceback" not in out + err, out + err
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


class LentPool(LocalPool):
    def close(self):
        """It outlives the call, unless that ended in the middle of a task."""
        if any(worker.task for worker in self._workers):
            self.stop()

    def stop(self):
        super().close()


@cache
def lent_pool():
    return LentPool(Launch(timeout=600), 1)


def respin(*args, cwd=".", **popen):
    words = list(map(str, args))
    if popen or any(word.startswith(OWN_WORKERS) for word in words):
        return finish(start(*words, cwd=cwd, **popen))
    out, err = io.StringIO(), io.StringIO()
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    lending = patch.object(cli, "LocalPool", lambda *_: lent_pool())
    try:
        with chdir(cwd), redirect_stdout(out), redirect_stderr(err), lending:
            code = cli.main(words)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    return subprocess.CompletedProcess(words, code, out.getvalue(), err.getvalue())


def by_name(run):
    return {Path(entry["path"]).name: entry for entry in json.loads(run.stdout)["files"]}


def report(*args, code=0, **popen):
    """The files of the JSON report, by name."""
    run = respin(*args, "--json", "-", **popen)
    assert run.returncode == code, run.stderr
    return by_name(run)


def tree(folder):
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def wait_for(condition, seconds=120, pause=0.02):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(pause)
    return found


def children(pid):
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for task in tasks for child in task.read_text().split()]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def hanging_file(path):
    """A pipe that nobody writes to: whoever opens it waits for ever."""
    os.mkfifo(path)
    return path
