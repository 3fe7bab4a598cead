"""A report as plain data, which is also how the JSON holds it; see docs/reports.md."""

from typing import Literal, NotRequired, TypedDict

from ..model.kinds import Cause, Kind, Severity
from ..rotation.modes import Mode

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
    moved: NotRequired[float]


class ReportEntry(TypedDict):
    status: Status
    tolerance: float | None
    totals: Totals
    tracks: list[TrackEntry]
    findings: list[FindingEntry]
    orders: list[OrdersEntry]
