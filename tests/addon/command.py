"""Runs the command line as a user does: in a process of its own."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

LAUNCH = "from respin.addon.batch.cli import console; console()"
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it finds the workers in /proc")


def start(*args, **popen):
    command = [sys.executable, "-P", "-c", LAUNCH, *map(str, args)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, **streams | popen)


def finish(process):
    out, err = process.communicate(timeout=600)
    assert "Traceback" not in out + err, out + err
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def respin(*args, **popen):
    return finish(start(*args, **popen))


def by_name(run):
    return {Path(entry["path"]).name: entry for entry in json.loads(run.stdout)["files"]}


def report(*args, code=0, **popen):
    """The files of the JSON report, by name."""
    run = respin(*args, "--json", "-", **popen)
    assert run.returncode == code, run.stderr
    return by_name(run)


def tree(folder):
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.001)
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
