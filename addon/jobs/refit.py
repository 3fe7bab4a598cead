"""Refit: added keys follow the animator's edits. Relax: they are removed."""

from collections.abc import Hashable

from ...core.curves import keys as k
from ...core.model.problems import Note, keyed_mode
from ...core.options import RefitOptions
from ...core.planners.refit.plan import refit
from ...core.steps import Steps
from ..pipeline import in_place, wording
from ..pipeline.plan import Plan, Request
from ..pipeline.tracks import is_active
from ..scene import auto_handles, read, records
from ..scene.read import TrackSource


def plan(request: Request, options: RefitOptions) -> Steps[Plan]:
    result = Plan(changes_motion=True)
    seen: set[Hashable] = set()
    for done, rotator in enumerate(request.rotators):
        for source in read.sources(request.actions, rotator):
            is_wanted = source.fcurves and (is_active(source) or not options.active_action)
            if is_wanted and source.identity() not in seen:
                seen.add(source.identity())
                _add_track(result, request, source, options)
                yield done / len(request.rotators)
        yield (done + 1) / len(request.rotators)
    return result


def _add_track(result: Plan, request: Request, source: TrackSource, options: RefitOptions) -> None:
    tracks = [source.read_stored(mode) for mode in source.modes]
    if not any(c.recorded or k.is_added(c.keys).any() for track in tracks for c in track.keyed):
        return
    if len(tracks) > 1:
        in_place.leave(result, source, keyed_mode())
    elif records.is_from_later_version(source.clip, source.path(source.mode)) and not options.relax:
        message = "its added keys are from a later version of Respin, and stay as they are"
        note = Note("no_record", message)
        result.findings.append(wording.finding(source.rotator, source.clip, note))
    else:
        (track,) = tracks
        track.visible, track.retimed = request.actions.timing(source.clip)
        with auto_handles.placing() as place:
            outcome = refit(track, options, place)
        in_place.add_edit(result, request, source, track, outcome)
