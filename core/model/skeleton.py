"""A rig's bones without Blender: where local poses put them, and how far two posings differ.

A bone's place in the world is its parent's place, then its rest transform, then its own pose.
Blender does exactly that unless a constraint or an unusual inherit setting is at work.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices, Mask, Poses

CHUNK = 2048  # frames composed at once: few enough to stay in the processor's cache
NO_PARENT = -1
NO_LENGTH = 1e-6  # an axis scaled to less than this has no direction

NO_MOVE, NO_TURN, NO_SCALE = np.zeros(3), np.array([1.0, 0.0, 0.0, 0.0]), np.ones(3)


class LocalPose(NamedTuple):
    """A bone's own transform. Each part is one row for all frames, or a row for each frame."""

    location: Array = NO_MOVE  # (3,) or (frames, 3)
    rotation: Poses = NO_TURN  # (4,) or (frames, 4)
    scale: Array = NO_SCALE  # (3,) or (frames, 3)

    def on(self, frames: slice | Indices) -> "LocalPose":
        return LocalPose(*(part if part.ndim == 1 else part[frames] for part in self))


# Local poses by bone index, all on the same frames. A bone that is left out is at rest.
Posing = Mapping[int, LocalPose]
AT_REST = LocalPose()


class Placement(NamedTuple):
    """Where a bone is in the world. Frames come last, and there is one if the bone is still."""

    axes: Array  # (3 world coordinates, 3 bone axes, frames), with the bone's scale in them
    head: Array  # (3, frames)

    def point(self, along: float) -> Array:
        """The point that far along the bone, (3, frames): its tail, given its length."""
        return self.head + along * self.axes[:, 1]


Places = Sequence[Placement] | Mapping[int, Placement]  # by bone index


class Difference(NamedTuple):
    """How far each bone is from where it was. Both are (bones, frames)."""

    turn: Array  # radians
    move: Array  # world units: the most that its head or tail has moved, or scaling has swollen it


@dataclass(eq=False)
class Skeleton:
    """One rig at rest. Bones are numbered so that parents come before their children."""

    names: list[str]
    parents: Indices  # NO_PARENT for a root
    rest: Array  # (bones, 4, 4): each bone in its parent's space, or a root in the rig's
    lengths: Array
    deform: Mask
    connected: Mask  # such a bone ignores its location
    to_world: Array = field(default_factory=lambda: np.eye(3))  # the object's rotation and scale
    index: dict[str, int] = field(init=False)
    judged: Mask = field(init=False)  # the deform bones, or all if there are none
    size: float = field(init=False)  # the longest side of the box round those, in world units

    def __post_init__(self) -> None:
        if (self.parents >= np.arange(len(self.names))).any():
            raise ValueError("a skeleton lists each parent before its children")
        self.index = {name: bone for bone, name in enumerate(self.names)}
        self.judged = self.deform if self.deform.any() else np.ones(len(self.names), bool)
        ends = [
            place.point(along)
            for bone, place in enumerate(self.compose({}))
            if self.judged[bone]
            for along in (0.0, self.lengths[bone])
        ]
        self.size = float(np.ptp(np.hstack(ends), axis=1).max()) if ends else 0.0

    @classmethod
    def of_object(cls, to_world: Array) -> "Skeleton":
        """An object as one bone without length or name. `to_world` is its parent's."""
        no = np.zeros(1, bool)
        return cls([""], np.array([NO_PARENT]), np.eye(4)[None], np.zeros(1), no, no, to_world)

    def carrying(self, other: "Skeleton") -> "Skeleton":
        """This skeleton, with the other's roots as children of its last bone."""
        return Skeleton(
            self.names + other.names,
            np.r_[self.parents, other.parents + len(self.names)],
            np.concatenate([self.rest, other.rest]),
            np.r_[self.lengths, other.lengths],
            np.r_[self.deform, other.deform],
            np.r_[self.connected, other.connected],
            self.to_world,
        )

    def chain(self, bone: int) -> list[int]:
        """The bone and all that carry it, from the bone to its root."""
        found = []
        while bone != NO_PARENT:
            found.append(bone)
            bone = int(self.parents[bone])
        return found

    def below(self, marked: Mask) -> Mask:
        """The marked bones and all that they carry."""
        result = marked.copy()
        for bone, parent in enumerate(self.parents.tolist()):
            result[bone] |= parent != NO_PARENT and result[parent]
        return result

    def compose(self, posing: Posing) -> list[Placement]:
        """Every bone's place in the world. Pass a long posing through `chunks` first."""
        places: list[Placement] = []
        for bone in range(len(self.names)):
            places.append(self.place(bone, posing.get(bone, AT_REST), places))
        return places

    def carrier(self, bone: int, places: Places) -> Placement:
        """Where the bone's parent is among `places`; for a root, where the object is."""
        parent = int(self.parents[bone])
        if parent == NO_PARENT:
            return Placement(self.to_world[:, :, None], np.zeros((3, 1)))
        return places[parent]

    def place(self, bone: int, pose: LocalPose, places: Places) -> Placement:
        """One step of `compose`: `places` must hold the bone's parent."""
        carrier = self.carrier(bone, places)
        rest_axes, offset = self.rest[bone, :3, :3], self.rest[bone, :3, 3:]
        if not self.connected[bone]:
            offset = offset + rest_axes @ _frames_last(pose.location)
        axes = _rotation_matrices(_frames_last(pose.rotation)) * _frames_last(pose.scale)
        axes = (rest_axes @ axes.reshape(3, -1)).reshape(axes.shape)
        return Placement(
            np.einsum("ijf,jkf->ikf", carrier.axes, axes),
            carrier.head + np.einsum("ijf,jf->if", carrier.axes, offset),
        )

    def compare(self, before: Posing, after: Posing) -> Difference:
        """How far every bone differs on every frame. Pass long posings in `chunks`.

        A bone is not composed twice if both posings hold the very same LocalPose for its chain.
        """
        shape = len(self.names), max(frame_count(before), frame_count(after))
        result = Difference(np.zeros(shape), np.zeros(shape))
        changed = [before.get(bone) is not after.get(bone) for bone in range(len(self.names))]
        old = self.compose(before)
        new = list(old)
        for bone in np.flatnonzero(self.below(np.array(changed, bool))).tolist():
            new[bone] = self.place(bone, after.get(bone, AT_REST), new)
            result.turn[bone] = turn_between(old[bone], new[bone])
            move = move_between(old[bone], new[bone], self.lengths[bone])
            swell = _swell_between(old[bone], new[bone], self.lengths[bone] / 2)
            result.move[bone] = np.maximum(move, swell)
        return result


def frame_count(posing: Posing) -> int:
    """1 if nothing in it moves."""
    return max((len(p) for pose in posing.values() for p in pose if p.ndim == 2), default=1)


def chunks(count: int) -> list[slice]:
    return [slice(first, min(first + CHUNK, count)) for first in range(0, count, CHUNK)]


def turn_between(old: Placement, new: Placement) -> Array:
    """On each frame, the angle of the rotation that takes one set of axes to the other."""
    old_length, new_length = (np.sqrt(_squared(place.axes)) for place in (old, new))
    chord = old.axes / np.maximum(old_length, 1e-300) - new.axes / np.maximum(new_length, 1e-300)
    squared = _squared(chord) * (old_length > NO_LENGTH)
    # The three chords add up, in squares, to 8 sin²(angle / 2). Under shear one can be most of it.
    squared = np.maximum(squared.sum(axis=0) / 2, squared.max(axis=0))
    return np.asarray(2 * np.arcsin(np.minimum(np.sqrt(squared) / 2, 1)))


def move_between(old: Placement, new: Placement, length: float) -> Array:
    """On each frame, the further of the head's move and the tail's."""
    head, tail = old.head - new.head, old.point(length) - new.point(length)
    return np.asarray(np.sqrt(np.maximum(_squared(head), _squared(tail))))


def _swell_between(old: Placement, new: Placement, radius: float) -> Array:
    """On each frame, how far a change of scale moves a skin that is this far from the bone."""
    growth = np.sqrt(_squared(old.axes)) - np.sqrt(_squared(new.axes))
    return np.asarray(np.abs(growth).max(axis=0) * radius)


def _squared(vectors: Array) -> Array:
    """Squared lengths of vectors that run along the first axis."""
    return np.asarray(np.einsum("i...,i...->...", vectors, vectors))


def _frames_last(part: Array) -> Array:
    return part[:, None] if part.ndim == 1 else np.ascontiguousarray(part.T)


def _rotation_matrices(unit: Array) -> Array:
    """(3, 3, frames) from (4, frames). With frames last, each step runs over one long row."""
    w, x, y, z = unit * np.sqrt(2)
    xx, yy, zz = x * x, y * y, z * z
    xy, xz, yz = x * y, x * z, y * z
    wx, wy, wz = w * x, w * y, w * z
    return np.array(
        [
            [1 - yy - zz, xy - wz, xz + wy],
            [xy + wz, 1 - xx - zz, yz - wx],
            [xz - wy, yz + wx, 1 - xx - yy],
        ]
    )
