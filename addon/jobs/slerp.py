"""Slerp: makes the motion between keys spherical."""

from ...core.options import SlerpOptions
from ...core.planners.slerp.plan import slerp
from ...core.steps import Steps, portion
from ..pipeline import in_place
from ..pipeline.plan import Plan, Request
from ..pipeline.tracks import is_active, playing
from ..scene import read
from . import aligning


def plan(request: Request, options: SlerpOptions) -> Steps[Plan]:
    result = Plan(changes_motion=True)
    found = playing(
        request.actions,
        request.rotators,
        read.EVERYTHING,
        lambda source: is_active(source) or not options.active_action,
    )
    outcomes = yield from portion(slerp(found.tracks, options), 0, 0.9)
    for item, outcome in zip(found.shared, outcomes, strict=True):
        in_place.add_edit(result, request, item.sources[0], item.track, outcome)
    for source, refusal in found.unreadable:
        in_place.leave(result, source, refusal)
    yield from portion(aligning.keep_blends(result, request), 0.9, 1)
    return result
