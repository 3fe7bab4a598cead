"""Reads what reducing needs to know about a rig: its bones, and all that one clip does to them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Armature, Object

from ...core.arrays import Times
from ...core.model.skeleton import LocalPose, Skeleton
from ...core.model.track import MAX_FRAMES, Track, damage
from ...core.options.common import SceneLimits
from ...core.planners.reduce.figure import Figure, Part
from ...core.rotation.modes import Mode
from ..scene import read, skeletons
from ..scene.bindings import Binding
from ..scene.clips import Channels
from ..scene.read import TrackSource
from ..scene.rotators import Rotator, with_bones

VECTOR_PARTS: tuple[Part, ...] = ("location", "scale")

Tracks = Mapping[tuple[Rotator, Part], Track]


class Figures:
    """One figure for each object and clip that it plays."""

    def __init__(self, limits: SceneLimits) -> None:
        self._limits = limits
        self._rigs: dict[Object, _Rig] = {}
        self._figures: dict[Binding, Figure] = {}

    def add(self, binding: Binding, tracks: Tracks) -> Iterator[None]:
        """Make the clip's figure, unless there is one, with these tracks as those to reduce."""
        if binding in self._figures:
            return
        if binding.obj not in self._rigs:
            self._rigs[binding.obj] = _Rig.of(binding.obj)
            yield
        rig = self._rigs[binding.obj]
        distance = self._limits.distance.in_units(rig.size or self._usual_size)
        figure = Figure(rig.skeleton, _frames(tracks.values()), self._limits.turn, distance)
        self._figures[binding] = figure
        for rotator, bone in rig.bones.items():
            figure.set_pose(bone, rig.stored[bone])
            for part in ("rotation", *VECTOR_PARTS):
                # What is not being reduced still decides where the bones are, and so their reach.
                own = tracks.get((rotator, part))
                if track := own or _other_track(binding, rotator, part):
                    figure.set_track(bone, part, track, is_reduced=own is not None)
                    yield
        yield from figure.survey()

    def place_of(self, source: TrackSource) -> tuple[Figure, int]:
        """The figure that has been added for the source's clip, and its bone in that."""
        return self._figures[source.binding], self._rigs[source.binding.obj].bones[source.rotator]

    @cached_property
    def _usual_size(self) -> float:
        """What a share of the rig refers to for an object: the largest rig, or else one unit."""
        rigs = (obj for obj in bpy.data.objects if obj.users_scene and _is_rig(obj))
        return max((skeletons.read_skeleton(rig).size for rig in rigs), default=0.0) or 1.0


class _Rig(NamedTuple):
    """An object and its bones as one skeleton. The object is its root, a bone without length."""

    skeleton: Skeleton
    bones: dict[Rotator, int]
    stored: dict[int, LocalPose]  # what each plays where it has no curve
    size: float  # of its bones; 0 if it has none

    @classmethod
    def of(cls, obj: Object) -> "_Rig":
        to_world = np.eye(3)
        if obj.parent:
            to_world = np.array(obj.parent.matrix_world @ obj.matrix_parent_inverse)[:3, :3]
        to_world = to_world * max(map(abs, obj.delta_scale[:]))
        skeleton = Skeleton.of_object(to_world)
        size = 0.0
        if _is_rig(obj):
            bones = skeletons.read_skeleton(obj)
            skeleton, size = skeleton.carrying(bones), bones.size
        index = {rotator: skeleton.index[rotator.bone or ""] for rotator in with_bones([obj])}
        stored = {bone: skeletons.stored_pose(rotator.holder) for rotator, bone in index.items()}
        return cls(skeleton, index, stored, size)


def vector_track(
    binding: Binding, rotator: Rotator, part: Part, detail: tuple[str, ...]
) -> Track | None:
    """A location or a scale, as a track of three channels."""
    channels = read.playing(binding.clip.channels(rotator.prefix, part), "XYZ")
    return _track("XYZ", channels, getattr(rotator.holder, part)[:], detail)


def _other_track(binding: Binding, rotator: Rotator, part: Part) -> Track | None:
    """What the clip does to a part that is not being reduced, if that can be played."""
    if rotator.prefix not in binding.clip.transforms:
        return None
    if part == "rotation":
        source = TrackSource(binding, rotator, delta=False)
        mode = source.mode
        track = _track(mode, source.channels[mode], rotator.stored(mode), read.MOTION)
    else:
        track = vector_track(binding, rotator, part, read.MOTION)
    return track if track and not damage([track]) else None


def _track(
    mode: Mode, channels: Channels, stored: Sequence[float], detail: tuple[str, ...]
) -> Track | None:
    curves = [
        read.read_curve(channels[i], detail) if i in channels else None for i in range(len(stored))
    ]
    return Track(mode, curves, stored) if channels else None


def _is_rig(obj: Object) -> bool:
    return bool(obj.pose) and isinstance(obj.data, Armature)


def _frames(tracks: Iterable[Track]) -> Times:
    """The whole frames on which any of the tracks has keys or lies between them."""
    ranges = {track.key_range for track in tracks}
    each = (np.arange(np.floor(a), min(np.ceil(b), a + MAX_FRAMES) + 1) for a, b in ranges)
    return np.unique(np.concatenate(list(each)))
