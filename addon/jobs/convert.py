"""Convert: the same motion in another rotation mode."""

from ...core.options import BEST, ConvertOptions
from ...core.report.results import Finding
from ...core.steps import Steps, portion
from ..pipeline.plan import Plan, Request
from ..scene.clips import Clip
from . import order_warnings, orders
from .mode_changes import ModeChanges


def plan(request: Request, options: ConvertOptions) -> Steps[Plan]:
    result, rotators = Plan(force=options.force), request.rotators
    if options.animated_only:
        rotators = [rotator for rotator in rotators if any(request.actions.turning(rotator))]
    if options.mode == BEST:
        choosing = orders.best_modes(request, options, result)
        targets = yield from portion(choosing, 0, 0.1)
    else:
        targets = {rotator: options.mode or rotator.mode for rotator in rotators}
    changes = ModeChanges(request, options)
    for done, (rotator, mode) in enumerate(targets.items(), start=1):
        if changes.add(rotator, mode):
            yield 0.1 + 0.2 * done / len(targets)
    yield from portion(changes.add_to(result), 0.3, 0.95)
    yield from portion(order_warnings.add_to(result, request, options), 0.95, 1)
    if any(change.rotator.bone is None for change in result.accepted):
        result.findings += map(_ownerless, request.actions.ownerless)
    return result


def _ownerless(clip: Clip) -> Finding:
    message = (
        f'"{clip.action.name}" turns an object, but nothing says which, so it is unchanged. '
        "To convert it, assign or stash it on its object first."
    )
    return Finding("unmatched_action", message, "warning", action=clip.action.name)
