"""Chooses each bone's Euler order from all of its actions."""

from collections.abc import Sequence
from math import radians

import numpy as np

from ...core.model.problems import Note, Refusal
from ...core.options import ConvertOptions
from ...core.planners.check import Checked, check
from ...core.planners.gimbal import Clearance
from ...core.report.results import OrderScores
from ...core.rotation import euler, modes
from ...core.steps import Steps
from ..pipeline import wording
from ..pipeline.plan import Plan
from ..pipeline.tracks import PlayingTracks, playing
from ..scene import read
from ..scene.bindings import ActionIndex
from ..scene.rotators import Rotator

NO_SAFE_ORDER = "every Euler order comes near gimbal lock"


def scores(
    found: PlayingTracks, results: Sequence[Checked], margin: float
) -> dict[Rotator, OrderScores]:
    totals: dict[Rotator, Clearance] = {}
    for item, result in zip(found.shared, results, strict=True):
        if result.clearance and not result.refusal:
            for rotator in {source.rotator for source in item.sources}:
                earlier = totals.get(rotator)
                totals[rotator] = earlier + result.clearance if earlier else result.clearance
    return {rotator: _scores(rotator, total, margin) for rotator, total in totals.items()}


def _scores(rotator: Rotator, clearance: Clearance, margin: float) -> OrderScores:
    worst, mean = (
        dict(zip(euler.ORDERS, np.degrees(row).round(2).tolist(), strict=True))
        for row in (clearance.worst, clearance.mean)
    )
    best, safe = clearance.best(rotator.mode, radians(margin))
    return OrderScores(rotator.obj.name, rotator.bone, rotator.mode, worst, mean, best, safe)


def best_modes(
    actions: ActionIndex, rotators: Sequence[Rotator], options: ConvertOptions, plan: Plan
) -> Steps[dict[Rotator, modes.Mode]]:
    found = playing(actions, rotators, read.MOTION, switching=True)
    margin = options.gimbal_margin
    checked = yield from check(found.tracks, radians(margin))
    animated = scores(found, checked, margin)
    plan.orders += animated.values()
    targets = {}
    for rotator in rotators:
        score = animated.get(rotator)
        if score is None:
            targets[rotator] = _for_still_pose(rotator, margin)
        elif score.safe or options.force:
            targets[rotator] = score.best
            if not score.safe:
                note = Note(
                    "no_safe_order", f"{NO_SAFE_ORDER}; quaternions would not", severity="warning"
                )
                plan.findings.append(wording.finding(rotator, None, note))
        elif rotator.mode == modes.QUATERNION:
            note = Note("no_safe_order", f"{NO_SAFE_ORDER}, so it keeps its quaternions")
            plan.findings.append(wording.finding(rotator, None, note))
        else:
            refusal = Refusal("no_safe_order", NO_SAFE_ORDER, "Convert it to quaternions")
            plan.findings.append(wording.left_alone(rotator, refusal))
    return targets


def _for_still_pose(rotator: Rotator, margin: float) -> str:
    if modes.is_euler(rotator.mode):
        return rotator.mode
    pose = modes.as_quaternion(np.nan_to_num(rotator.stored(rotator.mode)), rotator.mode)
    return Clearance.of_pose(pose).best("XYZ", radians(margin))[0]
