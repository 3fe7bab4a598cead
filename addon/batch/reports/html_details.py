"""One file's part of the HTML report: its findings in groups, and its bones folded away."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from html import escape

from ....core.report.entries import FindingEntry, OrdersEntry, TrackEntry
from ....core.report.results import SEVERITIES
from ....core.rotation import modes
from ..workers.results import Result
from . import svg
from .groups import Group, grouped, in_words
from .overview import scene_in_words

MOST_GROUPS = 12
MOST_COMMANDS = 8
MOST_IN_GROUP = 200
SEE_MORE = "see the JSON, or run this file alone"


def of_file(result: Result, commands: Sequence[tuple[str, str]], room: int, unfolded: bool) -> str:
    """One finding of each sort is always shown; all else only as far as `room` characters go."""
    page = "".join(f'<p class="dim">{escape(s)}</p>' for s in scene_in_words(result["totals"]))
    groups = grouped(result["findings"])
    lines = [_group(group, room // (2 * len(groups))) for group in groups[:MOST_GROUPS]]
    if unseen := sum(1 + len(group.others) for group in groups[MOST_GROUPS:]):
        lines.append(_more(unseen))
    page += f"<ul>{''.join(lines)}</ul>" if lines else ""
    previous = None
    for purpose, command in commands[:MOST_COMMANDS]:
        page += f'<p class="dim">{purpose}:</p>' * (purpose != previous)
        page += f"<code>{escape(command)}</code>"
        previous = purpose
    if bones := _bones(result, room - len(page)):
        summary = "<summary>Timelines and curves</summary>"
        page += f"<details{' open' * unfolded}>{summary}{bones}</details>"
    return page


def _more(number: int) -> str:
    return f'<li class="dim">and {number:,} more: {SEE_MORE}</li>'


def _finding(finding: FindingEntry) -> str:
    severity, (words, place) = finding["severity"], map(escape, in_words(finding))
    return f'<b class="{severity}">{severity}</b>{words} <small>{place}</small>'


def _group(group: Group, room: int) -> str:
    if not group.others:
        return f"<li>{_finding(group.first)}</li>"
    others = ""
    for done, finding in enumerate(group.others):
        line = f"<li>{_finding(finding)}</li>"
        if done == MOST_IN_GROUP or len(others) + len(line) > room:
            others += _more(len(group.others) - done)
            break
        others += line
    summary = f'<summary class="dim">{escape(group.others_in_brief)}</summary>'
    return f"<li>{_finding(group.first)}<details>{summary}<ul>{others}</ul></details></li>"


@dataclass
class _Subject:
    """All that the report says about one bone or object."""

    findings: list[FindingEntry] = field(default_factory=list)
    tracks: list[TrackEntry] = field(default_factory=list)
    orders: OrdersEntry | None = None

    @property
    def badness(self) -> tuple[int, float]:
        severities = (SEVERITIES.index(finding["severity"]) for finding in self.findings)
        worst_error = max((track["error"] for track in self.tracks), default=0.0)
        return min(severities, default=len(SEVERITIES)), -worst_error


def _subjects(result: Result) -> list[tuple[str, _Subject]]:
    """Those that have something to draw, by name, worst first."""
    subjects: dict[tuple[str | None, str | None], _Subject] = defaultdict(_Subject)
    for finding in result["findings"]:
        if finding["action"] and None not in (finding["start"], finding["end"]):
            subjects[finding["object"], finding["bone"]].findings.append(finding)
    for track in result["tracks"]:
        subjects[track["object"], track["bone"]].tracks.append(track)
    for orders in result["orders"]:
        subjects[orders["object"], orders["bone"]].orders = orders
    drawn = (
        (" / ".join(filter(None, who)), subject)
        for who, subject in subjects.items()
        if subject.findings or any("plot" in track for track in subject.tracks)
    )
    return sorted(drawn, key=lambda named: named[1].badness)


def _bones(result: Result, room: int) -> str:
    subjects, page = _subjects(result), ""
    for done, (name, subject) in enumerate(subjects):
        text = _heading(name, subject.tracks) + "".join(_timelines(subject))
        if subject.findings and subject.orders:
            text += _orders(subject.orders)
        if len(page) + len(text) < room:
            plots = "".join(_plots(subject.tracks, result["tolerance"]))
            text += plots if len(page) + len(text) + len(plots) <= room else ""
        if len(page) + len(text) > room:
            page += f"<ul>{_more(len(subjects) - done)}</ul>" if page else ""
            break
        page += f"<section>{text}</section>"
    return page


def _heading(name: str, tracks: Sequence[TrackEntry]) -> str:
    facts = ""
    if changed := [t for t in tracks if t["status"] not in ("left", "checked") and t["action"]]:
        before = sum(track["keys_before"] for track in changed)
        after = sum(track["keys_after"] for track in changed)
        facts = f"keys {before:,} to {after:,}, worst error {max(t['error'] for t in changed):.3f}°"
    return f"<h3>{escape(name)} <span>{facts}</span></h3>"


def _timelines(subject: _Subject) -> Iterator[str]:
    by_action: dict[str, list[FindingEntry]] = defaultdict(list)
    for finding in sorted(subject.findings, key=lambda f: SEVERITIES.index(f["severity"])):
        by_action[finding["action"] or ""].append(finding)
    for action, findings in by_action.items():
        edges = [(finding["start"], finding["end"]) for finding in findings]
        edges += [(t["start"], t["end"]) for t in subject.tracks if t["action"] == action]
        frames = [frame for pair in edges for frame in pair if frame is not None]
        yield svg.timeline(action, min(frames), max(frames), findings)


def _orders(scores: OrdersEntry) -> str:
    cells = ", ".join(f"{order} {angle:.0f}°" for order, angle in scores["worst"].items())
    best = scores["best"] if scores["safe"] else modes.label(modes.QUATERNION)
    return f'<div class="dim">Closest to gimbal lock: {cells}. Best: {best}.</div>'


def _plots(tracks: Sequence[TrackEntry], tolerance: float | None) -> Iterator[str]:
    for track in tracks:
        if not (plot := track.get("plot")):
            continue
        action = escape(track["action"] or "")
        if "after" in plot:
            charts = svg.curves(f"{action} before", plot, plot["before"])
            charts += svg.curves("After", plot, plot["after"])
            charts += svg.error(plot, tolerance) if "error" in plot else ""
        else:
            charts = svg.curves(action, plot, plot["before"])
        yield f'<div class="plots">{charts}</div>'
