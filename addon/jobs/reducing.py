"""Reducing keys, for Convert and Clean: finds the rig that each track moves, and reads the rest."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Armature, Object

from ...core.arrays import Array, Times
from ...core.curves.keys import Curve
from ...core.model.problems import Refusal
from ...core.model.rewrite import Rewrite
from ...core.model.skeleton import LocalPose, Skeleton
from ...core.model.track import MAX_FRAMES, Closer, Track, damage
from ...core.options.common import FitOptions
from ...core.planners.reduce.figure import Figure, Part
from ...core.planners.reduce.plan import reduce
from ...core.planners.reduce.reducible import Reducible
from ...core.rotation.modes import Mode
from ...core.steps import Steps, portion
from ..scene import read, skeletons
from ..scene.bindings import ActionIndex, Binding
from ..scene.clips import Channels, is_locked
from ..scene.read import TrackSource
from ..scene.rotators import Rotator, with_bones

OTHER_PARTS: tuple[Part, ...] = ("location", "scale")
EVERYWHERE = np.array([[-np.inf, np.inf]])


class Wanted(NamedTuple):
    """One bone's keys in one clip, to be reduced."""

    source: TrackSource
    track: Track | None  # the rotation to keep; None if only location and scale are to be reduced
    mode: Mode
    spans: Array | None = None  # reduce in place, within these (N, 2) frames; None: new curves
    other_closer: Closer | None = None  # as in a TrackEdit


@dataclass
class Reduced:
    rotation: Rewrite | Refusal | None = None
    other_curves: dict[str, list[Curve | None]] = field(default_factory=dict)  # as in a TrackEdit
    other_refusals: list[Refusal] = field(default_factory=list)  # why a location or scale stays


class Reducer:
    """Make one for a job: when some tracks are fitted again, the errors of the rest still count."""

    def __init__(self, options: FitOptions, location_scale: bool = False, force: bool = False):
        self._options, self._location_scale, self._force = options, location_scale, force
        self._rigs: dict[Object, _Rig] = {}
        self._figures: dict[Binding, Figure] = {}
        # Locations and scales as they were first read: by a second fit, the file holds the first.
        self._vectors: dict[tuple[TrackSource, Part], Track | None] = {}

    def reduce(self, wanted: Sequence[Wanted]) -> Steps[list[Reduced]]:
        results = [Reduced() for _ in wanted]
        tracks: dict[Binding, list[tuple[int, Part, Track]]] = {}
        for i, want in enumerate(wanted):
            parts = self._parts(want, results[i])
            tracks.setdefault(want.source.binding, []).extend((i, *part) for part in parts)
            yield 0.03 * i / len(wanted)

        items: list[tuple[int, Reducible]] = []
        for binding, own in tracks.items():
            for _ in self._add_figure(binding, own, wanted, items):
                yield 0.03
        reducing = reduce([item for _, item in items], self._options, self._force)
        outcomes = yield from portion(reducing, 0.03, 1)

        for (i, item), outcome in zip(items, outcomes, strict=True):
            if item.part == "rotation":
                results[i].rotation = outcome
            elif isinstance(outcome, Refusal):
                results[i].other_refusals.append(_about(item.part, outcome))
            elif wanted[i].other_closer:  # every channel, to write over the looser fit
                results[i].other_curves[item.part] = outcome.curves
            elif outcome.keys_after < outcome.keys_before:
                pairs = zip(outcome.curves, item.track.curves, strict=True)
                results[i].other_curves[item.part] = [None if c is old else c for c, old in pairs]
        return results

    @cached_property
    def _usual_size(self) -> float:
        """What a share of the rig refers to for an object: the largest rig, or else one unit."""
        rigs = (obj for obj in bpy.data.objects if obj.users_scene and _is_rig(obj))
        return max((skeletons.read_skeleton(rig).size for rig in rigs), default=0.0) or 1.0

    def _parts(self, want: Wanted, result: Reduced) -> Iterator[tuple[Part, Track]]:
        """The tracks to reduce for one bone."""
        source = want.source
        if want.track:
            yield "rotation", want.track
        for part in OTHER_PARTS if self._location_scale and not source.delta else ():
            if (source, part) not in self._vectors:
                found = _vector_track(source.binding, source.rotator, part, read.EVERYTHING)
                self._vectors[source, part] = found
            track = self._vectors[source, part]
            if track is None or all(len(curve.keys["co"]) < 3 for curve in track.keyed):
                continue
            if any(map(is_locked, source.clip.channels(source.rotator.prefix, part).values())):
                result.other_refusals.append(_about(part, locked_curves()))
            else:
                retimed = bool(want.track and want.track.retimed)
                yield part, replace(track, retimed=retimed, closer=want.other_closer)

    def _add_figure(
        self,
        binding: Binding,
        tracks: list[tuple[int, Part, Track]],
        wanted: Sequence[Wanted],
        items: list[tuple[int, Reducible]],
    ) -> Iterator[None]:
        """Add one clip's tracks to `items`, with the figure that they move."""
        if not tracks:
            return
        if binding.obj not in self._rigs:
            self._rigs[binding.obj] = _Rig.of(binding.obj)
        rig = self._rigs[binding.obj]
        damaged = damage([track for _, _, track in tracks])
        # A delta rotation comes on top of the object's own, and is only held to the tolerance.
        placed = {
            n: (rig.bones[wanted[i].source.rotator], part, track)
            for n, (i, part, track) in enumerate(tracks)
            if n not in damaged and not wanted[i].source.delta
        }
        if placed and binding not in self._figures:
            limits, frames = self._options.scene_limits, _frames(t for *_, t in placed.values())
            figure = Figure(
                rig.skeleton,
                frames,
                limits.turn,
                limits.distance.in_units(rig.size or self._usual_size),
            )
            self._figures[binding] = figure
            yield from _set_other_motion(figure, rig, binding, {p[:2] for p in placed.values()})
        for bone, part, track in placed.values():
            self._figures[binding].set_track(bone, part, track, is_reduced=True)
            yield
        if placed:
            yield from self._figures[binding].survey()

        for n, (i, part, track) in enumerate(tracks):
            item = Reducible(
                track,
                wanted[i].mode,
                part,
                wanted[i].spans,
                size=max(binding.obj.dimensions[:]) or 1.0,
            )
            if part != "rotation":
                item = replace(
                    item, mode=track.mode, spans=EVERYWHERE if item.spans is None else item.spans
                )
            if n in placed:
                item = replace(item, figure=self._figures[binding], bone=placed[n][0])
            items.append((i, item))


def without_rotation(actions: ActionIndex, rotators: Iterable[Rotator]) -> Iterator[TrackSource]:
    """Where these bones have location or scale curves, but no rotation that plays."""
    for rotator in rotators:
        for binding in actions.played_by(rotator.obj):
            if any(binding.clip.channels(rotator.prefix, part) for part in OTHER_PARTS):
                source = TrackSource(binding, rotator, delta=False)
                if not source.fcurves:
                    yield source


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


def _is_rig(obj: Object) -> bool:
    return bool(obj.pose) and isinstance(obj.data, Armature)


def _frames(tracks: Iterable[Track]) -> Times:
    """The whole frames on which any of the tracks has keys or lies between them."""
    ranges = {track.key_range for track in tracks}
    each = (np.arange(np.floor(a), min(np.ceil(b), a + MAX_FRAMES) + 1) for a, b in ranges)
    return np.unique(np.concatenate(list(each)))


def _set_other_motion(
    figure: Figure, rig: _Rig, binding: Binding, reduced: set[tuple[int, Part]]
) -> Iterator[None]:
    """What is not being reduced still decides where the bones are, and so how far each reaches."""
    for rotator, bone in rig.bones.items():
        figure.set_pose(bone, rig.stored[bone])
        if rotator.prefix not in binding.clip.transforms:
            continue
        for part in (part for part in ("rotation", *OTHER_PARTS) if (bone, part) not in reduced):
            if part == "rotation":
                source = TrackSource(binding, rotator, delta=False)
                channels = source.channels[source.mode]
                track = _track(source.mode, channels, rotator.stored(source.mode), read.MOTION)
            else:
                track = _vector_track(binding, rotator, part, read.MOTION)
            if track and not damage([track]):
                figure.set_track(bone, part, track, is_reduced=False)
        yield


def _vector_track(
    binding: Binding, rotator: Rotator, part: Part, detail: tuple[str, ...]
) -> Track | None:
    """A location or a scale, as a track of three channels."""
    channels = read.playing(binding.clip.channels(rotator.prefix, part), "XYZ")
    return _track("XYZ", channels, getattr(rotator.holder, part)[:], detail)


def _track(
    mode: Mode, channels: Channels, stored: Sequence[float], detail: tuple[str, ...]
) -> Track | None:
    curves = [
        read.read_curve(channels[i], detail) if i in channels else None for i in range(len(stored))
    ]
    return Track(mode, curves, stored) if channels else None


def locked_curves() -> Refusal:
    return Refusal("locked", "its curves are locked", "Unlock them in the channel list")


def _about(part: Part, refusal: Refusal) -> Refusal:
    return Refusal(refusal.cause, f"its {part} keeps its keys: {refusal.reason}", refusal.advice)
