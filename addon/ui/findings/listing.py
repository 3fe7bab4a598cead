"""Turns the results into the rows of the list: grouped by bone, filtered, one of them chosen."""

from collections.abc import Iterator
from itertools import groupby

from bpy.types import Context

from ....core.report.results import SEVERITIES, Finding, Report
from .. import settings
from ..state import Row, results
from ..tools import scope
from . import words

ALL_OPEN = 4  # with more findings than this, only the chosen bone's are unfolded


def finding_at(place: int | None) -> Finding | None:
    findings = results.check.findings if results.check else []
    return findings[place] if place is not None and 0 <= place < len(findings) else None


def chosen_place(context: Context) -> int | None:
    row = settings.of(context).finding
    return results.rows[row].place if 0 <= row < len(results.rows) else None


def filtered() -> list[Finding]:
    """The findings that pass the filter, in the order of the list."""
    return [finding for finding in map(finding_at, results.order) if finding]


def follow_active_object(context: Context) -> None:
    """List the results that are about the active rig, when another has become active."""
    active = scope.active_name(context)
    if active is not None and active != results.active:
        results.active = active
        if active not in results.listed:
            list_with(context, active)


def list_with(context: Context, name: str | None) -> None:
    """List the results of this object, and of those that were checked together with it."""
    checked = results.checked.get(name or "")
    together = checked.together if checked else None
    results.listed = [n for n, other in results.checked.items() if other.together == together]
    rebuild(context)


def rebuild(context: Context) -> None:
    """After the results have changed. The chosen finding stays chosen, or else the next one."""
    place = chosen_place(context)
    onward = filtered()[results.order.index(place) :] if place in results.order else []
    results.listed = [name for name in results.listed if name in results.checked]
    results.check = _joined([results.checked[name].report for name in results.listed])
    results.summary = words.check_summary(results.check, results.listed) if results.check else ""
    results.order = _order(context)
    choose(context, results.order[_first_left(onward)] if results.order else None)


def refilter(context: Context) -> None:
    order, place = _order(context), chosen_place(context)
    if order != results.order:
        results.order = order
        choose(context, place if place in order else next(iter(order), None))


def choose(context: Context, place: int | None) -> None:
    results.rows = list(_rows(finding_at(place)))
    panel = settings.of(context)
    settings.resize(panel.findings, len(results.rows))
    wanted = ("finding", place)
    panel.finding = next((i for i, row in enumerate(results.rows) if row[:2] == wanted), 0)
    settings.redraw(context)


def _identity(finding: Finding) -> object:
    return finding.object, finding.bone, finding.action, finding.kind


def position_of(finding: Finding, findings: list[Finding]) -> int | None:
    """Where the same finding is among those of a later check, in which it may have moved a bit."""

    def overlaps(f: Finding) -> bool:
        return (f.start or 0) <= (finding.end or 0) and (finding.start or 0) <= (f.end or 0)

    same = [i for i, f in enumerate(findings) if _identity(f) == _identity(finding) and overlaps(f)]
    return min(same, key=lambda i: findings[i].start != finding.start, default=None)


def _first_left(earlier: list[Finding]) -> int:
    """The position of the first of these that is still listed, or else of the top row."""
    listed = filtered()
    identities = set(map(_identity, listed))
    positions = (position_of(f, listed) for f in earlier if _identity(f) in identities)
    return next((position for position in positions if position is not None), 0)


def _joined(reports: list[Report]) -> Report | None:
    if not reports:
        return None
    joined = Report("check")
    for report in reports:
        joined.tracks += report.tracks
        joined.findings += report.findings
        joined.orders += report.orders
    # By name among equals, so that checking a bone again does not move it.
    joined.findings.sort(key=lambda f: (f.object or "", f.bone or ""))
    joined.findings.sort(key=lambda f: (SEVERITIES.index(f.severity), -(f.harm or 0)))
    return joined


def _order(context: Context) -> list[int]:
    """The worst object and bone first; within a bone by action and frame, with notes last."""
    panel = settings.of(context)
    wanted = panel.search.casefold().split()
    findings = results.check.findings if results.check else []
    ranks: dict[object, int] = {}
    keys = {}
    for place, f in enumerate(findings):
        text = f"{f.object} {f.bone or ''} {f.action or ''} {words.title(f)}".casefold()
        if (panel.show_notes or f.severity != "note") and all(word in text for word in wanted):
            rank = ranks.setdefault(f.object, place), ranks.setdefault((f.object, f.bone), place)
            keys[place] = (rank, f.action or "", f.severity == "note", f.start or 0)
    return sorted(keys, key=keys.__getitem__)


def _rows(chosen: Finding | None) -> Iterator[Row]:
    listed = list(zip(results.order, filtered(), strict=True))
    several_objects, headed = len(results.listed) > 1, None
    for (obj, bone), group in groupby(listed, lambda pair: (pair[1].object, pair[1].bone)):
        members = list(group)
        first = members[0][0]
        if several_objects and bone is not None and obj != headed:
            headed = obj
            yield Row("object", first)
        is_chosen = chosen is not None and (chosen.object, chosen.bone) == (obj, bone)
        is_open = is_chosen or len(listed) <= ALL_OPEN
        yield Row("bone", first, len(members), is_open)
        action = None
        for place, finding in members if is_open else ():
            if finding.action != action:
                action = finding.action
                yield Row("action", place)
            yield Row("finding", place)


def worst_under(row: Row) -> str:
    """The severity of a bone's heading."""
    start = results.order.index(row.place)
    findings = map(finding_at, results.order[start : start + row.findings])
    return min((f.severity for f in findings if f), key=SEVERITIES.index)
