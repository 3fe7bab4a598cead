"""Check: reports what makes a rotation wobble or pop, and curves that do not play."""

from collections.abc import Iterable
from math import radians

from ...core.model.problems import Note, Refusal
from ...core.options import CheckOptions
from ...core.planners.check import Checked, check
from ...core.planners.clean.findings import Blemish
from ...core.planners.flips import Flip
from ...core.planners.gimbal import Lock
from ...core.planners.idle_order import ORDER_UNKNOWN, order_matters
from ...core.report import plots
from ...core.report.results import SEVERITIES, Finding, OrderScores
from ...core.rotation import modes
from ...core.steps import Steps, portion
from ..pipeline import wording
from ..pipeline.plan import Plan, Request
from ..pipeline.tracks import SharedTrack, read_tracks
from ..scene import read
from ..scene.read import TrackSource
from ..scene.rotators import Rotator
from . import blends, orders
from .playbacks import playbacks


def plan(request: Request, options: CheckOptions) -> Steps[Plan]:
    result = Plan()
    reading = read_tracks(request.actions, request.rotators, read.ADDED_MARKS)
    found = yield from portion(reading, 0, 0.2)
    margin = radians(options.gimbal_margin)
    checked = yield from portion(check(found.tracks, margin, playbacks(found.shared)), 0.2, 0.9)
    clearances = orders.totals(found, (each.clearance for each in checked))
    scoring = orders.scores(request.actions, clearances, options.gimbal_margin)
    scores = yield from portion(scoring, 0.9, 0.95)
    result.orders += scores.values()
    _add_tracks(result, zip(found.shared, checked, strict=True), scores, request.plots)
    result.findings += yield from portion(blends.findings(request.actions, found), 0.95, 1)
    result.findings += [_unreadable(*pair) for pair in found.unreadable]
    result.findings += filter(None, map(mismatch, found.silent))
    for rotator, score in scores.items():
        if not score.safe and modes.is_euler(rotator.mode):
            reason = orders.why_none_is_safe(score, options.gimbal_margin)
            note = Note("no_safe_order", f"{reason}; quaternions would not")
            result.findings.append(wording.finding(rotator, None, note, remedy=modes.QUATERNION))
    result.findings.sort(key=lambda f: (SEVERITIES.index(f.severity), -(f.harm or 0)))
    return result


def _add_tracks(
    result: Plan,
    tracks: Iterable[tuple[SharedTrack, Checked]],
    scores: dict[Rotator, OrderScores],
    with_plots: bool,
) -> None:
    """Enter each track for all its users. A bone's first track with a finding is plotted."""
    plotted: set[Rotator] = set()
    for item, checked in tracks:
        for rotator, source in {s.rotator: s for s in item.sources}.items():
            entry = wording.track_result(source, "checked", item.track, keys=checked.keys)
            result.tracks.append(entry)
            if checked.refusal:
                result.findings.append(_unreadable(source, checked.refusal))
            result.findings += [_finding(source, note, scores[rotator]) for note in checked.notes]
            if with_plots and checked.notes and rotator not in plotted:
                plotted.add(rotator)
                entry.plot = plots.plot(item.track)


def _finding(source: TrackSource, note: Note, score: OrderScores) -> Finding:
    finding = wording.finding(source.rotator, source.clip, note)
    if isinstance(note, Lock):
        finding.harm = note.harm
        finding.remedy = orders.safer_mode(score, source.rotator.mode)
        finding.advice = f"Convert it to {modes.label(finding.remedy)}"
    elif isinstance(note, Blemish):
        finding.cutoff = note.cutoff
    elif isinstance(note, Flip) and note.obstacle:
        finding.cause, finding.advice = note.obstacle.cause, note.obstacle.advice
    elif isinstance(note, Flip):
        finding.remedy = "fix" if note.certain else "shortest"
        finding.advice = "Run Fix" if note.certain else blends.IF_NOT_MEANT
    return finding


def _unreadable(source: TrackSource, refusal: Refusal) -> Finding:
    note = Note("unreadable", refusal.reason, severity="error")
    return wording.finding(
        source.rotator, source.clip, note, cause=refusal.cause, advice=refusal.advice
    )


def mismatch(source: TrackSource) -> Finding | None:
    """A finding if the clip has curves only for a mode that the rotator is not in."""
    idle = source.idle_mode()
    if idle is None:
        return None
    times = [
        read.read_curve(curve) for curve in read.playing(source.curves_of(idle), idle).values()
    ]
    kind = "Euler" if modes.is_euler(idle) else modes.label(idle)
    message = f"its {kind} curves do not play, because its mode is {modes.label(source.mode)}"
    start, end = min(curve.start for curve in times), max(curve.end for curve in times)
    note = Note("mode_mismatch", message, start, end, "error")
    advice = "Convert them to its mode, so that they play"
    finding = wording.finding(source.rotator, source.clip, note, remedy="mismatch", advice=advice)
    idle_source = TrackSource(source.binding, source.rotator, source.delta, idle)
    if modes.is_euler(idle) and order_matters(idle_source.read_stored(idle)):
        finding.cause, finding.advice = "unclear", ORDER_UNKNOWN
    return finding
