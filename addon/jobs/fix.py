"""Fix: repairs flips, in clips and between them. On request, makes wrong-mode curves play."""

from collections.abc import Callable
from dataclasses import replace

from ...core.options import ConvertOptions, FixOptions
from ...core.planners import flips
from ...core.rotation import modes
from ...core.steps import Steps, portion
from ..pipeline import in_place, wording
from ..pipeline.plan import Plan, Request
from ..pipeline.tracks import PlayingTracks, read_tracks
from ..scene import read
from ..scene.read import TrackSource
from . import blends
from .aligning import Aligner
from .check import mismatch
from .mode_changes import ModeChanges


def plan(request: Request, options: FixOptions) -> Steps[Plan]:
    """Each clip is repaired by itself first. Then the clips that the NLA mixes are aligned."""
    result = Plan(changes_motion=True)

    def wanted(source: TrackSource) -> bool:
        return options.action in (None, source.clip.action.name)

    if options.mismatch:
        yield from portion(_wake(request, options, wanted).add_to(result), 0, 0.2)
    reading = read_tracks(request.actions, request.rotators, read.ADDED_MARKS, wanted)
    found = yield from portion(reading, 0.2, 0.3)
    suspects, unreadable = yield from portion(flips.flipped(found.tracks), 0.3, 0.5)
    for done, i in enumerate(suspects, start=1):
        item = found.shared[i]
        _repair(result, request, options, item.sources[0], flips.gaps_of(item.track))
        yield 0.5 + 0.2 * done / len(suspects)
    yield from portion(_align(result, request, options, found), 0.7, 1)

    for i, refusal in unreadable.items():
        in_place.leave(result, found.shared[i].sources[0], refusal)
    for source, refusal in found.unreadable:
        in_place.leave(result, source, refusal)
    for source in () if options.mismatch else found.silent:
        if finding := mismatch(source):
            result.findings.append(replace(finding, severity="warning"))
    return result


def _wake(
    request: Request, options: FixOptions, wanted: Callable[[TrackSource], bool]
) -> ModeChanges:
    """Brings the curves that do not play to the mode that their rotator is in."""
    changes = ModeChanges(request, ConvertOptions(mode=modes.QUATERNION))
    for rotator in request.rotators:
        sources = filter(wanted, read.sources(request.actions, rotator))
        idle = [(source, source.idle_mode(options.idle_order)) for source in sources]
        waking = [TrackSource(s.binding, rotator, s.delta, mode) for s, mode in idle if mode]
        changes.add(rotator, rotator.mode, waking)
    return changes


def _repair(
    result: Plan, request: Request, options: FixOptions, source: TrackSource, gaps: flips.Gaps
) -> None:
    for flip in flips.describe(gaps, options.shortest):
        _report_if_left(result, source, flip, options)
    if flips.mendable(gaps, options.shortest, options.frames).any():
        # Only now is every detail of the keys needed, to write them back.
        track = source.read(request.actions, read.EVERYTHING)
        gaps = flips.gaps_of(track)
        if (chosen := flips.mendable(gaps, options.shortest, options.frames)).any():
            rewrite = flips.as_rewrite(track, flips.repair(gaps, chosen))
            rewrite.notes.append(flips.mended(gaps, chosen))
            in_place.add_edit(result, request, source, track, rewrite)


def _report_if_left(
    result: Plan, source: TrackSource, flip: flips.Flip, options: FixOptions
) -> None:
    if options.frames and not options.frames[0] - 0.01 <= (flip.start or 0) < options.frames[1]:
        return
    if flip.obstacle or not (flip.certain or options.shortest):
        refusal = blends.why_left(flip.message, flip.obstacle).within(source.clip.action.name)
        state = f"as it was from frame {flip.start:g}"
        finding = wording.left_alone(source.rotator, refusal, state)
        result.findings.append(replace(finding, start=flip.start, end=flip.end))


def _align(
    result: Plan, request: Request, options: FixOptions, found: PlayingTracks
) -> Steps[None]:
    stacks = blends.Stacks(request.actions)
    if options.action:  # the other side of a blend is in another action
        fading = (r for r in request.rotators if stacks.of(r.obj, fades_only=True))
        found = yield from portion(read_tracks(request.actions, fading, read.MOTION), 0, 0)
    long_ways = yield from portion(blends.long_ways(stacks, found, options.shortest), 0, 0.3)
    yield from portion(Aligner(result, request, stacks, options).align(long_ways), 0.3, 1)
