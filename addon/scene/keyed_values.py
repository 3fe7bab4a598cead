"""What the keys make of a bone's or an object's transform, worked out without playing the scene."""

from collections.abc import Sequence

import numpy as np
from bpy.types import Action, FCurve, Object

from ...core.arrays import Array, Times, Values
from ...core.curves.evaluate import CurveSet
from ...core.planners.blends.stack import Mixer, Strip
from . import read, stacks
from .clips import Clip, clip_in, plays
from .rotators import Rotator

MANY_TIMES = 100  # from here on, reading a short curve is quicker than asking Blender for each


def play_curves(fcurves: Sequence[FCurve], times: Times) -> Array:
    """(curves, times)."""
    keys = sum(len(fcurve.keyframe_points) for fcurve in fcurves)
    if len(times) < MANY_TIMES or keys >= len(fcurves) * len(times):
        return np.array([read.evaluator(fcurve)(times) for fcurve in fcurves])
    curves, count = CurveSet([read.read_curve(fcurve) for fcurve in fcurves]), len(fcurves)
    with np.errstate(invalid="ignore"):  # a broken key is Check's to report
        values = curves.values(np.repeat(np.arange(count), len(times)), np.tile(times, count))
    return values.reshape(count, -1)


class KeyedValues:
    """One object's active action and NLA strips, at some times of the scene."""

    def __init__(self, obj: Object, times: Times) -> None:
        self._clips: list[Clip] = []
        self._numbers: dict[tuple[Action, int], int | None] = {}
        data = obj.animation_data
        self._stack = stacks.read_stack(data, times, self._number) if data else None
        self._is_mixed = bool(data and stacks.has_strips(data))

    def _number(self, action: Action, handle: int) -> int | None:
        if (action, handle) not in self._numbers:
            clip = clip_in(action, handle)
            self._numbers[action, handle] = len(self._clips) if clip else None
            self._clips += [clip] if clip else []
        return self._numbers[action, handle]

    def of(self, rotator: Rotator, name: str) -> Values:
        """A property's channels, with a row for each time; a single row if it has no curve."""
        stored = _finite(np.array(getattr(rotator.holder, name)[:]))
        played: dict[Strip, Values] = {}
        for strip in self._stack.strips() if self._stack else ():
            channels = self._clips[strip.clip].channels(rotator.prefix, name)
            curves = {i: curve for i, curve in channels.items() if i < len(stored) and plays(curve)}
            if curves:
                played[strip] = np.full((len(strip.time), len(stored)), np.nan)
                values = play_curves(list(curves.values()), strip.time)
                played[strip][:, list(curves)] = _finite(values.T)
        if not (played and self._stack):
            return stored[None]
        if not self._is_mixed:
            (own,) = played.values()
            return np.where(np.isnan(own), stored, own)
        if name.endswith("scale"):
            mixer = Mixer(played, np.ones(3), "product")
        elif name.endswith("location"):
            mixer = Mixer(played, np.zeros(3), "sum")
        else:
            mixer = Mixer.of_rotation(played, rotator.mode)
        return mixer.mix(self._stack, stored.tolist()).values


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0)
