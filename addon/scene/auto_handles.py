"""Asks Blender where it would put automatic handles, on a curve outside the open file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import bpy
from bpy.types import Action, BlendData, FCurve

from ...core.curves import keys as k
from ...core.curves.keys import Curve, Keys
from .read import CYCLES_SETTINGS, columns

_SHAPING = ("co", "interpolation", *k.HANDLES, *k.HANDLE_TYPES)


@contextmanager
def placing() -> Iterator[Callable[[Curve], Keys]]:
    """Gives a function that returns a curve's keys with the handles that Blender would hold."""
    data: BlendData
    with bpy.data.temp_data() as data:
        fcurve = _new_curve(data.actions.new("Scratch"))
        yield lambda curve: _placed(fcurve, curve)


def _new_curve(action: Action) -> FCurve:
    if bpy.app.version < (5, 0):
        return action.fcurves.new("location")  # type: ignore[attr-defined]
    strip = action.layers.new("Layer").strips.new(type="KEYFRAME")
    bag = strip.channelbags.new(action.slots.new("OBJECT", "Slot"))  # type: ignore[attr-defined]
    return bag.fcurves.new("location")


def _placed(fcurve: FCurve, curve: Curve) -> Keys:
    points = fcurve.keyframe_points
    points.clear()
    fcurve.extrapolation = "LINEAR" if curve.linear_ends else "CONSTANT"
    fcurve.auto_smoothing = "CONT_ACCEL" if curve.smoothing else "NONE"
    for modifier in fcurve.modifiers[:]:
        fcurve.modifiers.remove(modifier)
    if curve.cycles:
        loop = fcurve.modifiers.new("CYCLES")
        for name in CYCLES_SETTINGS:
            setattr(loop, name, getattr(curve.cycles, name))
    points.add(len(curve.keys["co"]))
    for name in (*_SHAPING, *k.SELECTION):  # of two aligned handles, the selected one leads
        points.foreach_set(name, k.column(curve.keys, name).ravel())
    points.handles_recalc()
    return curve.keys | columns(points, k.HANDLES)
