"""Makes the motion between keys spherical."""

from collections.abc import Sequence

from ...core.options import SlerpOptions
from ...core.report import Report
from ...core.slerp import plan
from ..scene import read
from ..scene.cast import Cast
from ..scene.read import Source
from ..scene.rotators import Rotator
from .edit import edit, leave
from .run import Run, without_garbage_collection
from .tracks import playing


@without_garbage_collection()
def slerp(rotators: Sequence[Rotator], options: SlerpOptions, run: Run) -> Report:
    def wanted(source: Source) -> bool:
        data = source.rotator.obj.animation_data
        return not options.active_action or bool(
            data and data in source.player.users and data.action == source.clip.action
        )

    report = Report("slerp", options.tolerance)
    cast = Cast()
    found = playing(cast, rotators, read.EVERYTHING, wanted)
    plans = plan.slerp(found.tracks, options, lambda share: run.progress(0.7 * share))
    edit(cast, zip(found.shared, plans, strict=True), "slerped", report, run)
    for source, refusal in found.unreadable:
        leave(report, source, refusal)
    return report
