"""One short line per file, which is all that a run keeps in memory, and the totals."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from ....core.report.results import SEVERITIES, summarise
from ..files.inputs import Input
from ..workers.tasks import Result

STATUSES = ("failed", "partial", "ok")


@dataclass(frozen=True)
class Row:
    item: Input
    status: str
    line: str
    badness: tuple[float, ...]  # lowest is worst


@dataclass
class Overview:
    command: str
    rows: dict[Input, Row] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)
    error: float = 0.0

    def add(self, item: Input, result: Result, resumed: bool) -> Row:
        totals, status = dict(result["totals"]), result["status"]
        line = result["error"] if status == "failed" else summarise(self.command, totals)
        error = totals.pop("error")
        self.error = max(self.error, error)
        self.counts.update(totals | {status: 1, "resumed": resumed})
        self.counts["upgraded"] += any(f["kind"] == "upgraded" for f in result["findings"])
        severities = Counter(finding["severity"] for finding in result["findings"])
        badness = (STATUSES.index(status), *(-severities[s] for s in SEVERITIES[:2]), -error)
        self.rows[item] = Row(item, status, line, badness)
        return self.rows[item]

    def worst_first(self) -> list[Row]:
        return sorted(self.rows.values(), key=lambda row: (row.badness, row.item.shown))

    def as_dict(self) -> dict[str, Any]:
        names = (*STATUSES, "objects", "bones", "actions", "keys_before", "keys_after", "problems")
        return (
            {"files": len(self.rows)} | {n: self.counts[n] for n in names} | {"error": self.error}
        )

    def table(self) -> list[tuple[str, str]]:
        counts, checking = self.counts, self.command == "check"
        rows = [
            ("Files", len(self.rows)),
            ("Ok", counts["ok"]),
            ("With problems" if checking else "Partial", counts["partial"]),
            ("Failed", counts["failed"]),
            *(
                (name.capitalize(), counts[name])
                for name in ("resumed", "upgraded")
                if counts[name]
            ),
            ("Bones", counts["bones"]),
            ("Objects", counts["objects"]),
            ("Actions", counts["actions"]),
            ("Problems" if checking else "Left alone", counts["problems"]),
        ]
        table = [(name, f"{number:,}") for name, number in rows]
        if not checking:
            table.append(("Keys", f"{counts['keys_before']:,} to {counts['keys_after']:,}"))
            table.append(("Worst error", f"{self.error:.3f}°"))
        return table
