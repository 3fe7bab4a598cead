"""The Gimbal Meter: how near each Euler order is to lock on this frame. Its bars convert."""

import numpy as np
from bpy.types import Context, UILayout

from ....core.options import JOBS
from ....core.rotation import euler, modes
from ...scene.rotators import Rotator
from .. import settings, state
from ..tools import scope
from . import text

SHORTEST_PART = 0.06  # of a bar; Blender draws a narrower button wider


def lock_distances(rotator: Rotator) -> dict[str, float]:
    """Degrees from gimbal lock on this frame, for each order."""
    pose = modes.as_quaternion(np.nan_to_num(rotator.stored(rotator.mode)), rotator.mode)
    return dict(zip(euler.ORDERS, np.degrees(euler.lock_distances(pose)).tolist(), strict=True))


def _active(context: Context) -> Rotator | None:
    obj = scope.active_object(context)
    if obj is None:
        return None
    bone = context.active_pose_bone if scope.rig_of(obj).mode == "POSE" else None
    return Rotator(bone or scope.rig_of(obj))


def draw(context: Context, layout: UILayout) -> None:
    rotator = _active(context)
    if rotator is None:
        layout.label(text="No active bone or object")
        return
    name = f"{rotator.name} is {modes.label(rotator.mode)}"
    text.paragraph(context, layout, f"{name}. Degrees from lock now; click a bar to convert.")
    margin = settings.panel_values(context, JOBS["check"])["gimbal_margin"]
    bars = layout.column(align=True)
    for order, distance in lock_distances(rotator).items():
        _bar(bars, rotator, order, distance, distance <= margin)
    scores = state.scores_of(rotator.obj.name, rotator.bone)
    if scores is None:
        text.paragraph(context, layout, "Check it to see its best order over all its frames.")
    elif not state.is_stale(rotator.obj.name):
        safest = f"{scores.best}, never under {scores.worst[scores.best]:.0f}°"
        best = safest if scores.safe else "quaternion, as every order locks"
        text.paragraph(context, layout, f"Best over all its actions: {best}")


def _bar(layout: UILayout, rotator: Rotator, order: str, distance: float, locks: bool) -> None:
    """A progress bar cannot be clicked, so this is two buttons, of which the first is coloured."""
    row = layout.split(factor=0.24, align=True)
    row.label(text=order, icon="RADIOBUT_ON" if order == rotator.mode else "BLANK1")
    share = min(max(distance / 90, SHORTEST_PART), 1 - SHORTEST_PART)
    bar = row.split(factor=share, align=True)
    for is_filled in (True, False):
        part = bar.row(align=True)
        part.alert = locks
        caption = f"{distance:.0f}°" if is_filled == (share >= 0.5) else ""
        text.button(
            part,
            "convert_one",
            caption,
            depress=is_filled,
            mode=order,
            object=rotator.obj.name,
            bone=rotator.bone or "",
            mirror=True,
            timed=True,
        )
