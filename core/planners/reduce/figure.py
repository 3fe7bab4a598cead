"""Shares the scene's limits among the bones of a chain, and checks the result by composing it.

A bone's error moves all that it carries, by its angle times their distance, so a hip may be off
far less than a finger. Errors along a chain seldom line up, and so each bone is first given more
than its even share. The few frames on which they do line up are then found and fitted closer.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from ...arrays import Array, Indices, Mask, Times
from ...model.skeleton import (
    AT_REST,
    NO_PARENT,
    LocalPose,
    Placement,
    Skeleton,
    chunks,
    move_between,
    turn_between,
)
from ...model.track import Track, TrackSet

Part = Literal["location", "rotation", "scale"]

# With n errors along a chain, each gets this much of the limit divided by √n.
DISTANCE_SHARE = 1.2
TURN_SHARE = 1.3
MARGIN = 0.98  # Blender composes in float32
BONES_PER_STEP = 50


class Reach(NamedTuple):
    """Where all that a bone carries lies, seen from its head. Frames come last."""

    axis: Array  # (3, frames): towards the furthest point, in the bone's own space
    along: Array  # how far that point is, in world units
    across: Array  # how far any point is from the axis
    stretch: Array  # world units to one unit of the bone's location


class Figure:
    """One rig playing one clip: its local poses on `frames`, as they were and as they will be.

    Set its poses and tracks, and `survey` it. While reducing, `record` what the new curves play,
    `compose`, and ask for the `excess`. Methods that yield do so to let a job draw or cancel.
    """

    def __init__(self, skeleton: Skeleton, frames: Times, turn: float, distance: float) -> None:
        """`turn` (radians) and `distance` (world units) are the limits for every bone."""
        self.skeleton, self.frames = skeleton, frames
        self._turn, self._distance = turn * MARGIN, distance * MARGIN
        self._before: dict[int, LocalPose] = {}
        self._after: dict[int, LocalPose] = {}
        self._reduced: set[tuple[int, Part]] = set()  # the tracks that move, and so will be off
        self._changed = np.zeros(len(frames), bool)  # the frames that need composing
        # By the bones of those tracks:
        self._carried: dict[int, list[int]] = {}  # the bone itself, and all below it
        self._errors_in_chain: dict[int, int] = {}  # the most reduced tracks on a chain through it
        self._reach: dict[int, Array] = {}  # (6, frames): the rows of a Reach
        self._excess: dict[int, Array] = {}
        # A control rig has thousands of bones, and most have nothing to do with one clip.
        self._involved: list[int] = []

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
            self._reduced.add((bone, part))

    def survey(self) -> Iterator[None]:
        """Find the share and the reach of each bone that has a reduced track, once all are set."""
        self._trace_chains()
        for bone in self._carried:
            self._reach[bone] = np.zeros((6, len(self.frames)), np.float32)
            self._excess[bone] = np.zeros(len(self.frames), np.float32)
        for frames in chunks(len(self.frames)) if self._carried else ():
            places: dict[int, Placement] = {}
            yield from self._place(self._before, frames, places)
            ends = np.empty((len(places), 2, 3, frames.stop - frames.start))
            for row, (bone, place) in zip(ends, places.items(), strict=True):
                row[0], row[1] = place.head, place.point(self.skeleton.lengths[bone])
            for bone in self._carried:
                carried = ends[np.searchsorted(self._involved, self._carried[bone])]
                offsets = carried.reshape(-1, *ends.shape[2:]) - places[bone].head
                carrier = self.skeleton.carrier(bone, places)
                self._reach[bone][:5, frames] = _reach(offsets, places[bone].axes)
                self._reach[bone][5, frames] = np.linalg.norm(carrier.axes, axis=0).max(axis=0)
                yield

    def shares(self, bone: int) -> tuple[float, float]:
        """How far one track of this bone may turn and move anything, for a start."""
        root = float(np.sqrt(self._errors_in_chain.get(bone, 1)))
        turn, distance = min(TURN_SHARE / root, 1), min(DISTANCE_SHARE / root, 1)
        return self._turn * turn, self._distance * distance

    def reach(self, bone: int, time: Times) -> Reach:
        """All zero for a bone whose tracks are still: they keep their value, whatever it moves."""
        rows = np.zeros((6, len(time)), np.float32)
        if bone in self._reach:
            rows = np.nan_to_num(self._reach[bone][:, self._nearest(time)])
        return Reach(rows[:3], *rows[3:])

    def record(self, bone: int, part: Part, time: Times, rows: Array) -> None:
        """What the reduced curves play at these times."""
        if (bone, part) in self._reduced:
            frame, known = self._frames_at(time)
            after, rows = getattr(self._after[bone], part), rows[known]
            self._changed[frame] |= (after[frame] != rows).any(axis=1)
            after[frame] = rows

    def compose(self) -> Iterator[None]:
        """Bring `excess` up to date, on the frames that `record` has changed."""
        changed = np.flatnonzero(self._changed)
        self._changed[:] = False
        for frames in (changed[chunk] for chunk in chunks(len(changed))):
            old: dict[int, Placement] = {}
            new: dict[int, Placement] = {}
            yield from self._place(self._before, frames, old)
            yield from self._place(self._after, frames, new)
            worst: dict[int, Array] = {}  # of each bone's children, until its own turn comes
            for done, bone in enumerate(reversed(self._involved), start=1):
                turn = turn_between(old[bone], new[bone]) / self._turn
                move = move_between(old[bone], new[bone], self.skeleton.lengths[bone])
                excess = np.fmax(np.fmax(turn, move / self._distance), worst.get(bone, 0))
                parent = int(self.skeleton.parents[bone])
                worst[parent] = np.maximum(excess, worst.get(parent, 0))
                if bone in self._excess:
                    self._excess[bone][frames] = excess
                if done % BONES_PER_STEP == 0:
                    yield
            yield

    def excess(self, bone: int, time: Times) -> Array:
        """The worst error of the bone and all that it carries, as a share of the limits."""
        result = np.zeros(len(time))
        if bone in self._excess:
            frame, known = self._frames_at(time)
            result[known] = self._excess[bone][frame]
        return result

    def _trace_chains(self) -> None:
        parents = self.skeleton.parents.tolist()
        tracks = np.bincount([bone for bone, _ in self._reduced], minlength=len(parents)).tolist()
        self._carried = {bone: [] for bone, count in enumerate(tracks) if count}
        above: dict[int, list[int]] = {NO_PARENT: []}  # the reduced bones on each bone's chain
        for bone, parent in enumerate(parents):
            above[bone] = [*above[parent], bone] if tracks[bone] else above[parent]
            errors = sum(tracks[carrier] for carrier in above[bone])
            for carrier in above[bone]:
                self._carried[carrier].append(bone)
                self._errors_in_chain[carrier] = max(self._errors_in_chain.get(carrier, 0), errors)
        chains = (self.skeleton.chain(bone) for bone in self._carried)
        self._involved = sorted(set[int]().union(*chains, *self._carried.values()))

    def _place(
        self, posing: dict[int, LocalPose], frames: slice | Indices, places: dict[int, Placement]
    ) -> Iterator[None]:
        """Fill `places` with where the involved bones are on these frames."""
        for done, bone in enumerate(self._involved, start=1):
            places[bone] = self.skeleton.place(bone, posing.get(bone, AT_REST).on(frames), places)
            if done % BONES_PER_STEP == 0:
                yield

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
