"""Zooms the Graph Editors and Dope Sheets to a finding."""

from math import degrees

import bpy
import numpy as np
from bpy.types import Context, FCurve, Region, SpaceDopeSheetEditor, SpaceGraphEditor

from ....core.report.results import Finding
from ...scene.clips import clips_of, slot_handle
from ...scene.rotators import Rotator
from .. import settings

Span = tuple[float, float]

LEAST_MARGIN = 8  # frames on each side
SAMPLES = 100


def frame(context: Context, rotator: Rotator, finding: Finding, frames: Span) -> None:
    """`frames` are the scene's. Curves can only be framed if the finding's action is active."""
    margin = max(LEAST_MARGIN, abs(frames[1] - frames[0]) / 2)
    across = min(frames) - margin, max(frames) + margin
    curves = _select_curves(rotator, finding.action)
    for window in settings.windows(context):
        for area in window.screen.areas:
            space = area.spaces.active
            if isinstance(space, SpaceGraphEditor) and space.mode == "FCURVES":
                up = (-1.3, 1.3) if space.use_normalization else _values(rotator, curves, across)
            elif isinstance(space, SpaceDopeSheetEditor) and space.mode in ("DOPESHEET", "ACTION"):
                up = None
            else:
                continue
            region = next(region for region in area.regions if region.type == "WINDOW")
            with context.temp_override(window=window, area=area, region=region):
                _zoom(region, across, up)


def _select_curves(rotator: Rotator, action_name: str | None) -> list[FCurve]:
    """Make the bone's rotation curves visible, and the only selected ones of the active action."""
    data = rotator.obj.animation_data
    if not (data and data.action and data.action.name == action_name):
        return []
    own: list[FCurve] = []
    for clip in clips_of(data.action):
        if clip.slot is None or clip.handle == slot_handle(data):
            channels = clip.rotations.get(rotator.prefix, {})
            own += [curve for by_index in channels.values() for curve in by_index.values()]
            for curve in clip.curves:
                curve.select = curve in own
    for curve in own:
        curve.hide = False
    return own


def _values(rotator: Rotator, curves: list[FCurve], across: Span) -> Span | None:
    """The range that the curves cover there, in the units that the Graph Editor shows."""
    if not curves:
        return None
    scene, data = bpy.context.scene, rotator.obj.animation_data
    assert scene and data
    start, end = (data.nla_tweak_strip_time_to_scene(frame, invert=True) for frame in across)
    times = np.union1d(np.linspace(start, end, SAMPLES), np.arange(int(start), end)[:2000])
    per_radian = degrees(1) if scene.unit_settings.system_rotation == "DEGREES" else 1
    values = np.array(
        [
            curve.evaluate(time) * (per_radian if curve.data_path.endswith("euler") else 1)
            for curve in curves
            for time in times
        ]
    )
    values = values[np.isfinite(values)]
    if not len(values):
        return None
    margin = max(0.2 * float(np.ptp(values)), 0.05)
    return float(values.min()) - margin, float(values.max()) + margin


def _pixel(region: Region, x: float, y: float) -> tuple[int, int]:
    return region.view2d.view_to_region(x, y, clip=False)  # type: ignore[return-value]


def _zoom(region: Region, across: Span, up: Span | None) -> None:
    """Python cannot set a view, only zoom to a box of whole pixels. Repeating closes in on it."""
    if bpy.app.background:  # views have no size there
        return
    for _ in range(4):
        left, bottom = _pixel(region, across[0], up[0] if up else 0)
        right, top = _pixel(region, across[1], up[1] if up else 0)
        if up is None:
            bottom, top = 0, region.height - 1
        bpy.ops.view2d.zoom_border(
            xmin=left,
            xmax=max(right, left + 2),
            ymin=bottom,
            ymax=max(top, bottom + 2),
            wait_for_input=False,
        )
