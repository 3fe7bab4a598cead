"""Turns what findings advise into commands that can be pasted into a shell."""

import glob
import os
import shlex
import subprocess
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ....core.options import JOBS
from ....core.options.remedies import REMEDIES, turned_on
from ....core.report.entries import FindingEntry
from ....core.rotation import modes
from ..workers.results import Result

Words = tuple[str, ...]
Cure = tuple[str, Words]  # what a job would do, and that job with its flags


@dataclass(frozen=True)
class Call:
    """How this run was asked for."""

    program: Words = ("respin",)
    typed: Words = ()  # all the arguments, as they were given
    job: Words = ()  # the job's name, and those of its own flags that were set
    blender: str | None = None  # the value of --blender

    def __str__(self) -> str:
        return quoted((*self.program, *self.typed))


@dataclass(frozen=True)
class Suggestion:
    """A command, but for its files."""

    purpose: str
    job: Words
    scope: Words

    @property
    def changes_mode(self) -> bool:
        return "--to" in self.job

    def command(self, call: Call, files: Sequence[str]) -> str:
        paths = [f".{os.sep}{path}" if path.startswith("-") else path for path in files]
        name, *flags = self.job
        blender = ["--blender", call.blender] if call.blender else []
        return quoted((*call.program, name, *paths, *flags, *self.scope, *blender, "--in-place"))


def quoted(words: Sequence[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def remedies(result: Result, call: Call) -> list[Suggestion]:
    """The commands that would mend a file's errors and warnings, in the order to run them."""
    subjects: dict[Cure, list[FindingEntry]] = defaultdict(list)
    rigs = {track["object"] for track in result["tracks"] if track["bone"]}
    for finding in result["findings"]:
        # No flag chooses a rig without its bones, whose modes must not change along with it.
        if finding["remedy"] in modes.MODES and finding["object"] in rigs and not finding["bone"]:
            continue
        if finding["severity"] != "note" and (cure := _cure(finding, result, call)):
            subjects[cure].append(finding)
    found = [
        Suggestion(purpose, job, scope)
        for (purpose, job), findings in subjects.items()
        # A plain Fix repairs only what is certain, so it needs no narrowing.
        for scope in ([()] if job == ("fix",) else _scopes(findings))
    ]
    return sorted(found, key=lambda remedy: remedy.job[0] != "fix")


def _cure(finding: FindingEntry, result: Result, call: Call) -> Cure | None:
    remedy = finding["remedy"] or ""
    if remedy in modes.MODES:
        mode = remedy if modes.is_euler(remedy) else remedy.lower()
        return "Convert to a safer mode", ("convert", "--to", mode)
    if finding["kind"] == "left_alone":
        return _another_try(finding, call)
    if remedy not in REMEDIES:
        return None
    tracks = (track for track in result["tracks"] if track["action"] == finding["action"])
    length = max(((t["end"] or 0) - (t["start"] or 0) for t in tracks), default=0)
    words = [REMEDIES[remedy].job]
    for name, value in turned_on(remedy, finding.get("cutoff"), length).items():
        words += [f"--{name}"] if value is True else [f"--{name}", f"{value:g}"]
    return REMEDIES[remedy].purpose, tuple(words)


def _another_try(finding: FindingEntry, call: Call) -> Cure | None:
    """The same job again, if the advice on something left alone names one of its flags."""
    advice = (finding["advice"] or "").lower()
    has_flag = any("subframes" in JOBS[name].options.declared() for name in call.job[:1])
    if "subframes" in advice and has_flag and "--subframes" not in call.job:
        return "Allow keys between frames", (*call.job, "--subframes")
    # Forcing past a missing library loses data, so that is not made easy.
    if "force" in advice and "convert" in call.job[:1] and finding["cause"] != "missing_library":
        return "Convert what was left alone, although it will change", (*call.job, "--force")
    return None


def _scopes(findings: Sequence[FindingEntry]) -> Iterator[Words]:
    """--object and --bone flags that choose the subjects of these findings."""
    bones: dict[str, dict[str | None, None]] = defaultdict(dict)
    for finding in findings:
        if finding["object"]:
            bones[finding["object"]][finding["bone"]] = None
    for name, chosen in bones.items():
        # --bone leaves out the object itself, so an object that is wanted takes its bones along.
        named = [] if None in chosen else filter(None, chosen)
        yield (*_flag("--object", name), *(w for bone in named for w in _flag("--bone", bone)))


def _flag(flag: str, name: str) -> Words:
    """A pattern for exactly this name, but with ? for what a terminal cannot show."""
    pattern = "".join(c if c.isprintable() else "?" for c in glob.escape(name))
    return (f"{flag}={pattern}",) if pattern.startswith("-") else (flag, pattern)
