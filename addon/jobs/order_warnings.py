"""What is wrong with the modes that a conversion arrives at. None of it stops the conversion."""

from dataclasses import replace
from math import radians

from ...core.model.problems import Note
from ...core.model.track import Track
from ...core.options import BEST, ConvertOptions
from ...core.planners import gimbal
from ...core.planners.gimbal import Lock
from ...core.report.results import Finding, OrderScores, counted
from ...core.rotation import modes
from ...core.steps import Steps, portion
from ..pipeline import wording
from ..pipeline.plan import Change, Plan, Request, TrackEdit
from ..scene.read import TrackSource
from ..scene.rotators import property_of
from . import orders


def add_to(plan: Plan, request: Request, options: ConvertOptions) -> Steps[None]:
    changes = [change for change in plan.accepted if change.mode != change.rotator.mode]
    if options.mode == BEST:  # it has said so already, wherever it could not avoid a lock
        for change in changes:
            _add_parted_pair(plan, change)
    else:
        to_euler = [change for change in changes if modes.is_euler(change.mode)]
        yield from _add_locks(to_euler, request, options.gimbal_margin)


def _add_parted_pair(plan: Plan, change: Change) -> None:
    for mirror in orders.pair_of(change.rotator)[1:]:
        other = plan.changes.get(mirror)
        if (other.mode if other and not other.refusal else mirror.mode) != change.mode:
            message = (
                f"its mirror bone {mirror.name} stays {modes.label(mirror.mode)}, "
                "so a pose that is pasted flipped will be wrong"
            )
            note = Note("mirror_differs", message, severity="warning")
            advice = f"Convert {mirror.name} to {change.mode} as well"
            change.findings.append(wording.finding(change.rotator, None, note, advice=advice))


def _add_locks(changes: list[Change], request: Request, margin: float) -> Steps[None]:
    """One finding for each track whose new curves move through gimbal lock."""
    tracks = {
        edit: track
        for change in changes
        for edit in change.edits.values()
        if (track := _as_planned(change, edit))
    }
    found = yield from portion(gimbal.moving_locks(list(tracks.values()), radians(margin)), 0, 0.5)
    locks = {edit: own for edit, own in zip(tracks, found, strict=True) if own}
    locking = {c.rotator: c for c in changes if any(edit in locks for edit in c.edits.values())}
    clearances = yield from portion(orders.measured(request.actions, locking), 0.5, 0.8)
    scores = yield from portion(orders.scores(request.actions, clearances, margin), 0.8, 1)
    for rotator, change in locking.items():
        change.findings += [
            _finding(source, change, locks[edit], scores.get(rotator))
            for source, edit in change.edits.items()
            if edit in locks
        ]


def _as_planned(change: Change, edit: TrackEdit) -> Track | None:
    if not (edit.rewrite and edit.rewrites):
        return None
    source = edit.source
    stored = change.stored.get(property_of(change.mode, source.delta), modes.rest(change.mode))
    return Track(change.mode, edit.rewrite.curves, stored)


def _finding(
    source: TrackSource, change: Change, locks: list[Lock], score: OrderScores | None
) -> Finding:
    worst = max(locks, key=lambda lock: lock.harm)
    more = f" (and in {counted(len(locks) - 1, 'other place')})" if len(locks) > 1 else ""
    note = replace(worst, message=f"it now {worst.message}{more}", severity="warning")
    safer = orders.safer_mode(score, change.mode) if score else modes.QUATERNION
    advice = f"Convert it to {modes.label(safer)} instead"
    finding = wording.finding(change.rotator, source.clip, note, remedy=safer, advice=advice)
    return replace(finding, harm=worst.harm)
