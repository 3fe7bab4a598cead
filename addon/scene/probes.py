"""Measures with Blender's own playback what curves alone do not tell."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.rotation import modes, quaternion
from . import nla
from .drivers import driven_holder, resolve
from .read import TrackSource
from .rotators import Rotator, property_of

MOST_BLEND_FRAMES = 20_000
MOST_SCENE_FRAMES = 250


def is_blended(sources: Sequence[TrackSource]) -> bool:
    """Whether the NLA makes more of one rotator's clips than playing one at a time."""
    data = sources[0].rotator.obj.animation_data if sources else None
    if not data or not data.use_nla:
        return False
    strips = nla.playing_strips(data)
    layered = data.action_blend_type != "REPLACE" or data.action_influence < 1
    if not strips and not layered:
        return False
    stack = [*strips, data]
    playing = [s for s in sources if s.fcurves and any(user in stack for user in s.binding.users)]
    partial = any(s.keys_mode or len(s.fcurves) < len(modes.rest(s.mode)) for s in playing)
    return bool(playing and (layered or partial or any(map(nla.is_blended, strips))))


def _frames(start: float, end: float, most: int) -> Array:
    return np.unique(np.rint(np.linspace(start, end, int(min(end - start + 2, most)))))


def blend_frames(obj: Any) -> Array:
    data = obj.animation_data
    ends = [f for strip in nla.playing_strips(data) for f in (strip.frame_start, strip.frame_end)]
    for action in filter(None, (data.action, data.action_tweak_storage)):
        ends += action.frame_range[:]
    return _frames(np.floor(min(ends)) - 1, np.ceil(max(ends)) + 1, MOST_BLEND_FRAMES)


@contextmanager
def _stand_in(obj: Any) -> Iterator[tuple[Any, Any]]:
    """A copy in a scene of its own: the user's frame, pose and heavy meshes stay out of it."""
    scene, copy = bpy.data.scenes.new("Respin probe"), obj.copy()
    try:
        scene.collection.objects.link(copy)
        copy.hide_viewport = False
        copy.animation_data.use_tweak_mode = False
        if not copy.override_library:
            copy.modifiers.clear()
            copy.constraints.clear()
            copy.parent = None
        yield scene, copy
    finally:
        bpy.data.objects.remove(copy)
        bpy.data.scenes.remove(scene)


def blended_poses(rotators: Sequence[Rotator], frames: Array) -> Array:
    """The rotation that the NLA gives each rotator of one object: (rotators, frames, 4)."""
    values = np.zeros((2, len(rotators), len(frames), 4))
    played = np.empty((len(rotators), len(frames)), object)
    with _stand_in(rotators[0].obj) as (scene, copy):
        for column, frame in enumerate(frames):
            scene.frame_set(int(frame))
            evaluated = copy.evaluated_get(scene.view_layers[0].depsgraph)
            for row, rotator in enumerate(rotators):
                holder = evaluated.pose.bones[rotator.bone] if rotator.bone else evaluated
                mode = played[row, column] = holder.rotation_mode
                for delta in (False, True):
                    found = getattr(holder, property_of(mode, delta), modes.rest(mode))[:]
                    values[int(delta), row, column, : len(found)] = found
    poses = np.empty((len(rotators), len(frames), 4))
    for mode in set(played.ravel()):
        own, extra = modes.as_quaternion(values[:, played == mode, : len(modes.rest(mode))], mode)
        poses[played == mode] = quaternion.multiply(extra, own)
    return poses


@dataclass
class Recording:
    """A rotator and what its drivers move, while the scene plays."""

    poses: Array
    driven: Array

    def change(self, later: "Recording") -> tuple[float, float]:
        """The largest change in any world rotation (radians), and in any driven value."""
        angle = quaternion.unit_distance(self.poses, later.poses).max()
        return float(angle), float(np.abs(self.driven - later.driven).max(initial=0))


def record_scene(subjects: dict[Rotator, list[Any]]) -> dict[Rotator, Recording]:
    """Play each rotator's scene, and watch the rotator and the given drivers."""
    scenes = {r: next(iter(r.obj.users_scene), bpy.context.scene) for r in subjects}
    rows: dict[Rotator, list[tuple[list[Any], list[float]]]] = {r: [] for r in subjects}
    for scene in set(scenes.values()):
        frame, subframe = scene.frame_current, scene.frame_subframe
        try:
            for at in _frames(scene.frame_start, scene.frame_end, MOST_SCENE_FRAMES):
                scene.frame_set(int(at))
                graph = scene.view_layers[0].depsgraph
                for rotator in (r for r in subjects if scenes[r] == scene):
                    drivers = subjects[rotator]
                    holders = filter(None, (rotator.holder, *map(driven_holder, drivers)))
                    rows[rotator].append((_world(holders, graph), _driven(drivers, graph)))
        finally:
            scene.frame_set(frame, subframe=subframe)
    return {r: Recording(*map(np.array, zip(*found, strict=True))) for r, found in rows.items()}


def _world(holders: Iterable[Any], graph: Any) -> list[Any]:
    poses = []
    for holder in holders:
        obj = holder.id_data.evaluated_get(graph)
        matrix = obj.matrix_world
        if holder != holder.id_data:
            matrix = matrix @ obj.pose.bones[holder.name].matrix
        poses.append(matrix.to_quaternion().normalized()[:])
    return poses


def _driven(drivers: Iterable[Any], graph: Any) -> list[float]:
    values = []
    for fcurve in drivers:
        value = resolve(fcurve.id_data.evaluated_get(graph), fcurve.data_path)
        if hasattr(value, "__len__") and not isinstance(value, str):
            value = value[fcurve.array_index]
        values.append(float(value) if isinstance(value, int | float) else 0.0)
    return values
