"""Repairs flips and, on request, makes curves of the wrong mode play."""

from collections.abc import Sequence
from dataclasses import replace

from ...core.model.problems import Refusal
from ...core.model.rewrite import Rewrite
from ...core.options import ConvertOptions, FixOptions
from ...core.planners.check import flipped
from ...core.planners.flips import Flip, Flips
from ...core.report.results import Report
from ...core.rotation import modes
from ..scene import read
from ..scene.bindings import ActionIndex
from ..scene.read import TrackSource
from ..scene.rotators import Rotator
from . import reporting
from .check import mismatch
from .convert import carry_out
from .edit import edit, leave
from .planning import Planner
from .run import Run, without_garbage_collection
from .tracks import SharedTrack, playing


@without_garbage_collection()
def fix(rotators: Sequence[Rotator], options: FixOptions, run: Run) -> Report:
    report = Report("fix")

    def wanted(source: TrackSource) -> bool:
        return options.action in (None, source.clip.action.name)

    actions = ActionIndex()
    if options.mismatch:
        planner = Planner(actions, ConvertOptions(mode=modes.QUATERNION), run)
        for rotator in rotators:
            idle = [(s, s.idle_mode(options.idle_order)) for s in read.sources(actions, rotator)]
            waking = [
                TrackSource(s.binding, rotator, s.delta, m) for s, m in idle if m and wanted(s)
            ]
            planner.add(rotator, rotator.mode, waking)
        carry_out(planner, report)
        actions = ActionIndex()

    found = playing(actions, rotators, read.MOTION, wanted)
    plans: list[tuple[SharedTrack, Rewrite | Refusal]] = []
    for i, flips in flipped(found.tracks).items():
        source = found.shared[i].sources[0]
        if isinstance(flips, Refusal):
            leave(report, source, flips)
            continue
        for flip in flips.found(options.shortest):
            _report_if_left(report, source, flip, options)
        if flips.mendable(options.shortest, options.frames).any():
            # Only now is every detail of the keys needed, to write them back.
            item = SharedTrack(source.read(actions, read.EVERYTHING), found.shared[i].sources)
            plans.append((item, Flips(item.track).repair(options.shortest, options.frames)))
    edit(actions, plans, "fixed", report, run)

    for source, refusal in found.unreadable:
        leave(report, source, refusal)
    for source in found.silent:
        if finding := mismatch(source):
            report.findings.append(replace(finding, severity="warning"))
    return report


def _report_if_left(report: Report, source: TrackSource, flip: Flip, options: FixOptions) -> None:
    if options.frames and not options.frames[0] - 0.01 <= (flip.start or 0) < options.frames[1]:
        return
    if flip.obstacle:
        cause, reason, advice = (
            flip.obstacle.cause,
            f"{flip.message}, but {flip.obstacle.reason}",
            flip.obstacle.advice,
        )
    elif not (flip.certain or options.shortest):
        cause, reason, advice = "unclear", flip.message, "If it is not, fix it the shortest way"
    else:
        return
    refusal = Refusal(cause, reason, advice).within(source.clip.action.name)
    finding = reporting.left_alone(source.rotator, refusal, f"as it was from frame {flip.start:g}")
    report.findings.append(replace(finding, start=flip.start, end=flip.end))
