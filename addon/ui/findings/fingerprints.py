"""Cheap summaries of all that Check reads. Comparing two tells which bones to check again."""

from collections.abc import Iterator
from time import perf_counter
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import FCurve, FModifier, Object

from ....core.steps import Steps
from ...scene import nla
from ...scene.bindings import assignments
from ...scene.clips import clips_of, plays

STEP_SECONDS = 0.01
_STRIP = (
    "frame_start frame_end action_frame_start action_frame_end blend_in blend_out blend_type "
    "extrapolation use_reverse use_animated_influence"
)
_ACTIVE_ACTION = "action_influence action_blend_type action_extrapolation"


class ObjectPrint(NamedTuple):
    session_uid: int  # survives renaming and undo
    modes: dict[str | None, str]  # by bone; None is the object itself
    actions: frozenset[str]  # those that are assigned in any way
    playback: int  # a hash of how and when actions play on it


class CurvesPrint(NamedTuple):
    """Of one bone's rotation curves in one clip."""

    digest: int
    keys: int


ActionPrints = dict[tuple[str | None, str], CurvesPrint]  # by slot, and by the path of the bone


def of_object(obj: Object) -> ObjectPrint:
    modes: dict[str | None, str] = {None: obj.rotation_mode}
    modes.update((bone.name, bone.rotation_mode) for bone in (obj.pose.bones if obj.pose else ()))
    assigned = [(action.name, handle) for _, action, handle, _ in assignments(obj)]
    strips = nla.playing_strips(obj.animation_data)
    timing = [[getattr(strip, name) for name in _STRIP.split()] for strip in strips]
    timing.append([getattr(obj.animation_data, name, None) for name in _ACTIVE_ACTION.split()])
    timing += [[key.co[:] for c in strip.fcurves for key in c.keyframe_points] for strip in strips]
    # An action that nothing plays is matched to a rig by its bones, so any new one may matter.
    actions = [(a.name, a.use_cyclic, a.use_frame_range) for a in bpy.data.actions if obj.pose]
    scenes = [(scene.frame_start, scene.frame_end, scene.render.fps) for scene in bpy.data.scenes]
    playback = hash(repr((assigned, timing, actions, scenes)))
    return ObjectPrint(obj.session_uid, modes, frozenset(name for name, _ in assigned), playback)


def of_action(name: str) -> Steps[ActionPrints]:
    """Holds nothing of Blender's between two steps, so the file may be edited meanwhile."""
    prints: ActionPrints = {}
    while not _add_some(name, prints):
        yield 0.0
    return prints


def _add_some(name: str, prints: ActionPrints) -> bool:
    """Whether `prints` is now complete."""
    action = bpy.data.actions.get(name)
    if action is None:
        return True
    found = [(clip.slot, clip.rotations) for clip in clips_of(action)]
    deadline = perf_counter() + STEP_SECONDS
    for slot, rotations in found:
        for path, channels in rotations.items():
            if (slot, path) in prints:
                continue
            curves = [curve for by_index in channels.values() for curve in by_index.values()]
            digest = hash(tuple(part for curve in curves for part in _parts(curve)))
            prints[slot, path] = CurvesPrint(digest, sum(len(c.keyframe_points) for c in curves))
            if perf_counter() > deadline:
                return False
    return True


def _parts(curve: FCurve) -> Iterator[object]:
    yield curve.data_path, curve.array_index, curve.extrapolation, plays(curve)
    yield len(curve.sampled_points), *map(_values, curve.modifiers)
    keys = curve.keyframe_points
    points, choices = np.empty(2 * len(keys), np.float32), np.empty(len(keys), np.int32)
    for buffer, names in (
        (points, "co handle_left handle_right"),
        (choices, "interpolation easing"),
    ):
        for name in names.split():
            keys.foreach_get(name, buffer)
            yield buffer.tobytes()


def _values(modifier: FModifier) -> str:
    settings = (p for p in modifier.bl_rna.properties if not p.is_readonly)
    values = (getattr(modifier, setting.identifier) for setting in settings)
    return repr([tuple(value) if hasattr(value, "foreach_get") else value for value in values])
