"""The observer for a rig whose bones move nothing but their children: `core` composes them."""

from collections.abc import Iterable, Sequence
from math import ceil, floor, radians

import numpy as np
from bpy.types import Object

from ...core.arrays import Array, Indices, Times
from ...core.model.problems import Refusal
from ...core.model.skeleton import CHUNK, Skeleton
from ...core.model.track import MAX_FRAMES, Track
from ...core.proof.clip_motion import ClipMotion, VectorCurves
from ...core.steps import Steps
from ..pipeline.draft import Draft
from ..pipeline.plan import Change, TrackEdit
from ..scene import read, skeletons
from ..scene.bindings import ActionIndex, Binding
from ..scene.clips import plays
from ..scene.read import TrackSource
from ..scene.rotators import Rotator, bones_of
from .subjects import Measure, Part, Play, Subject

# With every curve this close, as when a capture keeps its keys, the errors are simply added up.
EXACT = radians(0.0005)


class Composed:
    chunk = CHUNK

    def __init__(
        self, actions: ActionIndex, rig: Object, skeleton: Skeleton, changes: Sequence[Change]
    ) -> None:
        self._actions, self._rig, self._skeleton = actions, rig, skeleton
        self._judged = np.flatnonzero(skeleton.judged)
        names = [skeleton.names[bone] for bone in self._judged]
        sizes: dict[Measure, float] = {"turn": 1.0, "move": skeleton.size or 1.0}
        self.subjects = [
            Subject(Part(rig, name, "world"), measure, f"{rig.name} / {name}", size)
            for measure, size in sizes.items()
            for name in names
        ]
        self._edits: dict[Binding, dict[int, tuple[TrackSource, TrackEdit]]] = {}
        for change in changes:
            for source, edit in change.edits.items():
                if (edit.rewrites or edit.vector_curves) and change.rotator.bone:
                    bone = skeleton.index[change.rotator.bone]
                    self._edits.setdefault(source.binding, {})[bone] = source, edit
        self.plays = [Play(self._frames(binding), solo={rig: binding}) for binding in self._edits]
        self._rotators = {skeleton.index[bone.name]: Rotator(bone) for bone in bones_of(rig)}
        self._stored = {b: skeletons.stored_pose(r.holder) for b, r in self._rotators.items()}
        self._tracks: dict[Binding, dict[int, Track]] = {}
        self._old_vectors: dict[Binding, VectorCurves] = {}  # those that are edited
        self._draft: Draft | None = None
        self._loaded: tuple[Binding, ClipMotion, ClipMotion] | None = None

    def _frames(self, binding: Binding) -> Times:
        tracks = [edit.track for _, edit in self._edits[binding].values() if edit.track]
        ends = [frame for track in tracks for frame in track.key_range]
        if any(edit.vector_curves for _, edit in self._edits[binding].values()):
            ends += binding.clip.frame_range
        for track in tracks:
            if track.visible and not all(curve.is_plain for curve in track.keyed):
                ends += track.visible
        first, last = floor(min(ends)), ceil(max(ends))
        return np.arange(first, last + 1.0, 1 + (last - first) // MAX_FRAMES)

    def record(self) -> Steps[None]:
        """Most tracks have been read for the plan. Read the rest while they are as they were."""
        for done, (binding, edits) in enumerate(self._edits.items(), start=1):
            tracks = {bone: edit.track for bone, (_, edit) in edits.items() if edit.track}
            for bone, rotator in self._rotators.items():
                if bone not in tracks and rotator.prefix in binding.clip.rotations:
                    source = TrackSource(binding, rotator, delta=False)
                    try:
                        if source.fcurves:
                            tracks[bone] = source.read(self._actions, read.MOTION)
                    except Refusal:  # its stored pose carries the children just as well
                        continue
            self._tracks[binding] = tracks
            thinned = [bone for bone, (_, edit) in edits.items() if edit.vector_curves]
            self._old_vectors[binding] = self._vectors(binding, thinned)
            yield done / len(self._edits)

    def _vectors(self, binding: Binding, bones: Iterable[int]) -> VectorCurves:
        """These bones' location and scale curves, as they are in the file now."""
        return {
            (bone, name, axis): read.read_curve(fcurve)
            for bone in bones
            for name in ("location", "scale")
            for axis, fcurve in binding.clip.channels(self._rotators[bone].prefix, name).items()
            if axis < 3 and plays(fcurve)
        }

    def look_at(self, draft: Draft) -> None:
        self._draft, self._loaded = draft, None

    def close(self) -> None:
        self._draft = self._loaded = None

    def deviations(self, play: Play, index: Indices) -> Array:
        binding, draft = play.solo[self._rig], self._draft
        assert draft
        edits = {b: pair for b, pair in self._edits[binding].items() if draft.written_for(*pair)}
        errors = {bone: draft.error_of(*pair) for bone, pair in edits.items()}
        in_place = any(edit.in_place for _, edit in self._edits[binding].values())
        if max(errors.values(), default=0) < EXACT and not in_place:
            return np.tile(self._added_up(errors), (len(index), 1))
        if not self._loaded or self._loaded[0] is not binding:
            self._loaded = binding, *self._motions(binding, draft)
        _, old, changed = self._loaded
        with np.errstate(invalid="ignore", over="ignore"):  # a broken key elsewhere is not ours
            before = old.laid_over(self._stored, play.times[index])
            found = self._skeleton.compare(before, changed.laid_over(before, play.times[index]))
        amounts = np.concatenate([found.turn[self._judged], found.move[self._judged]]).T
        return np.broadcast_to(np.nan_to_num(amounts), (len(index), len(self.subjects)))

    def _motions(self, binding: Binding, draft: Draft) -> tuple[ClipMotion, ClipMotion]:
        """The clip as it was, and the part of it that the draft has written."""
        written = {bone: draft.written_for(*pair) for bone, pair in self._edits[binding].items()}
        tracks = {bone: found.track() for bone, found in written.items() if found}
        vectors, old_vectors = self._vectors(binding, self._rotators), self._old_vectors[binding]
        edited = {channel: vectors[channel] for channel in old_vectors}
        return ClipMotion(self._tracks[binding], vectors | old_vectors), ClipMotion(tracks, edited)

    def unsteadiness(self, play: Play, index: Indices) -> Array:
        return np.zeros(len(self.subjects))

    def _added_up(self, errors: dict[int, float]) -> Array:
        turn = np.zeros(len(self._skeleton.names) + 1)  # the last is a root's parent
        for bone, parent in enumerate(self._skeleton.parents.tolist()):
            turn[bone] = turn[parent] + errors.get(bone, 0.0)
        return np.r_[turn[self._judged], turn[self._judged] * self._skeleton.size]
