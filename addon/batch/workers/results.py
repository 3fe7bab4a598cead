"""What a worker answers about a file. The public fields are those of docs/reports.md."""

from typing import NotRequired, TypedDict, cast

from ....core.report.entries import ReportEntry, SceneFigures
from ....core.report.results import Report
from ....core.rotation.modes import Mode


class BoneEntry(TypedDict):
    before: Mode
    after: Mode
    pose: list[float]  # what its channels play where they have no keys, before the job


class RigEntry(TypedDict):
    """Enough to rebuild a rig in a file that has only actions for it."""

    name: str
    armature: str
    file: str  # that has the armature
    bones: dict[str, BoneEntry]  # by data path; "" is the object itself


class Suspect(TypedDict):
    """A bone, an object or an action that can have made a shot play differently."""

    file: str
    name: str  # of the object or the action
    bone: str | None
    prefix: str | None  # as in `scene.links.Need`


class Difference(TypedDict):
    """See `proof.across_files.Difference`."""

    subject: str
    text: str
    degrees: float | None
    excess: float
    suspects: list[Suspect]  # the likeliest first
    by_value: bool  # whether a blend or a driver of the shot uses a suspect's channel values


class Result(ReportEntry):
    error: NotRequired[str]
    changed: NotRequired[bool]
    blender: NotRequired[list[int]]
    # Added by the coordinator
    path: NotRequired[str]
    output: NotRequired[str | None]
    backup: NotRequired[str | None]
    # Not in the JSON report
    staged: NotRequired[str]  # the hidden file that waits to be put in place
    links: NotRequired[list[str]]  # where its libraries are
    missing: NotRequired[list[str]]  # the stored paths of those that were not found
    needs: NotRequired[list[tuple[str, str, str | None]]]  # see `scene.links.Need`
    rigs: NotRequired[list[RigEntry]]
    rigless: NotRequired[dict[str, list[str]]]  # see `stand_ins.rigless_actions`
    unfit_options: NotRequired[bool]  # it failed because of the call
    # The answer to "prove"
    differences: NotRequired[list[Difference]]
    own_fault: NotRequired[bool]  # the new shot differs against its old libraries too


PRIVATE = ("staged", "links", "missing", "needs", "rigs", "rigless", "unfit_options")


def result_of(report: Report) -> Result:
    return cast(Result, report.as_dict())


def empty() -> Result:
    return result_of(Report("convert"))


def failure(cause: str) -> Result:
    result = empty()
    result["status"], result["error"] = "failed", cause
    return result


def with_worst(figures: SceneFigures, other: SceneFigures, prefix: str = "") -> SceneFigures:
    """The larger of each figure, with its place. `prefix` goes before the places of `other`."""
    worst: SceneFigures = {
        "scene_error": figures.get("scene_error"),
        "scene_error_at": figures.get("scene_error_at"),
        "scene_shift": figures.get("scene_shift"),
        "scene_shift_at": figures.get("scene_shift_at"),
    }
    if _exceeds(other.get("scene_error"), worst["scene_error"]):
        worst["scene_error"], place = other["scene_error"], other.get("scene_error_at")
        worst["scene_error_at"] = place and prefix + place
    if _exceeds(other.get("scene_shift"), worst["scene_shift"]):
        worst["scene_shift"], place = other["scene_shift"], other.get("scene_shift_at")
        worst["scene_shift_at"] = place and prefix + place
    return worst


def _exceeds(figure: float | None, other: float | None) -> bool:
    return figure is not None and (other is None or figure > other)
