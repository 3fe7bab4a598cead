"""Reads an object's NLA stack as data: which clip plays on which frame, and how strongly.

The stack is read as it plays once tweak mode is left. Modifiers on strips are not followed.
"""

from collections.abc import Callable, Sequence
from math import ceil, floor

import numpy as np
from bpy.types import Action, AnimData, NlaStrip

from ...core.arrays import Array, Indices, Times
from ...core.planners.blends.stack import Layer, Stack, Strip, Transition
from . import nla
from .clips import slot_handle
from .read import evaluator

MOST_FRAMES = 50_000  # of one stack; a longer one is looked at around the ends of its strips

# The number under which the stack is to know an action's slot; None leaves it out.
Numbering = Callable[[Action, int], int | None]


def has_strips(data: AnimData) -> bool:
    """Without any, Blender plays the active action as it is, whatever its blend settings."""
    return data.use_nla and any(len(track.strips) for track in nla.playing_tracks(data))


def frames_of(data: AnimData, shown: tuple[float, float]) -> Times:
    """The whole frames from the first to the last that is `shown`, or that has a strip."""
    ends = [*shown]
    for strip in nla.playing_strips(data):
        ends += strip.frame_start, strip.frame_end
    if action := _active(data)[0]:
        ends += action.frame_range[:]
    first, last = floor(min(ends)) - 1, ceil(max(ends)) + 1
    if last - first <= MOST_FRAMES:
        return np.arange(first, last + 1.0)
    reach = max(MOST_FRAMES // (2 * len(ends)), 1)
    return np.unique(np.rint(ends)[:, None] + np.arange(-reach, reach + 1))


def read_stack(data: AnimData, frames: Times, number: Numbering) -> Stack:
    """`frames` must be in order."""
    everywhere, layers = np.arange(len(frames)), []
    for track in nla.playing_tracks(data) if data.use_nla else ():
        layers += _row(track.strips[:], everywhere, frames, number)
    return Stack(frames, layers + _action_layer(data, frames, number))


def _active(data: AnimData) -> tuple[Action | None, int]:
    if data.use_tweak_mode:
        return data.action_tweak_storage, getattr(data, "action_slot_handle_tweak_storage", 0)
    return data.action, slot_handle(data)


def _action_layer(data: AnimData, frames: Times, number: Numbering) -> list[Layer]:
    action, handle = _active(data)
    if not action or (clip := number(action, handle)) is None:
        return []
    if not has_strips(data):
        return [Strip(clip, np.arange(len(frames)), frames, np.ones(len(frames)))]
    if any(track.is_solo for track in data.nla_tracks) or data.action_influence <= 0:
        return []
    start, end = action.frame_range[:]
    started = (frames >= start) | (data.action_extrapolation == "HOLD")
    at = np.flatnonzero(started & ((frames <= end) | (data.action_extrapolation != "NOTHING")))
    influence = np.full(len(at), data.action_influence)
    return [Strip(clip, at, frames[at], influence, data.action_blend_type)] if len(at) else []


def _row(strips: Sequence[NlaStrip], at: Indices, time: Times, number: Numbering) -> list[Layer]:
    """The strips of one track or meta strip. At most one of them plays at any time."""
    layers: list[Layer] = []
    taken = np.zeros(len(at), bool)
    for place, strip in enumerate(strips):
        before, after = strips[max(place - 1, 0) : place], strips[place + 1 : place + 2]
        plays = (time >= strip.frame_start) & (time <= strip.frame_end)
        if strip.extrapolation != "NOTHING":
            plays |= (time > strip.frame_end) & (time < (after[0].frame_start if after else np.inf))
        if strip.extrapolation == "HOLD" and not before:
            plays |= time < strip.frame_start
        plays &= ~taken
        taken |= plays
        if strip.mute or not plays.any():
            continue
        held = np.clip(time, strip.frame_start, strip.frame_end)
        plays[plays] = _influence(strip, held[plays]) > 0
        if strip.type != "TRANSITION":
            layers += _layers(strip, at[plays], held[plays], number)
        elif before and after and plays.any():
            count = int(plays.sum())
            first = _layers(before[0], at[plays], np.full(count, strip.frame_start), number)
            second = _layers(after[0], at[plays], np.full(count, strip.frame_end), number)
            share = _share(strip, held[plays])
            if strip.use_reverse:
                first, second = second, first
            layers.append(Transition(at[plays], share, first, second))
    return layers


def _layers(strip: NlaStrip, at: Indices, time: Times, number: Numbering) -> list[Layer]:
    if strip.type == "META":
        inner = strip.frame_start + _share(strip, time) * (strip.frame_end - strip.frame_start)
        return _row(strip.strips[:], at, inner, number)
    if not (len(at) and strip.action) or (clip := number(strip.action, slot_handle(strip))) is None:
        return []
    if strip.use_animated_time:
        own, start = _animated(strip, "strip_time", time), strip.action_frame_start
        if strip.use_animated_time_cyclic and strip.action_frame_end > start:
            own = start + np.fmod(own - start, strip.action_frame_end - start)
    else:
        own = nla.action_times(strip, time)
    return [Strip(clip, at, own, _influence(strip, time), strip.blend_type)]


def _share(strip: NlaStrip, time: Times) -> Array:
    """How far a transition or a meta strip has got, from 0 to 1."""
    if strip.use_animated_time:
        return _animated(strip, "strip_time", time)
    share = (time - strip.frame_start) / max(strip.frame_end - strip.frame_start, 1e-6)
    return 1 - share if strip.use_reverse else share


def _influence(strip: NlaStrip, time: Times) -> Array:
    if strip.use_animated_influence:
        return np.clip(_animated(strip, "influence", time), 0, 1)
    influence = np.ones(len(time))
    if strip.blend_out:
        influence = np.minimum((strip.frame_end - time) / strip.blend_out, 1)
    if strip.blend_in:
        rising = (time - strip.frame_start) / strip.blend_in
        influence = np.where(rising <= 1, rising, influence)
    return influence


def _animated(strip: NlaStrip, name: str, time: Times) -> Array:
    fcurve = strip.fcurves.find(name)
    if fcurve and not (fcurve.mute or fcurve.is_empty):
        return np.nan_to_num(evaluator(fcurve)(time))
    return np.full(len(time), getattr(strip, name))
