"""What a job did and found. The fields are those of the JSON; see docs/reports.md."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Final, NamedTuple, cast

from ..model.kinds import Cause, Kind, Severity
from ..options import JOBS
from ..rotation.modes import Mode
from .entries import FindingEntry, Plot, ReportEntry, SceneFigures, Totals

SEVERITIES: tuple[Severity, ...] = ("error", "warning", "note")
LEFT_ALONE: Final = "left_alone"
CHANGED = tuple(job.status for job in JOBS.values() if job.writes)


def only_reads(command: str) -> bool:
    return not JOBS[command].writes


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@dataclass
class Finding:
    kind: Kind
    message: str
    severity: Severity = "note"
    object: str | None = None
    bone: str | None = None
    action: str | None = None
    start: float | None = None
    end: float | None = None
    cause: Cause | None = None  # why something was left alone, or forced
    advice: str | None = None
    remedy: str | None = None  # what would mend it, such as fix, spikes or a mode
    harm: float | None = None
    change: float | None = None  # degrees, measured
    cutoff: float | None = None  # the frequency to smooth with, in Hz

    def as_dict(self) -> FindingEntry:
        return cast("FindingEntry", dict(vars(self)))


@dataclass
class TrackResult:
    """One bone or object in one action; `action` is None for one that has no animation."""

    object: str
    bone: str | None
    action: str | None
    status: str
    from_mode: Mode
    to_mode: Mode
    slot: str | None = None
    delta: bool = False
    keys_before: int = 0
    keys_after: int = 0
    error: float = 0.0  # degrees
    error_between_frames: float = 0.0
    start: float | None = None
    end: float | None = None
    plot: Plot | None = None
    moved: float = 0.0  # degrees by which the job changed its motion on purpose


@dataclass
class OrderScores:
    """How many degrees each Euler order stays from gimbal lock, over all of a bone's actions."""

    object: str
    bone: str | None
    mode: Mode
    worst: dict[str, float]
    mean: dict[str, float]
    best: Mode
    safe: bool


class Worst(NamedTuple):
    """The largest difference that playing the scene showed, and where."""

    amount: float
    where: str


@dataclass
class Report:
    command: str
    tolerance: float | None = None
    tracks: list[TrackResult] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    orders: list[OrderScores] = field(default_factory=list)
    scene_error: Worst | None = None  # degrees; None where the scene was not played
    scene_shift: Worst | None = None  # as a share of the rig's size
    # Not in the JSON
    scene_over_limit: set[str] = field(default_factory=set)  # of "turn", "move" and "value"
    relaxed: bool = False  # the job was Refit's Relax

    @property
    def changed(self) -> list[TrackResult]:
        return [track for track in self.tracks if track.status in CHANGED]

    @property
    def left_alone(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.kind == LEFT_ALONE]

    @property
    def problems(self) -> list[Finding]:
        """The findings that make a command fail."""
        if only_reads(self.command):
            return self.warnings
        return self.left_alone

    @property
    def warnings(self) -> list[Finding]:
        """With the errors, and with what was left alone."""
        return [finding for finding in self.findings if finding.severity != "note"]

    @property
    def status(self) -> str:
        return "partial" if self.problems else "ok"

    def totals(self) -> Totals:
        tracks = self.tracks if only_reads(self.command) else self.changed
        return {
            "objects": len({t.object for t in tracks if t.bone is None}),
            "bones": len({(t.object, t.bone) for t in tracks if t.bone is not None}),
            "actions": len({t.action for t in tracks if t.action is not None}),
            "keys_before": sum(t.keys_before for t in tracks),
            "keys_after": sum(t.keys_after for t in tracks),
            "error": max((t.error for t in tracks), default=0.0),
            "problems": len(self.problems),
            "moved": max((t.moved for t in tracks), default=0.0),
            "scene_error": self.scene_error.amount if self.scene_error else None,
            "scene_error_at": (self.scene_error.where or None) if self.scene_error else None,
            "scene_shift": self.scene_shift.amount if self.scene_shift else None,
            "scene_shift_at": (self.scene_shift.where or None) if self.scene_shift else None,
        }

    def summary(self) -> str:
        findings = (finding.as_dict() for finding in self.warnings)
        return summarise(self.command, self.totals(), findings, self.relaxed)

    def as_dict(self) -> ReportEntry:
        entry = {
            "status": self.status,
            "tolerance": self.tolerance,
            "totals": self.totals(),
            "tracks": [{k: v for k, v in vars(t).items() if v or k != "plot"} for t in self.tracks],
            "findings": [finding.as_dict() for finding in self.findings],
            "orders": [dict(vars(scores)) for scores in self.orders],
        }
        return cast("ReportEntry", entry)


def worded(finding: FindingEntry) -> tuple[str, str]:
    """A finding's message with its advice, and its action and frames where that leaves them out."""
    text, place = finding["message"], []
    if finding["action"] and f'"{finding["action"]}"' not in text:
        place.append(finding["action"])
    start, end = finding["start"], finding["end"]
    if start is not None and end is not None and not re.search(r"frames? -?\d", text):
        start, end = round(start), round(end)
        place.append(f"frame {start}" if start == end else f"frames {start} to {end}")
    if finding["advice"] and finding["advice"] not in text:
        text += f" {finding['advice']}."
    return text, ", ".join(place)


def subjects(bones: int, objects: int) -> str:
    """Such as "3 bones and 1 object"."""
    counts = {"bone": bones, "object": objects}
    return " and ".join(counted(number, noun) for noun, number in counts.items() if number)


def scene_is_same(totals: SceneFigures) -> bool:
    """Whether the scene was played, and both of its figures are shown as zero."""
    turn, shift = totals.get("scene_error"), totals.get("scene_shift")
    return turn is not None and not round(turn, 3) and not round(shift or 0, 5)


def summarise(
    command: str, totals: Totals, findings: Iterable[FindingEntry], relaxed: bool = False
) -> str:
    """One line, for the status bar and the terminal."""
    who, problems = subjects(totals["bones"], totals["objects"]), totals["problems"]
    where = f"{who} in {counted(totals['actions'], 'action')}"
    if only_reads(command):
        found = counted(problems, "problem") if problems else "no problems"
        return f"Checked {where}: {found}" if who else "No rotation keys to check"
    left = f"; {problems:,} left alone" if problems else ""
    warnings = sum(f["severity"] != "note" and f["kind"] != LEFT_ALONE for f in findings)
    warned = f" with {counted(warnings, 'warning')}" if warnings else ""
    if not who:
        return f"Nothing changed{warned and ','}{warned}{left}"
    if warnings and round(shift := totals.get("scene_shift") or 0, 5):
        warned += f", scene shift {shift:.3%} of the rig"
    verb = "Relaxed" if relaxed else JOBS[command].status.capitalize()
    if not totals["actions"]:
        return f"{verb} {who} without keys{warned}{left}"
    keys = f"keys {totals['keys_before']:,} to {totals['keys_after']:,}"
    return f"{verb} {where}{warned}, {_angles(totals)}, {keys}{left}"


def _angles(totals: Totals) -> str:
    """Results that an earlier release stored have neither `moved` nor the scene's figures."""
    moved = f"moved up to {totals['moved']:.3g}°, " if totals.get("moved") else ""
    angles = f"{moved}worst error {totals['error']:.3f}°"
    if moved and scene_is_same(totals):
        return f"{angles} (other frames play as before)"
    if totals.get("scene_error") is None:
        return angles
    return f"{angles} ({totals['scene_error']:.3f}° in the scene)"
