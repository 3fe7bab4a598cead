"""Refit: added keys follow the animator's edits. Relax: they are removed."""

from ...core.curves import keys as k
from ...core.model.problems import Note
from ...core.options import RefitOptions
from ...core.planners.refit.plan import refit
from ...core.steps import Steps
from ..pipeline import in_place, wording
from ..pipeline.plan import Plan, Request
from ..pipeline.tracks import is_active, playing
from ..scene import auto_handles, read, records
from ..scene.read import TrackSource


def plan(request: Request, options: RefitOptions) -> Steps[Plan]:
    result = Plan(changes_motion=True)

    def wanted(source: TrackSource) -> bool:
        return is_active(source) or not options.active_action

    done: set[object] = set()
    for count, rotator in enumerate(request.rotators):
        for item in playing(request.actions, [rotator], read.AS_STORED, wanted).shared:
            source, track = item.sources[0], item.track
            is_fitted = any(c.recorded or k.is_added(c.keys).any() for c in track.keyed)
            if not is_fitted or source.identity() in done:
                continue
            done.add(source.identity())
            if not options.relax and records.is_from_later_version(
                source.clip, source.path(source.mode)
            ):
                message = "its added keys are from a later version of Respin, and stay as they are"
                note = Note("no_record", message)
                result.findings.append(wording.finding(rotator, source.clip, note))
                continue
            with auto_handles.placing() as place:
                outcome = refit(track, options, place)
            in_place.add_edit(result, request, source, track, outcome)
            yield count / len(request.rotators)
        yield (count + 1) / len(request.rotators)
    return result
