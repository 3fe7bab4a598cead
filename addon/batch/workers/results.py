"""What a worker answers about a file. The public fields are those of docs/reports.md."""

from typing import Literal, NotRequired, TypedDict, cast

from ....core.model.kinds import Cause, Kind, Severity
from ....core.report.results import Finding, Report
from ....core.rotation.modes import Mode

Status = Literal["failed", "partial", "ok"]


class FindingEntry(TypedDict):
    kind: Kind
    message: str
    severity: Severity
    object: str | None
    bone: str | None
    action: str | None
    start: float | None
    end: float | None
    cause: Cause | None
    advice: str | None
    remedy: str | None
    change: float | None
    cutoff: NotRequired[float | None]


class Series(TypedDict):
    mode: Mode
    values: list[list[float]]  # by channel
    keys: list[float]


class Plot(TypedDict):
    start: float
    end: float
    before: Series
    after: NotRequired[Series]
    error: NotRequired[list[float]]


class TrackEntry(TypedDict):
    object: str
    bone: str | None
    action: str | None
    status: str
    from_mode: Mode
    to_mode: Mode
    keys_before: int
    keys_after: int
    error: float
    moved: NotRequired[float]
    start: float | None
    end: float | None
    plot: NotRequired[Plot]


class OrdersEntry(TypedDict):
    object: str
    bone: str | None
    worst: dict[str, float]
    best: Mode
    safe: bool


class SceneFigures(TypedDict, total=False):
    """None where the scene was not played, and absent from the records of version 0.1."""

    scene_error: float | None
    scene_error_at: str | None
    scene_shift: float | None
    scene_shift_at: str | None


class Totals(SceneFigures):
    objects: int
    bones: int
    actions: int
    keys_before: int
    keys_after: int
    error: float
    problems: int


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


class Result(TypedDict):
    status: Status
    tolerance: float | None
    totals: Totals
    tracks: list[TrackEntry]
    findings: list[FindingEntry]
    orders: list[OrdersEntry]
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
    strays: NotRequired[dict[str, list[str]]]  # see `stand_ins.stray_actions`
    unfit_options: NotRequired[bool]  # it failed because of the call
    # The answer to "prove"
    differences: NotRequired[list[Difference]]
    own_fault: NotRequired[bool]  # the new shot differs against its old libraries too


PRIVATE = ("staged", "links", "missing", "needs", "rigs", "strays", "unfit_options")


def result_of(report: Report) -> Result:
    return cast(Result, report.as_dict())


def entry_of(finding: Finding) -> FindingEntry:
    return cast(FindingEntry, dict(vars(finding)))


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
