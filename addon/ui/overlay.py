"""Coloured bands over the frames of the selection's findings, in the animation editors."""

from collections.abc import Iterator
from typing import Any

import blf
import bpy
import gpu
from gpu_extras.batch import batch_for_shader

from ..scene.rotators import is_selected
from . import state

COLOURS = {"note": (0.3, 0.6, 1.0), "warning": (1.0, 0.65, 0.1), "error": (1.0, 0.22, 0.18)}
STALE = (0.6, 0.6, 0.6)
EDITORS = (bpy.types.SpaceGraphEditor, bpy.types.SpaceDopeSheetEditor)  # the Timeline is the latter
RULER_HEIGHT = 23
_handlers: list[Any] = []


def bands(context: Any) -> Iterator[tuple[float, float, str]]:
    """Scene frames and severity for the selection's active actions."""
    objects = context.view_layer.objects
    for obj in {*objects.selected, objects.active} - {None}:
        data = obj.animation_data
        if not (data and data.action and (obj.select_get() or obj.mode == "POSE")):
            continue
        for finding in state.results.bands.get((obj.name, data.action.name), ()):
            if obj.mode == "POSE":
                bone = obj.pose.bones.get(finding.bone or "")
                if not (bone and is_selected(bone)):
                    continue
            start, end = sorted(
                map(data.nla_tweak_strip_time_to_scene, (finding.start, finding.end))
            )
            yield start, end, finding.severity


def _fill(
    spans: list[tuple[float, float]], bottom: float, top: float, colour: tuple[float, ...]
) -> None:
    corners = [
        point
        for a, b in spans
        for point in ((a, bottom), (b, bottom), (b, top), (a, bottom), (b, top), (a, top))
    ]
    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    shader.uniform_float("color", colour)
    batch_for_shader(shader, "TRIS", {"pos": corners}).draw(shader)


def _draw() -> None:
    context = bpy.context
    if not state.results.bands or not context.window_manager.respin.show_bands:
        return
    if context.space_data.mode not in ("FCURVES", "DOPESHEET", "ACTION", "TIMELINE"):
        return
    region, scale, stale = context.region, context.preferences.system.ui_scale, state.results.stale
    left, right = (region.view2d.region_to_view(x, 0)[0] for x in (0, region.width))
    per_frame, top = region.width / (right - left), region.height - RULER_HEIGHT * scale
    spans: dict[str, list[tuple[float, float]]] = {severity: [] for severity in COLOURS}
    for start, end, severity in bands(context):
        if end >= left and start <= right:
            spans[severity].append(((start - left) * per_frame - 1, (end - left) * per_frame + 1))
    gpu.state.blend_set("ALPHA")
    for severity, found in spans.items():
        if found:
            colour = STALE if stale else COLOURS[severity]
            _fill(found, 0, top, (*colour, 0.16))
            _fill(found, top - 4 * scale, top, (*colour, 0.9))
    gpu.state.blend_set("NONE")
    if stale and any(spans.values()):
        blf.size(0, 11 * scale)
        blf.color(0, 0.9, 0.9, 0.9, 1)
        blf.position(0, 10 * scale, top - 18 * scale, 0)
        blf.draw(0, "Respin: out of date, check again")


def register() -> None:
    _handlers.extend(e.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL") for e in EDITORS)


def unregister() -> None:
    for editor in reversed(EDITORS):
        editor.draw_handler_remove(_handlers.pop(), "WINDOW")
