"""Chooses each bone's Euler order from all of its actions, and those of its mirror bone.

Paste Flipped and X-Mirror copy channel values from one side to the other, so a left and a right
bone must have one order. A pair gets the same answer whichever of the two is asked about.
"""

from collections.abc import Iterable, Sequence
from math import radians

import bpy
import numpy as np
from bpy.types import Object, PoseBone

from ...core.model.problems import Note, Refusal
from ...core.options import ConvertOptions
from ...core.planners import gimbal
from ...core.planners.gimbal import Clearance
from ...core.report.results import OrderScores
from ...core.rotation import euler, modes
from ...core.rotation.modes import Mode
from ...core.steps import Steps, portion
from ..pipeline import wording
from ..pipeline.plan import Plan, Request
from ..pipeline.tracks import PlayingTracks, read_tracks
from ..scene import read
from ..scene.bindings import ActionIndex
from ..scene.rotators import Holder, Rotator

Clearances = dict[Rotator, Clearance]


def mirror_of(holder: Holder) -> PoseBone | None:
    """The bone on the other side, by Blender's own naming rules."""
    rig = holder.id_data
    if not (isinstance(holder, PoseBone) and isinstance(rig, Object) and rig.pose):
        return None
    name = bpy.utils.flip_name(holder.name)
    return None if name == holder.name else rig.pose.bones.get(name)


def pair_of(rotator: Rotator) -> list[Rotator]:
    """The rotator, and its mirror if it has one."""
    mirror = mirror_of(rotator.holder)
    return [rotator, Rotator(mirror)] if mirror else [rotator]


def totals(found: PlayingTracks, clearances: Iterable[Clearance | None]) -> Clearances:
    """Adds up the clearances of each rotator's tracks."""
    result: Clearances = {}
    for item, clearance in zip(found.shared, clearances, strict=True):
        for rotator in dict.fromkeys(source.rotator for source in item.sources):
            if clearance:
                earlier = result.get(rotator)
                result[rotator] = earlier + clearance if earlier else clearance
    return result


def measured(actions: ActionIndex, rotators: Iterable[Rotator]) -> Steps[Clearances]:
    """The clearances of those that are animated."""
    found = yield from portion(read_tracks(actions, rotators, read.MOTION, switching=True), 0, 0.5)
    return totals(found, (yield from portion(gimbal.measure(found.tracks), 0.5, 1)))


def scores(
    actions: ActionIndex, clearances: Clearances, margin: float
) -> Steps[dict[Rotator, OrderScores]]:
    """The distances are each rotator's own, and the best order is its pair's."""
    pairs = {rotator: pair_of(rotator) for rotator in clearances}
    missing = (pair[-1] for pair in pairs.values() if pair[-1] not in clearances)
    known = clearances | (yield from measured(actions, missing))
    result = {}
    for rotator, own in clearances.items():
        worst, mean = (
            dict(zip(euler.ORDERS, np.degrees(row).round(2).tolist(), strict=True))
            for row in (own.worst, own.mean)
        )
        best, safe = _best(pairs[rotator], known, margin)
        result[rotator] = OrderScores(
            rotator.obj.name, rotator.bone, rotator.mode, worst, mean, best, safe
        )
    return result


def _best(pair: Sequence[Rotator], known: Clearances, margin: float) -> tuple[Mode, bool]:
    first, *other = (known[rotator] for rotator in pair if rotator in known)
    return sum(other, first).best(_present_orders(pair), radians(margin))


def _present_orders(pair: Sequence[Rotator]) -> list[Mode]:
    return [r.mode for r in sorted(pair, key=lambda r: r.name) if modes.is_euler(r.mode)]


def safer_mode(score: OrderScores, locking: Mode) -> Mode:
    """What to advise for a rotator that locks in this order."""
    return score.best if score.safe and score.best != locking else modes.QUATERNION


def why_none_is_safe(score: OrderScores | None, margin: float) -> str:
    alone = score and max(score.worst.values()) <= margin
    where = "" if alone else ", on it or on its mirror bone"
    return f"every Euler order comes near gimbal lock{where}"


def best_modes(request: Request, options: ConvertOptions, plan: Plan) -> Steps[dict[Rotator, Mode]]:
    """The order for each rotator that is to get one. The plan gets the scores, and what is left."""
    actions, margin = request.actions, options.gimbal_margin
    pairs = {rotator: pair_of(rotator) for rotator in request.rotators}
    if options.animated_only:  # a bone without keys still goes with its mirror
        pairs = {r: pair for r, pair in pairs.items() if any(any(actions.turning(s)) for s in pair)}
    known = yield from measured(actions, dict.fromkeys(r for pair in pairs.values() for r in pair))
    scored = yield from scores(actions, known, margin)
    plan.orders += (scored[rotator] for rotator in pairs if rotator in scored)
    targets = {}
    for rotator, pair in pairs.items():
        score = next((scored[side] for side in pair if side in scored), None)
        if score is None:
            targets[rotator] = _for_still_poses(pair, margin)
        elif score.safe or options.force:
            targets[rotator] = score.best
        if score and not score.safe:
            reason = why_none_is_safe(scored.get(rotator), margin)
            _report_unsafe(plan, rotator, reason, options.force)
    return targets


def _report_unsafe(plan: Plan, rotator: Rotator, reason: str, forced: bool) -> None:
    if forced:
        note = Note("no_safe_order", f"{reason}; quaternions would not", severity="warning")
        plan.findings.append(wording.finding(rotator, None, note))
    elif rotator.mode == modes.QUATERNION:
        note = Note("no_safe_order", f"{reason}, so it keeps its quaternions")
        plan.findings.append(wording.finding(rotator, None, note))
    else:
        refusal = Refusal("no_safe_order", reason, "Convert it to quaternions")
        plan.findings.append(wording.left_alone(rotator, refusal))


def _for_still_poses(pair: Sequence[Rotator], margin: float) -> Mode:
    if present := _present_orders(pair):
        return present[0]
    poses = (modes.as_quaternion(np.nan_to_num(r.stored(r.mode)), r.mode) for r in pair)
    first, *other = map(Clearance.of_pose, poses)
    return sum(other, first).best(["XYZ"], radians(margin))[0]
