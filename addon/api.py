"""Respin's jobs on the open file: options in, report out. See docs/python.md."""

from collections.abc import Callable, Iterable

from bpy.types import Object, PoseBone

from ..core.options import (
    CheckOptions,
    CleanOptions,
    ConvertOptions,
    FixOptions,
    Options,
    RefitOptions,
    SlerpOptions,
)
from ..core.report.results import Report
from ..core.steps import finish
from .pipeline import run
from .scene import rotators
from .scene.rotators import Holder, Rotator

__all__ = [
    "CheckOptions",
    "CleanOptions",
    "ConvertOptions",
    "FixOptions",
    "RefitOptions",
    "Report",
    "SlerpOptions",
    "check",
    "clean",
    "convert",
    "fix",
    "refit",
    "slerp",
    "with_bones",
]

Targets = Iterable[Holder] | None  # objects and pose bones; None is everything in the file
Progress = Callable[[float], None] | None  # called with the share done, from 0 to 1


def convert(
    options: ConvertOptions, targets: Targets = None, *, progress: Progress = None
) -> Report:
    """Change the rotation mode, and every action that can play, without changing the motion."""
    return _run("convert", options, targets, progress)


def check(
    options: CheckOptions | None = None, targets: Targets = None, *, progress: Progress = None
) -> Report:
    """Find gimbal lock, flips, spikes and keys that do not play, and score the Euler orders."""
    return _run("check", options or CheckOptions(), targets, progress)


def fix(
    options: FixOptions | None = None, targets: Targets = None, *, progress: Progress = None
) -> Report:
    """Repair flips without changing a keyed pose or adding a key."""
    return _run("fix", options or FixOptions(), targets, progress)


def slerp(
    options: SlerpOptions | None = None, targets: Targets = None, *, progress: Progress = None
) -> Report:
    """Make the motion between keys a slerp or a squad."""
    return _run("slerp", options or SlerpOptions(), targets, progress)


def refit(
    options: RefitOptions | None = None, targets: Targets = None, *, progress: Progress = None
) -> Report:
    """Make added keys and fitted handles follow the animator's edits, or remove them."""
    return _run("refit", options or RefitOptions(), targets, progress)


def clean(options: CleanOptions, targets: Targets = None, *, progress: Progress = None) -> Report:
    """Remove spikes and jitter, close a loop, and thin the keys: whichever stages are chosen."""
    return _run("clean", options, targets, progress)


def with_bones(*objects: Object) -> list[Holder]:
    """These objects and all their pose bones, as targets."""
    return [rotator.holder for rotator in rotators.with_bones(objects)]


def _rotators(targets: Targets) -> list[Rotator]:
    if targets is None:
        return rotators.in_file()
    holders = list(targets)
    for holder in holders:
        if not isinstance(holder, Object | PoseBone):
            raise TypeError(f"a target must be an object or a pose bone, not {holder!r}")
    return list(dict.fromkeys(map(Rotator, holders)))


def _run(job: str, options: Options, targets: Targets, progress: Progress) -> Report:
    report = finish(run.steps(job, options, _rotators(targets)), progress)
    if progress:
        progress(1.0)
    return report
