"""Times `respin convert` over a generated folder with one worker and with two.

python scripts/benchmark_batch.py [FILES [ROUNDS]]      (default 200 and 5; Linux only)
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import median

import takes

LAUNCH = "from respin.addon.batch.cli import console; console()"


def fill(folder: Path, count: int) -> set[str]:
    """Returns the names of the broken files."""
    builds = (partial(takes.posed, 12, 3), partial(takes.capture, 20, 400))
    models = [takes.save(b, folder.parent / f"model{i}.blend") for i, b in enumerate(builds)]
    whole = models[0].read_bytes()
    broken = {"empty.blend": b"", "cut.blend": whole[: len(whole) // 2], "text.blend": b"notes"}
    folder.mkdir()
    for name, content in broken.items():
        (folder / name).write_bytes(content)
    for i in range(count - len(broken)):
        shutil.copy(models[i % 2], folder / f"shot{i:04}.blend")
    return set(broken)


def megabytes(pid: int) -> float:
    """The resident memory of a process and its children."""
    with suppress(OSError):
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 2**20 + sum(megabytes(int(c)) for c in children)
    return 0.0


def run(folder: Path, jobs: int, broken: set[str]) -> float:
    output, report = folder.parent / f"out{jobs}", folder.parent / "report.json"
    flags = ["--to=yxz", f"--output={output}", f"--jobs={jobs}", f"--json={report}"]
    command = [sys.executable, "-P", "-c", LAUNCH, "convert", str(folder), *flags]
    shutil.rmtree(output, ignore_errors=True)
    start, memory = time.perf_counter(), []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout or ():
            if line.startswith("["):
                memory.append(megabytes(process.pid))
    seconds = time.perf_counter() - start
    files = json.loads(report.read_text())["files"]
    if {Path(entry["path"]).name for entry in files if entry["status"] != "ok"} != broken:
        sys.exit("the files that failed are not the broken ones")
    tenth = len(memory) // 10
    print(
        f"--jobs {jobs}: {len(list(output.iterdir()))} converted and {len(broken)} named in "
        f"{seconds:.1f} s; {max(memory[:tenth]):.0f} MB over the first tenth, "
        f"{max(memory[-tenth:]):.0f} MB over the last"
    )
    return seconds


def main(count: int = 200, rounds: int = 5) -> None:
    with tempfile.TemporaryDirectory() as work:
        os.environ["XDG_CACHE_HOME"] = work
        folder = Path(work, "in")
        broken = fill(folder, count)
        # They take turns, so that a busy spell on the machine does not decide the ratio.
        ratios = [run(folder, 1, broken) / run(folder, 2, broken) for _ in range(rounds)]
    print(f"Two workers have {median(ratios):.2f}× the throughput of one")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
