"""Findings of one sort are shown once, with a count and the names of the other bones."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from ....core.model.kinds import Severity
from ....core.report.entries import FindingEntry
from ....core.report.results import SEVERITIES, worded

MOST_NAMES = 6


@dataclass(frozen=True)
class Group:
    first: FindingEntry
    others: list[FindingEntry]

    @property
    def severity(self) -> Severity:
        return self.first["severity"]

    @property
    def others_in_brief(self) -> str:
        """Such as "and 9 more like it: hip ×7, hand.L ×2"."""
        names = Counter(
            filter(None, (f["bone"] or f["object"] or f["action"] for f in self.others))
        )
        shown = [n if count == 1 else f"{n} ×{count}" for n, count in names.most_common(MOST_NAMES)]
        listed = ", ".join(shown + ["..."] * (len(names) > MOST_NAMES))
        return f"and {len(self.others):,} more like it{': ' if listed else ''}{listed}"


def grouped(findings: Iterable[FindingEntry]) -> list[Group]:
    """The most severe first. Within a group, the largest change leads, and else the job's order."""
    sorts: dict[tuple[str | None, ...], list[FindingEntry]] = {}
    for finding in sorted(findings, key=lambda f: SEVERITIES.index(f["severity"])):
        # Advice that differs must stay in sight, unless a command will be offered for it.
        advice = None if finding["remedy"] else finding["advice"]
        sort = finding["severity"], finding["kind"], finding["cause"], advice
        sorts.setdefault(sort, []).append(finding)
    ordered = (sorted(sort, key=lambda f: -(f.get("change") or 0)) for sort in sorts.values())
    return [Group(first, others) for first, *others in ordered]


def in_words(finding: FindingEntry) -> tuple[str, str]:
    """Its message with its advice, and its action and frames where that leaves them out."""
    return worded(finding)
