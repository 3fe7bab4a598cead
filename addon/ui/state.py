"""What Check found and what the last job did, which is all that drawing reads.

It refers to things by name only, because undo and file loads free Blender's data.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import bpy
from bpy.types import Object, PoseBone

from ...core.options import CheckOptions
from ...core.report.results import Finding, OrderScores, Report
from .findings.fingerprints import ActionPrints, ObjectPrint


@dataclass
class CheckedObject:
    """What Check found on one object and its bones, and what they were like at the time."""

    together: int  # the same for all the objects of one check, which are listed together
    options: CheckOptions
    bones: set[str | None]  # those that were checked; None is the object itself
    report: Report
    object_print: ObjectPrint
    action_prints: dict[str, ActionPrints]
    stale: bool = False  # it has been edited, and is being checked again


class Row(NamedTuple):
    """A line of the list. A heading stands for the first finding under it."""

    shows: Literal["object", "bone", "action", "finding"]
    place: int  # in `Results.check.findings`
    findings: int = 1  # how many are under a bone's heading
    is_open: bool = False


class Line(NamedTuple):
    """A line of Last Result."""

    text: str
    icon: str
    is_aside: bool = False
    is_alert: bool = False


@dataclass
class Results:
    checked: dict[str, CheckedObject] = field(default_factory=dict)  # by the object's name
    active: str | None = None  # the object that was active when the list was last chosen
    listed: list[str] = field(default_factory=list)  # the objects that the list is about
    visited: Finding | None = None  # the one that was last gone to
    check: Report | None = None  # their reports as one
    summary: str = ""  # of that report, for the panel and the status bar alike
    order: list[int] = field(default_factory=list)  # the findings that pass the filter, as listed
    rows: list[Row] = field(default_factory=list)
    last: Report | None = None
    last_title: str = ""
    last_lines: list[Line] = field(default_factory=list)
    last_details: list[Line] = field(default_factory=list)
    last_is_news: bool = False  # no finding has been looked at since
    busy: bool = False  # a job may have the file half written

    @property
    def stale(self) -> bool:
        return any(map(is_stale, self.listed))


results = Results()


def forget() -> None:
    vars(results).update(vars(Results()))


def findings_of(obj_name: str) -> Sequence[Finding]:
    """The same list each time, until the findings change."""
    checked = results.checked.get(obj_name)
    return checked.report.findings if checked else ()


def is_stale(obj_name: str) -> bool:
    return obj_name in results.checked and results.checked[obj_name].stale


def scores_of(obj_name: str, bone: str | None) -> OrderScores | None:
    checked = results.checked.get(obj_name)
    scores = checked.report.orders if checked else ()
    return next((score for score in scores if score.bone == bone), None)


def object_named(name: str | None) -> Object | None:
    """A local object rather than the linked one that it overrides."""
    if not name:
        return None
    objects = bpy.data.objects
    return objects.get((name, None)) or objects.get(name)


def holder_named(obj_name: str | None, bone: str | None) -> Object | PoseBone | None:
    obj = object_named(obj_name)
    if obj is None or bone is None:
        return obj
    return obj.pose.bones.get(bone) if obj.pose else None
