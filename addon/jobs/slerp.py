"""Makes the motion between keys spherical."""

from collections.abc import Sequence

from ...core.options import SlerpOptions
from ...core.planners.slerp import plan
from ...core.report.results import Report
from ...core.steps import finish
from ..scene import read
from ..scene.bindings import ActionIndex
from ..scene.read import TrackSource
from ..scene.rotators import Rotator
from .edit import edit, leave
from .run import Run, without_garbage_collection
from .tracks import playing


@without_garbage_collection()
def slerp(rotators: Sequence[Rotator], options: SlerpOptions, run: Run) -> Report:
    def wanted(source: TrackSource) -> bool:
        data = source.rotator.obj.animation_data
        return not options.active_action or bool(
            data and data in source.binding.users and data.action == source.clip.action
        )

    report = Report("slerp", options.tolerance)
    actions = ActionIndex()
    found = playing(actions, rotators, read.EVERYTHING, wanted)
    plans = finish(plan.slerp(found.tracks, options), lambda share: run.progress(0.7 * share))
    edit(actions, zip(found.shared, plans, strict=True), "slerped", report, run)
    for source, refusal in found.unreadable:
        leave(report, source, refusal)
    return report
