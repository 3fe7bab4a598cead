"""Fix: repairs flips and, on request, makes curves of the wrong mode play."""

from dataclasses import replace

from ...core.model.problems import Refusal
from ...core.options import ConvertOptions, FixOptions
from ...core.planners.flips import Flip, Flips, flipped
from ...core.rotation import modes
from ...core.steps import Steps
from ..pipeline import in_place, wording
from ..pipeline.plan import Plan, Request
from ..pipeline.tracks import playing
from ..scene import read
from ..scene.read import TrackSource
from .check import mismatch
from .conversion import Conversion


def plan(request: Request, options: FixOptions) -> Steps[Plan]:
    result = Plan(changes_motion=True)

    def wanted(source: TrackSource) -> bool:
        return options.action in (None, source.clip.action.name)

    if options.mismatch:
        conversion = Conversion(request, ConvertOptions(mode=modes.QUATERNION))
        for rotator in request.rotators:
            sources = filter(wanted, read.sources(request.actions, rotator))
            idle = [(source, source.idle_mode(options.idle_order)) for source in sources]
            waking = [TrackSource(s.binding, rotator, s.delta, mode) for s, mode in idle if mode]
            conversion.add(rotator, rotator.mode, waking)
        yield from conversion.add_to(result)

    found = playing(request.actions, request.rotators, read.MOTION, wanted)
    suspects, unreadable = yield from flipped(found.tracks)
    for i, refusal in unreadable.items():
        in_place.leave(result, found.shared[i].sources[0], refusal)
    for i in suspects:
        source, flips = found.shared[i].sources[0], Flips(found.tracks[i])
        for flip in flips.found(options.shortest):
            _report_if_left(result, source, flip, options)
        if flips.mendable(options.shortest, options.frames).any():
            # Only now is every detail of the keys needed, to write them back.
            track = source.read(request.actions, read.EVERYTHING)
            repair = Flips(track).repair(options.shortest, options.frames)
            in_place.add_edit(result, request, source, track, repair)

    for source, refusal in found.unreadable:
        in_place.leave(result, source, refusal)
    for source in () if options.mismatch else found.silent:
        if finding := mismatch(source):
            result.findings.append(replace(finding, severity="warning"))
    return result


def _report_if_left(result: Plan, source: TrackSource, flip: Flip, options: FixOptions) -> None:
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
    finding = wording.left_alone(source.rotator, refusal, f"as it was from frame {flip.start:g}")
    result.findings.append(replace(finding, start=flip.start, end=flip.end))
