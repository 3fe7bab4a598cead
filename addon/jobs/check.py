"""Reports gimbal lock, flips and curves that do not play. Changes nothing."""

from math import radians

from ...core.model.problems import Note, Refusal
from ...core.model.track import Track
from ...core.options import CheckOptions
from ...core.planners import check as maths
from ...core.planners.flips import Flip
from ...core.planners.gimbal import Lock
from ...core.report import plots
from ...core.report.results import SEVERITIES, Finding, OrderScores, TrackResult
from ...core.rotation import modes
from ...core.steps import Steps
from ..pipeline import wording
from ..pipeline.plan import Plan, Request
from ..pipeline.tracks import playing
from ..scene import read
from ..scene.read import TrackSource
from ..scene.rotators import Rotator
from . import orders


def plan(request: Request, options: CheckOptions) -> Steps[Plan]:
    report = Plan()
    found = playing(request.actions, request.rotators, read.MOTION)
    results = yield from maths.check(found.tracks, radians(options.gimbal_margin))
    scores = orders.scores(found, results, options.gimbal_margin)
    report.orders += scores.values()
    noted: dict[Rotator, tuple[TrackResult, Track]] = {}
    for item, result in zip(found.shared, results, strict=True):
        for source in {s.rotator: s for s in item.sources}.values():
            rotator = source.rotator
            entry = wording.track_result(source, "checked", item.track, keys=result.keys)
            report.tracks.append(entry)
            if result.refusal:
                report.findings.append(_unreadable(source, result.refusal))
            elif result.notes:
                report.findings += [_finding(source, n, scores[rotator]) for n in result.notes]
                noted.setdefault(rotator, (entry, item.track))
    for entry, track in noted.values() if request.plots else ():
        entry.plot = plots.plot(track)
    report.findings += [_unreadable(*pair) for pair in found.unreadable]
    report.findings += filter(None, map(mismatch, found.silent))
    for rotator, score in scores.items():
        if not score.safe and modes.is_euler(rotator.mode):
            note = Note("no_safe_order", f"{orders.NO_SAFE_ORDER}; quaternions would not")
            report.findings.append(wording.finding(rotator, None, note, remedy=modes.QUATERNION))
    report.findings.sort(key=lambda f: (SEVERITIES.index(f.severity), -(f.harm or 0)))
    return report


def _finding(source: TrackSource, note: Note, score: OrderScores) -> Finding:
    finding = wording.finding(source.rotator, source.clip, note)
    if isinstance(note, Lock):
        finding.harm = note.harm
        better = score.safe and score.best != source.rotator.mode
        finding.remedy = score.best if better else modes.QUATERNION
        finding.advice = f"Convert it to {modes.label(finding.remedy)}"
    elif isinstance(note, Flip) and note.obstacle:
        finding.cause, finding.advice = note.obstacle.cause, note.obstacle.advice
    elif isinstance(note, Flip):
        finding.remedy = "fix" if note.certain else "shortest"
        finding.advice = "Run Fix" if note.certain else "If it is not, fix it the shortest way"
    else:
        finding.advice = "Key a quaternion of length 1 there"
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
    advice = "Fix the mismatch to make them play"
    return wording.finding(source.rotator, source.clip, note, remedy="mismatch", advice=advice)
