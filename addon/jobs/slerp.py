"""Slerp: makes the motion between keys spherical."""

from ...core.options import SlerpOptions
from ...core.planners.slerp.plan import slerp
from ...core.steps import Steps, portion
from ..pipeline import in_place
from ..pipeline.plan import Plan, Request
from ..pipeline.tracks import is_active, read_tracks
from ..scene import read
from ..scene.read import TrackSource
from . import aligning


def plan(request: Request, options: SlerpOptions) -> Steps[Plan]:
    def wanted(source: TrackSource) -> bool:
        return is_active(source) or not options.active_action

    result = Plan(changes_motion=True)
    reading = read_tracks(request.actions, request.rotators, read.EVERYTHING, wanted)
    found = yield from portion(reading, 0, 0.1)
    outcomes = yield from portion(slerp(found.tracks, options), 0.1, 0.9)
    in_place.add_all(result, request, found, outcomes)
    yield from portion(aligning.keep_blends(result, request), 0.9, 1)
    return result
