"""Puts what playing the scene showed into the report's words."""

from collections.abc import Callable, Iterator, Sequence
from math import degrees

import numpy as np
from bpy.types import Object

from ...core.model.problems import Note, Refusal
from ...core.report.results import Finding, Worst, counted
from ...core.rotation import modes
from ..pipeline import wording
from ..pipeline.draft import Draft
from ..pipeline.plan import Change, TrackEdit
from ..scene import nla
from ..scene.drivers import DriverLinks
from .judge import Failure, Judge
from .subjects import Subject

SMALL_EXCESS = 8  # times the limit; up to here, errors adding up are the likely cause


def refusal(change: Change, failure: Failure) -> Refusal:
    """Why a change that playing has blamed is left alone, with the best explanation there is."""
    subject = failure.subject
    shown = f"{subject.name} would {subject.describe(failure.amount)} {failure.where}"
    amount = degrees(failure.amount) if subject.measure == "turn" else None
    if change.dependents.doubts:
        doubt = change.dependents.doubts[0]
        return Refusal(doubt.cause, f"{doubt.reason}, so {shown}", doubt.advice, change=amount)
    if not failure.play.solo and _is_blended(change):
        reason = f"its NLA blend works on channel values, so {shown}"
        return Refusal("nla", reason, "Bake the NLA into one action first", change=amount)
    if not failure.play.solo and any(map(_loses_a_visible_flip, change.edits.values())):
        reason = f"its retimed playback shows a flip between two frames, so {shown}"
        return Refusal("scene", reason, "Run Fix first", change=amount)
    thinned = any(edit.vector_curves for edit in change.edits.values())
    if failure.excess < SMALL_EXCESS and (change.tracks or thinned):
        advice = "Allow keys on subframes, or raise the tolerance or the distance"
        return Refusal("tolerance", f"{shown}, however closely it is fitted", advice, change=amount)
    if links := DriverLinks().of(change.rotator):
        reason = f"{links[0].label} works on its channel values, so {shown}"
        return Refusal("driver", reason, "Bake that driver to keys first", change=amount)
    advice = "See which constraint or driver ties the two, and bake or replace it"
    return Refusal("scene", shown, advice, change=amount)


def _loses_a_visible_flip(edit: TrackEdit) -> bool:
    notes = edit.rewrite.notes if edit.rewrite and not edit.in_place else []
    return bool(edit.track and edit.track.retimed) and any(n.kind == "flip_removed" for n in notes)


def _is_blended(change: Change) -> bool:
    """Whether the NLA makes more of the rotator's clips than playing one at a time."""
    data = change.rotator.obj.animation_data
    strips = nla.playing_strips(data)
    if not (data and (strips or nla.is_layer(data))):
        return False
    stack = [*strips, data]
    playing = [s for s in change.edits if any(user in stack for user in s.binding.users)]
    partial = any(s.keys_mode or len(s.fcurves) < len(modes.rest(s.mode)) for s in playing)
    return bool(playing and (partial or nla.is_layer(data) or any(map(nla.mixes, strips))))


def worst(judges: Sequence[Judge], measure: str, unit: Callable[[Subject, float], float]) -> Worst:
    """The largest error of one kind in the world, leaving out what does not replay exactly."""
    found = Worst(0.0, "")
    for judge in judges:
        subjects = judge.observer.subjects
        counts = [s.measure == measure and s.part.aspect == "world" for s in subjects]
        weights = np.array([unit(s, 1.0) for s in subjects]) * counts
        for stretch, outcome in judge.outcomes.items():
            amounts = outcome.errors.amount * weights * (judge.noise.largest(stretch) == 0)
            column = int(amounts.argmax())
            if round(amounts[column], 6) > found.amount:
                where = stretch.play.where(subjects[column], outcome.errors.frame[column])
                found = Worst(round(float(amounts[column]), 6), f"{subjects[column].name} {where}")
    return found


def worst_isolated(draft: Draft, changes: Sequence[Change]) -> Worst:
    """For objects that move nothing else, the scene's error is that of their own curves."""
    found = (
        Worst(
            round(degrees(draft.error_of(s, e)), 6), f'{c.rotator.name} in "{s.clip.action.name}"'
        )
        for c in changes
        for s, e in c.edits.items()
    )
    return max((item for item in found if item.amount), default=Worst(0.0, ""))


def forced(judges: Sequence[Judge], change: Change) -> Iterator[Finding]:
    """What each overruled obstacle did to the scene. With no judges, that is not known."""
    peaks = dict.fromkeys(("turn", "move", "value"), 0.0)
    for judge in (judge for judge in judges if judge.outcomes):
        amounts = np.max([outcome.errors.amount for outcome in judge.outcomes.values()], axis=0)
        for column in np.flatnonzero(judge.fed_by(change)).tolist():
            measure = judge.observer.subjects[column].measure
            peaks[measure] = max(peaks[measure], float(amounts[column]))
    angle = degrees(peaks["turn"]) if judges else None
    result = "the scene was not played" if angle is None else f"the scene moved by {angle:.3g}°"
    result += f" and {peaks['move']:.3g} units" if peaks["move"] > 1e-5 else ""
    result += f", and a driven value by {peaks['value']:.3g}" if peaks["value"] > 1e-6 else ""
    for obstacle in change.forced:
        note = Note("forced", f"forced, although {obstacle.reason}; {result}", severity="warning")
        yield wording.finding(change.rotator, None, note, cause=obstacle.cause, change=angle)


def doubts_cleared(change: Change) -> Iterator[Finding]:
    for doubt in () if change.forced else change.dependents.doubts:
        message = f"{doubt.reason}; the scene plays the same, but new poses may not"
        note = Note("order_used", message, severity="warning")
        yield wording.finding(change.rotator, None, note, cause=doubt.cause, advice=doubt.advice)


def not_played(changes: Sequence[Change]) -> Iterator[Finding]:
    message = "Only each bone's own curves were compared: the scene was not played."
    yield Finding("not_played", message)
    in_place = any(edit.in_place for change in changes for edit in change.edits.values())
    links = DriverLinks() if in_place else None
    for change in changes:
        yield from forced([], change)
        users = {link.label for link in links.of(change.rotator)} if links else set()
        for user in sorted(users | ({"an NLA blend"} if _is_blended(change) else set())):
            message = f"{user} uses its channel values, which changed: play it to check"
            yield wording.finding(
                change.rotator, None, Note("values_used", message, severity="warning")
            )


def limits_of_the_proof(judges: Sequence[Judge], simulated: Sequence[Object]) -> Iterator[Finding]:
    plays = [play for judge in judges for play in judge.observer.plays]
    if any(play.sampled_from for play in plays):
        played = sum(len(play.times) for play in plays)
        total = sum(play.sampled_from or len(play.times) for play in plays)
        message = (
            f"The scene is long, so {played:,} of its {total:,} frames were played, evenly spread."
        )
        yield Finding("sampled", message)
    for judge in judges:
        noise = judge.noise.largest()
        noisy = np.flatnonzero(noise).tolist()
        subjects = judge.observer.subjects
        if noisy:
            column = max(noisy, key=lambda i: (subjects[i].measure == "turn", noise[i]))
            subject, others = subjects[column], len({subjects[i].name for i in noisy}) - 1
            more = f", and so can {counted(others, 'other')}" if others else ""
            message = (
                f"The scene does not replay exactly: {subject.name} can "
                f"{subject.describe(noise[column])} from rounding or the order of frames alone"
                f"{more}. That is left out of the scene's error."
            )
            advice = "Look for a dependency cycle, or for IK on a limb that is straight"
            yield Finding("unstable_scene", message, "warning", advice=advice)
    rigs = {s.part.block for judge in judges for s in judge.observer.subjects if s.part.bone}
    for name in sorted(r.name for r in rigs if isinstance(r, Object) and r.mode == "EDIT"):
        message = f"{name} is in Edit Mode, where its constraints and drivers do not play."
        yield Finding("not_played", message, "warning", name, advice="Leave Edit Mode first")
    if simulated:
        names = ", ".join(sorted(obj.name for obj in simulated)[:3]) + ", ..." * (
            len(simulated) > 3
        )
        yield Finding("unstable_scene", f"Simulations were not run, and one moves {names}.")
