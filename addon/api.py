"""Respin's four jobs on the open file: options in, report out. See docs/python.md."""

from collections.abc import Callable, Iterable
from typing import Any

import bpy

from ..core.options import CheckOptions, ConvertOptions, FixOptions, SlerpOptions
from ..core.report.results import Report
from .jobs import check as checking
from .jobs import convert as converting
from .jobs import fix as fixing
from .jobs import slerp as slerping
from .jobs.run import Run
from .scene import rotators
from .scene.rotators import Rotator

__all__ = [
    "CheckOptions",
    "ConvertOptions",
    "FixOptions",
    "Report",
    "SlerpOptions",
    "check",
    "convert",
    "fix",
    "slerp",
    "with_bones",
]

Targets = Iterable[Any] | None  # objects and pose bones; None is everything in the file
Progress = Callable[[float], None] | None  # called with the share done, from 0 to 1


def convert(
    options: ConvertOptions, targets: Targets = None, *, progress: Progress = None
) -> Report:
    """Change the rotation mode, and every action that can play, without changing the motion."""
    return converting.convert(_rotators(targets), options, _run(progress))


def check(
    options: CheckOptions | None = None, targets: Targets = None, *, progress: Progress = None
) -> Report:
    """Find gimbal lock, flips and mode mismatches, and score the Euler orders."""
    return checking.check(_rotators(targets), options or CheckOptions(), _run(progress))


def fix(
    options: FixOptions | None = None, targets: Targets = None, *, progress: Progress = None
) -> Report:
    """Repair flips without changing a keyed pose or adding a key."""
    return fixing.fix(_rotators(targets), options or FixOptions(), _run(progress))


def slerp(
    options: SlerpOptions | None = None, targets: Targets = None, *, progress: Progress = None
) -> Report:
    """Make the motion between keys a slerp or a squad."""
    return slerping.slerp(_rotators(targets), options or SlerpOptions(), _run(progress))


def with_bones(*objects: Any) -> list[Any]:
    """These objects and all their pose bones, as targets."""
    return [rotator.holder for rotator in rotators.with_bones(objects)]


def _rotators(targets: Targets) -> list[Rotator]:
    if targets is None:
        return rotators.in_file()
    holders = list(targets)
    for holder in holders:
        if not isinstance(holder, bpy.types.Object | bpy.types.PoseBone):
            raise TypeError(f"a target must be an object or a pose bone, not {holder!r}")
    return list(dict.fromkeys(map(Rotator, holders)))


def _run(progress: Progress) -> Run:
    return Run(progress) if progress else Run()
