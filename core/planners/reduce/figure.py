"""Shares the scene's limits among the bones of a chain, and checks the result by composing it.

A bone's error moves all that it carries, by its angle times their distance, so a hip may be off
far less than a finger. Errors along a chain seldom line up, and so each bone is first given more
than its even share. The few frames on which they do line up are then found and fitted closer.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from ...arrays import Array, Indices, Mask, Times
from ...model.skeleton import AT_REST, NO_PARENT, LocalPose, Skeleton, chunks, on_frames
from ...model.track import Track, TrackSet

Part = Literal["location", "rotation", "scale"]

# With n errors along a chain, each gets this much of the limit divided by √n.
DISTANCE_SHARE = 1.2
TURN_SHARE = 1.3
MARGIN = 0.98  # Blender composes in float32


class Reach(NamedTuple):
    """Where all that a bone carries lies, seen from its head. Frames come last."""

    axis: Array  # (3, frames): towards the furthest point, in the bone's own space
    along: Array  # how far that point is, in world units
    across: Array  # how far any point is from the axis
    stretch: Array  # world units to one unit of the bone's location


class Figure:
    """One rig playing one clip: its local poses on `frames`, as they were and as they will be."""

    def __init__(self, skeleton: Skeleton, frames: Times, turn: float, distance: float) -> None:
        self.skeleton, self.frames = skeleton, frames
        self._turn, self._distance = turn * MARGIN, distance * MARGIN
        self._before: dict[int, LocalPose] = {}
        self._after: dict[int, LocalPose] = {}
        self._erring: set[tuple[int, Part]] = set()
        self._reach = np.empty((0, 6, 0), np.float32)
        self._errors_in_chain = np.ones(len(skeleton.names))
        self._excess = np.zeros((len(skeleton.names), len(frames)), np.float32)
        self._changed = np.zeros(len(frames), bool)

    def set_pose(self, bone: int, pose: LocalPose) -> None:
        """What the bone does wherever no track says otherwise."""
        self._before[bone] = self._after[bone] = pose

    def set_track(self, bone: int, part: Part, track: Track, is_reduced: bool) -> None:
        """The motion to keep. A location or scale comes as a track of three plain channels."""
        played = TrackSet([track])
        moves = not played.curves.still.all()
        time = np.clip(self.frames if moves else self.frames[:1], *track.key_range)
        rows = played.poses(0, time) if part == "rotation" else played.values(0, time)
        for posing in (self._before, self._after):
            posing[bone] = posing.get(bone, AT_REST)._replace(**{part: rows if moves else rows[0]})
        if moves and is_reduced:
            self._after[bone] = self._after[bone]._replace(**{part: rows.copy()})
            self._erring.add((bone, part))

    def survey(self) -> Iterator[None]:
        """Find each bone's reach and share, once all tracks are set."""
        skeleton = self.skeleton
        carried: list[list[int]] = [[] for _ in skeleton.names]
        for bone in range(len(carried)):
            for above in skeleton.chain(bone):
                carried[above].append(bone)
        self._errors_in_chain = self._count_errors(carried)
        self._reach = np.zeros((len(carried), 6, len(self.frames)), np.float32)
        for frames in chunks(len(self.frames)):
            places = skeleton.compose(on_frames(self._before, frames))
            ends = np.empty((len(places), 2, 3, frames.stop - frames.start))
            for bone, place in enumerate(places):
                ends[bone, 0], ends[bone, 1] = place.head, place.point(skeleton.lengths[bone])
            for bone in {bone for bone, _ in self._erring}:
                parent = skeleton.parents[bone]
                carrier = (
                    places[parent].axes if parent != NO_PARENT else skeleton.to_world[..., None]
                )
                offsets = ends[carried[bone]].reshape(-1, *ends.shape[2:]) - places[bone].head
                self._reach[bone, :5, frames] = _reach(offsets, places[bone].axes)
                self._reach[bone, 5, frames] = np.linalg.norm(carrier, axis=0).max(axis=0)
            yield

    def _count_errors(self, carried: list[list[int]]) -> Array:
        """For each bone, the most reduced tracks on any chain through it."""
        count = np.bincount([bone for bone, _ in self._erring], minlength=len(carried))
        for bone, parent in enumerate(self.skeleton.parents.tolist()):
            count[bone] += count[parent] if parent != NO_PARENT else 0
        return np.array([max(count[bones].max(), 1) for bones in carried], np.float64)

    def shares(self, bone: int) -> tuple[float, float]:
        """How far one track of this bone may turn and move anything, for a start."""
        root = float(np.sqrt(self._errors_in_chain[bone]))
        turn, distance = min(TURN_SHARE / root, 1), min(DISTANCE_SHARE / root, 1)
        return self._turn * turn, self._distance * distance

    def reach(self, bone: int, time: Times) -> Reach:
        rows = np.nan_to_num(self._reach[bone][:, self._nearest(time)])
        return Reach(rows[:3], *rows[3:])

    def record(self, bone: int, part: Part, time: Times, rows: Array) -> None:
        """What the reduced curves play at these times."""
        if (bone, part) in self._erring:
            frame, known = self._frames_at(time)
            after, rows = getattr(self._after[bone], part), rows[known]
            self._changed[frame] |= (after[frame] != rows).any(axis=1)
            after[frame] = rows

    def compose(self) -> Iterator[None]:
        """Bring `excess` up to date, on the frames that `record` has changed."""
        changed, parents = np.flatnonzero(self._changed), self.skeleton.parents.tolist()
        self._changed[:] = False
        for chunk in chunks(len(changed)):
            frames = changed[chunk]
            posings = on_frames(self._before, frames), on_frames(self._after, frames)
            turn, move = self.skeleton.compare(*posings)
            excess = np.nan_to_num(np.maximum(turn / self._turn, move / self._distance))
            for bone in reversed(range(len(parents))):
                if parents[bone] != NO_PARENT:
                    np.maximum(excess[parents[bone]], excess[bone], out=excess[parents[bone]])
            self._excess[:, frames] = excess
            yield

    def excess(self, bone: int, time: Times) -> Array:
        """The worst error of the bone and all that it carries, as a share of the limits."""
        frame, known = self._frames_at(time)
        result = np.zeros(len(time))
        result[known] = self._excess[bone, frame]
        return result

    def _nearest(self, time: Times) -> Indices:
        return np.minimum(np.searchsorted(self.frames, time - 0.5), len(self.frames) - 1)

    def _frames_at(self, time: Times) -> tuple[Indices, Mask]:
        """The frames that these times are on, and which of the times are on one."""
        frame = self._nearest(time)
        known = np.abs(self.frames[frame] - time) < 1e-3
        return frame[known], known


def _reach(offsets: Array, axes: Array) -> Array:
    """The first five rows of a Reach, from points (n, 3, frames) relative to the bone's head."""
    squared = np.einsum("nif,nif->nf", offsets, offsets)
    furthest = np.take_along_axis(offsets, squared.argmax(axis=0)[None, None], axis=0)[0]
    along = np.sqrt(squared.max(axis=0))
    direction = furthest / np.maximum(along, 1e-30)
    across = (squared - np.einsum("nif,if->nf", offsets, direction) ** 2).max(axis=0)
    own = (axes * direction[:, None]).sum(axis=0) / np.maximum(np.linalg.norm(axes, axis=0), 1e-30)
    own /= np.maximum(np.linalg.norm(own, axis=0), 1e-30)
    return np.vstack([own, along, np.sqrt(np.maximum(across, 0))])
