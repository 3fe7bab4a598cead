"""Clean: removes spikes and jitter, closes a loop and thins the keys, with one fit at the end."""

from ...core.model.problems import Refusal
from ...core.options import CleanOptions
from ...core.planners.clean import plan as stages
from ...core.steps import Steps
from ..pipeline import in_place
from ..pipeline.plan import Plan, Request
from ..pipeline.tracks import is_active, playing
from ..scene import read
from ..scene.read import TrackSource
from .playbacks import playbacks


def plan(request: Request, options: CleanOptions) -> Steps[Plan]:
    """Raises ValueError for a cut-off or a loop that these clips cannot have."""

    def wanted(source: TrackSource) -> bool:
        named = options.action in (None, source.clip.action.name)
        return named and (is_active(source) or not options.active_action)

    result = Plan(changes_motion=True)
    found = playing(request.actions, request.rotators, read.EVERYTHING, wanted)
    played = playbacks(found.shared)
    stages.check_options(found.tracks, played, options)
    outcomes = yield from stages.run_stages(found.tracks, played, options)
    for item, outcome in zip(found.shared, outcomes, strict=True):
        rewrite = outcome if isinstance(outcome, Refusal) else stages.rewrite(outcome, options)
        in_place.add_edit(result, request, item.sources[0], item.track, rewrite)
    for source, refusal in found.unreadable:
        in_place.leave(result, source, refusal)
    return result
