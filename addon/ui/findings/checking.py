"""Runs Check for the panel, and keeps its results with the objects that they are about."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count

from bpy.types import Context

from ....core.options import CheckOptions
from ....core.report.results import Report
from ....core.steps import Steps, portion
from ...pipeline import run
from ...scene.rotators import Rotator
from .. import state
from ..state import CheckedObject, results
from ..tools import scope
from . import fingerprints, listing

_numbers = count()


def check(
    context: Context, rotators: Sequence[Rotator], options: CheckOptions, selection: bool
) -> Steps[None]:
    """Check these and list the results. `selection` says that they are what is selected."""
    rotators = _with_earlier(rotators, selection)
    report = yield from portion(run.steps("check", options, rotators), 0, 0.95)
    members: dict[str, list[Rotator]] = defaultdict(list)
    for rotator in rotators:
        members[rotator.obj.name].append(rotator)
    together, reports, checked = next(_numbers), by_object(report), {}
    for name, own in members.items():
        object_print, action_prints = fingerprints.of_object(own[0].obj), {}
        for action in actions_in(reports[name]) | object_print.actions:
            action_prints[action] = yield from portion(fingerprints.of_action(action), 0.95, 1)
        bones = {rotator.bone for rotator in own}
        checked[name] = CheckedObject(
            together, options, bones, reports[name], object_print, action_prints
        )
    results.checked |= checked
    results.last_is_news = False
    results.active = scope.active_name(context)
    listing.list_with(context, next(iter(checked)))


def _with_earlier(rotators: Sequence[Rotator], selection: bool) -> list[Rotator]:
    """Add what was checked before on the same objects, so that no problem drops out of sight.

    Going to a finding selects only its bone. That selection therefore stands for all the objects
    that are listed.
    """
    names = list(dict.fromkeys(rotator.obj.name for rotator in rotators))
    visited = results.visited
    if selection and visited and names == [visited.object] and visited.object in results.listed:
        names = results.listed
    earlier = (
        rotators_named(name, results.checked[name].bones)
        for name in names
        if name in results.checked
    )
    return list(dict.fromkeys([*rotators, *(r for some in earlier for r in some)]))


def rotators_named(obj_name: str, bones: Iterable[str | None]) -> list[Rotator]:
    holders = (state.holder_named(obj_name, bone) for bone in sorted(bones, key=lambda b: b or ""))
    return [Rotator(holder) for holder in holders if holder]


def by_object(report: Report) -> dict[str | None, Report]:
    parts: dict[str | None, Report] = defaultdict(lambda: Report("check"))
    for track in report.tracks:
        parts[track.object].tracks.append(track)
    for finding in report.findings:
        parts[finding.object].findings.append(finding)
    for scores in report.orders:
        parts[scores.object].orders.append(scores)
    return parts


def actions_in(report: Report) -> set[str]:
    named = (*(t.action for t in report.tracks), *(f.action for f in report.findings))
    return {action for action in named if action is not None}
