"""Lines, boxes and words. Only shaders that every one of Blender's graphics back ends has."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import blf
import bpy
import gpu
import numpy as np
from bpy.types import Region
from gpu.types import GPUBatch, GPUShader
from gpu_extras.batch import batch_for_shader

from ....core.arrays import Array

Colour = tuple[float, float, float, float]
Shape = Literal["TRIS", "LINES"]

_TWO_TRIANGLES = [0, 1, 2, 1, 2, 3, 0, 1, 2, 3, 0, 3]  # x and y, from (left, bottom, right, top)


def scale() -> float:
    """How many pixels make one of the interface's."""
    preferences = bpy.context.preferences
    return (preferences and preferences.system.ui_scale) or 1.0


@contextmanager
def translucent() -> Iterator[None]:
    before = gpu.state.blend_get()
    gpu.state.blend_set("ALPHA")
    try:
        yield
    finally:
        gpu.state.blend_set(before)  # type: ignore[arg-type]


def boxes(edges: Array, colour: Colour) -> None:
    """`edges` has a row of left, bottom, right and top for each."""
    if len(edges):
        _plain("TRIS", edges[:, _TWO_TRIANGLES], colour)


def dots(points: Array, size: float, colour: Colour) -> None:
    reach = size * scale() / 2
    boxes(np.hstack([points - reach, points + reach]), colour)


def lines(ends: Array, width: float, colour: Colour) -> None:
    """`ends` is (lines, 2, 2)."""
    if len(ends):
        shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
        batch = _batch(shader, "LINES", ends)
        shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
        shader.uniform_float("lineWidth", width * scale())
        shader.uniform_float("color", colour)
        batch.draw(shader)


def thin_lines(ends: Array, colour: Colour) -> None:
    """They cost far less than wide ones."""
    if len(ends):
        _plain("LINES", ends, colour)


def joined(points: Array) -> Array:
    """The lines from each of the (N, 2) points to the next."""
    return np.stack([points[:-1], points[1:]], axis=1)


def words(text: str, x: float, y: float, colour: Colour) -> None:
    blf.size(0, 11 * scale())
    blf.color(0, *colour)
    blf.enable(0, blf.SHADOW)
    blf.shadow(0, 3, 0, 0, 0, 1)
    blf.shadow_offset(0, 0, 0)
    blf.position(0, round(x), round(y), 0)
    blf.draw(0, text)
    blf.disable(0, blf.SHADOW)


def frames_in_view(region: Region) -> tuple[float, float]:
    left, right = (region.view2d.region_to_view(x, 0)[0] for x in (0, region.width))  # type: ignore[index]
    return left, right


def _plain(kind: Shape, flat: Array, colour: Colour) -> None:
    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    batch = _batch(shader, kind, flat)
    shader.uniform_float("color", colour)
    batch.draw(shader)


def _batch(shader: GPUShader, kind: Shape, flat: Array) -> GPUBatch:
    """`flat` holds x and y in turn. Blender copies an array of float32 at one go."""
    points = np.zeros((flat.size // 2, 3), np.float32)
    points[:, :2] = flat.reshape(-1, 2)
    return batch_for_shader(shader, kind, {"pos": points})  # type: ignore[dict-item]
