"""Adds edits to a plan, for jobs that give existing curves new keys and keep the mode."""

from collections.abc import Sequence

from ...core.curves.keys import Curve
from ...core.model.problems import Refusal, locked_curves
from ...core.model.rewrite import Rewrite
from ...core.model.track import Track
from ..scene.access import read_only
from ..scene.bindings import ActionIndex
from ..scene.clips import is_locked, plays
from ..scene.read import TrackSource
from . import wording
from .plan import Plan, Request, TrackEdit
from .tracks import PlayingTracks, other_users


def add_all(
    plan: Plan, request: Request, found: PlayingTracks, outcomes: Sequence[Rewrite | Refusal]
) -> None:
    """Add a planner's outcome for each of `found.tracks`, and name those that could not be read."""
    for item, outcome in zip(found.shared, outcomes, strict=True):
        add_edit(plan, request, item.sources[0], item.track, outcome)
    for source, refusal in found.unreadable:
        leave(plan, source, refusal)


def add_edit(
    plan: Plan,
    request: Request,
    source: TrackSource,
    track: Track | None,
    outcome: Rewrite | Refusal | None,
    vector_curves: dict[str, list[Curve | None]] | None = None,
    respect_locks: bool = True,
) -> TrackEdit | None:
    """Plan to write a planner's `outcome` for one track, or report why that will not happen.

    `track` must have been read with `read.EVERYTHING`, unless the outcome has no curves. It and
    the outcome are None where only `vector_curves` change.
    """
    if isinstance(outcome, Refusal):
        leave(plan, source, outcome)
        return None
    edit = TrackEdit(
        source, source.mode, track, outcome, in_place=True, vector_curves=vector_curves or {}
    )
    if not (edit.rewrites or edit.vector_curves):
        notes = outcome.notes if outcome else []
        plan.findings += [wording.finding(source.rotator, source.clip, note) for note in notes]
        return None
    if obstacle := obstacle_to(request, edit, respect_locks):
        leave(plan, source, obstacle)
        return None
    plan.change_of(source.rotator).edits[source] = edit
    return edit


def leave(plan: Plan, source: TrackSource, refusal: Refusal) -> None:
    """Report that one track stays as it is. The same bone's other tracks can still change."""
    refusal = refusal if refusal.action else refusal.within(source.clip.action.name)
    plan.findings.append(wording.left_alone(source.rotator, refusal, "as it was"))
    plan.tracks.append(wording.track_result(source, "left"))


def obstacle_to(request: Request, edit: TrackEdit, respect_locks: bool = True) -> Refusal | None:
    """Why the edit may not be written."""
    source = edit.source
    if refusal := read_only(source.clip.action) or request.holds.against(
        source.rotator, [source.clip]
    ):
        return refusal
    planned = [(source.curves_of(source.mode), edit.rewrite.curves)] if edit.rewrite else []
    for name, curves in edit.vector_curves.items():
        planned.append((source.clip.channels(source.rotator.prefix, name), curves))
    touched = [old[i] for old, new in planned for i, curve in enumerate(new) if curve and i in old]
    if not all(map(plays, touched)):
        return Refusal("muted", "one of its channels is muted or empty", "Unmute or delete it")
    if respect_locks and any(map(is_locked, touched)):
        return locked_curves()
    return _plays_differently(request.actions, source)


def _plays_differently(actions: ActionIndex, source: TrackSource) -> Refusal | None:
    for other in other_users(actions, source):
        if other.fcurves == source.fcurves and other.identity() != source.identity():
            reason = f"{other.rotator.obj.name} plays the same curves as other poses"
            return Refusal("shared", reason, "Give each its own copy of the action")
    return None
