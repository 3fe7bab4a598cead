"""One short row per file, which is all that a run keeps in memory, and the totals."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from typing import Final

from ....core.report.entries import SceneFigures, Status, Totals
from ....core.report.results import SEVERITIES, counted, summarise
from ..files.inputs import Input
from ..workers.results import Result, with_worst
from .advice import Call, Suggestion, remedies

STATUSES: tuple[Status, ...] = ("failed", "partial", "ok")
SUMMED: Final = ("objects", "bones", "actions", "keys_before", "keys_after", "problems")
# What people are shown in place of a status, worst first. A file with a warning is not "ok".
LABELS = ("failed", "error", "partial", "warning", "ok")


@dataclass(frozen=True)
class Row:
    item: Input
    label: str
    line: str
    totals: Totals
    severities: Counter[str]
    remedies: list[Suggestion]
    written: str | None

    @property
    def badness(self) -> tuple[float, ...]:
        """Lowest is worst."""
        errors = self.totals.get("scene_error") or 0.0, self.totals["error"]
        counts = self.severities["error"], self.severities["warning"]
        return LABELS.index(self.label), *(-number for number in (*counts, *errors))


@dataclass
class Overview:
    command: str
    call: Call = field(default_factory=Call)
    began: datetime = field(default_factory=lambda: datetime.now().astimezone())
    rows: dict[Input, Row] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)
    severities: Counter[str] = field(default_factory=Counter)
    error: float = 0.0
    scene: SceneFigures = field(default_factory=lambda: with_worst({}, {}))
    remarks: list[str] = field(default_factory=list)  # about the run as a whole
    _users: dict[str, list[Input]] = field(default_factory=lambda: defaultdict(list))  # by library

    def add(self, item: Input, result: Result, resumed: bool) -> Row:
        totals, status = result["totals"], result["status"]
        severities = Counter[str](finding["severity"] for finding in result["findings"])
        self.error = max(self.error, totals["error"])
        self.scene = with_worst(self.scene, totals, f"{item.path.name}: ")
        self.severities += severities
        self.counts.update({name: totals[name] for name in SUMMED})
        self.counts.update({status: 1, "resumed": int(resumed)})
        self.counts["unfit_options"] += result.get("unfit_options", False)
        self.counts["upgraded"] += any(f["kind"] == "upgraded" for f in result["findings"])
        for library in result.get("links", ()):
            self._users[library].append(item)
        line = summarise(self.command, totals, result["findings"], "--relax" in self.call.job)
        row = self.rows[item] = Row(
            item,
            self._label(status, severities),
            result["error"] if status == "failed" else line,
            totals,
            severities,
            remedies(result, self.call),
            result.get("output") if not result.get("backup") else None,
        )
        return row

    def _label(self, status: Status, severities: Counter[str]) -> str:
        if status == "failed" or (status == "partial" and self.command != "check"):
            return status
        return next((name for name in ("error", "warning") if severities[name]), "ok")

    def worst_first(self) -> list[Row]:
        return sorted(self.rows.values(), key=lambda row: (row.badness, row.item.shown))

    def commands(self, row: Row) -> list[tuple[str, str]]:
        """What would mend a file: each purpose, with its command."""
        return [(r.purpose, r.command(self.call, self._files(row, r))) for r in row.remedies]

    def next_steps(self) -> list[tuple[str, str]]:
        """The same for the whole run, worst first. Files that need the same share a command."""
        files: dict[Suggestion, dict[str, None]] = defaultdict(dict)
        for row in self.worst_first():
            for remedy in row.remedies:
                files[remedy] |= dict.fromkeys(self._files(row, remedy))
        return [(r.purpose, r.command(self.call, list(paths))) for r, paths in files.items()]

    def _files(self, row: Row, remedy: Suggestion) -> list[str]:
        """A rig's mode must only change in one batch with the shots that link it."""
        users = self._users.get(str(row.item.real), []) if remedy.changes_mode else []
        return [self.rows[item].written or item.shown for item in (row.item, *users)]

    def as_dict(self) -> dict[str, object]:
        counts = {name: self.counts[name] for name in (*STATUSES, *SUMMED)}
        return {"files": len(self.rows), **counts, "error": self.error, **self.scene}

    def files_in_brief(self) -> str:
        """Such as "12 files: 1 failed, 2 with warnings, 9 ok"."""
        labels = Counter(row.label for row in self.rows.values())
        words = {"error": "with errors", "warning": "with warnings"}
        parts = ", ".join(f"{labels[n]:,} {words.get(n, n)}" for n in LABELS if labels[n])
        return f"{counted(len(self.rows), 'file')}{': ' if parts else ''}{parts}"

    def findings_in_brief(self) -> str:
        return ", ".join(counted(self.severities[name], name) for name in SEVERITIES)

    def figures(self) -> list[tuple[str, str, str]]:
        """The name of each total, its value, and where that was measured."""
        counts, scene = self.counts, self.scene
        names = [name for name in ("resumed", "upgraded") if counts[name]]
        names += "bones", "objects", "actions"
        figures = [(name.capitalize(), f"{counts[name]:,}", "") for name in names]
        if self.command == "check":
            return figures
        figures += [
            ("Left alone", f"{counts['problems']:,}", ""),
            ("Keys", f"{counts['keys_before']:,} to {counts['keys_after']:,}", ""),
            ("Worst error", angle(self.error), ""),
        ]
        if scene["scene_error"] is not None:
            figures += [
                ("Scene error", angle(scene["scene_error"]), scene["scene_error_at"] or ""),
                ("Scene shift", share(scene["scene_shift"]), scene["scene_shift_at"] or ""),
            ]
        return figures


def angle(degrees: float | None) -> str:
    return "" if degrees is None else f"{degrees:.3f}°"


def share(of_rig: float | None) -> str:
    return "" if of_rig is None else f"{of_rig:.3%}"


def scene_in_words(totals: SceneFigures) -> list[str]:
    """How far the scene turned and moved, and where. Empty if it was not played."""
    turned, moved = totals.get("scene_error"), totals.get("scene_shift")
    lines = (
        (turned, f"scene error {angle(turned)}", totals.get("scene_error_at")),
        (moved, f"scene shift {share(moved)} of the rig", totals.get("scene_shift_at")),
    )
    return [
        f"{text}: {place}" if figure and place else text
        for figure, text, place in lines
        if figure is not None
    ]
