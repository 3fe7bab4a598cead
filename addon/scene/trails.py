"""Where a bone's tip travels, composed from the keys of the bone and of all that carry it.

The scene is never played for this, so the user's frame and pose are safe. What only playing can
tell (constraints, IK and drivers) is taken from the current frame, and held throughout.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np
from bpy.types import Bone, Object, PoseBone
from mathutils import Matrix

from ...core.arrays import Array, Times
from ...core.rotation import matrix, modes
from . import drivers
from .clips import TRANSFORM_PROPERTIES
from .keyed_values import KeyedValues
from .rotators import PROPERTIES, Holder, Rotator, property_of

Matrices = Array  # (times, 4, 4), or (1, 4, 4) for what does not move
PER_FRAME = 4  # samples: a flip between neighbouring frames shows only between them
SAME_PLACE = 1e-3


class Link(NamedTuple):
    """A bone or an object, in the space of the link before it."""

    obj: str
    bone: str | None
    local: Matrices
    is_held: bool  # more than its keys has a say in where it is


@dataclass(frozen=True)
class Trail:
    """It names what it is about, and so outlives an undo."""

    times: Times
    links: list[Link]  # from the root
    length: float  # from the last link's origin to the tip, along its Y axis

    @property
    def moves(self) -> bool:
        return any(len(link.local) > 1 for link in self.links)

    @property
    def is_exact(self) -> bool:
        return not any(link.is_held for link in self.links)

    def between(self, start: float, end: float) -> "Trail":
        part = slice(np.searchsorted(self.times, start), np.searchsorted(self.times, end, "right"))
        links = [k._replace(local=k.local[part]) if len(k.local) > 1 else k for k in self.links]
        return replace(self, times=self.times[part], links=links)

    def followed_by(self, later: "Trail") -> "Trail":
        """Both must have been read with nothing changed in between."""
        links = [
            a._replace(local=np.concatenate([a.local, b.local])) if len(a.local) > 1 else a
            for a, b in zip(self.links, later.links, strict=True)
        ]
        return replace(self, times=np.r_[self.times, later.times], links=links)

    def corrections(self, holder: Holder, now: float) -> dict[int, Array]:
        """For each held link, what takes it from where its keys put it to where it is now."""
        at = int(np.abs(self.times - now).argmin())
        found = {}
        for place, (link, actual) in enumerate(zip(self.links, chain_of(holder), strict=False)):
            if link.is_held:
                keyed = Matrix(link.local[min(at, len(link.local) - 1)].tolist())
                found[place] = np.array(keyed.inverted_safe() @ _actual_local(actual))
        return found

    def tips(self, corrections: dict[int, Array]) -> Array:
        """(times, 3), in the world."""
        points = np.tile([0, self.length, 0, 1.0], (len(self.times), 1))
        for place in reversed(range(len(self.links))):
            if place in corrections:
                points = points @ corrections[place].T
            points = matrix.rotate(self.links[place].local, points)
        return points[:, :3]


def times_between(first: int, last: int) -> Times:
    return np.arange(first * PER_FRAME, last * PER_FRAME + 1) / PER_FRAME


def read_trail(holder: Holder, times: Times) -> Trail:
    links, keyed = [], {}
    pose = np.eye(4)[None]  # of the last bone, in its rig's space
    for rotator in map(Rotator, chain_of(holder)):
        obj, own = rotator.obj, rotator.holder
        if obj not in keyed:
            keyed[obj], driven = KeyedValues(obj, times), _driven(obj)
        local = _local(own, _basis(keyed[obj], rotator), pose)
        pose = pose @ local if isinstance(own, PoseBone) else np.eye(4)[None]
        is_held = rotator.prefix in driven or _is_constrained(own)
        links.append(Link(obj.name, rotator.bone, local, is_held))
    return Trail(times, links, _length(holder))


def chain_of(holder: Holder) -> list[Holder]:
    """All that carry it, from the root, and then the holder itself."""
    chain = [holder]
    while (carrier := _carrier(chain[-1])) and carrier not in chain:
        chain.append(carrier)
    return chain[::-1]


def _carrier(holder: Holder) -> Holder | None:
    if isinstance(holder, PoseBone):
        return holder.parent or _rig_of(holder)
    parent = holder.parent
    if parent and parent.pose and holder.parent_type == "BONE":
        return parent.pose.bones.get(holder.parent_bone) or parent
    return parent


def _length(holder: Holder) -> float:
    """An object is given a tip at about its edge, or it could turn without drawing anything."""
    if isinstance(holder, PoseBone):
        return holder.bone.length
    return float(np.abs(np.array(holder.bound_box)).max()) or holder.empty_display_size


def _basis(keyed: KeyedValues, rotator: Rotator) -> Matrices:
    """Its own transform, as `matrix_basis` would be at each time."""

    def turn(name: str) -> Array:
        return matrix.from_quaternion(modes.as_quaternion(keyed.of(rotator, name), rotator.mode))

    location, scale = keyed.of(rotator, "location"), keyed.of(rotator, "scale")
    axes = turn(property_of(rotator.mode))
    if isinstance(holder := rotator.holder, Object):
        location, scale = location + holder.delta_location[:], scale * holder.delta_scale[:]
        if (delta := property_of(rotator.mode, delta=True)) in PROPERTIES:
            axes = turn(delta) @ axes
    elif holder.bone.use_connect:
        location = np.zeros((1, 3))
    basis = np.tile(np.eye(4), (max(len(location), len(axes), len(scale)), 1, 1))
    basis[:, :3, :3], basis[:, :3, 3] = axes * scale[:, None], location
    return basis


def _local(holder: Holder, basis: Matrices, parent_pose: Matrices) -> Matrices:
    if isinstance(holder, Object):
        carrier = _carrier(holder)
        offset = holder.matrix_parent_inverse if carrier else Matrix()
        if isinstance(carrier, PoseBone):  # an object hangs from the tail
            offset = Matrix.Translation((0, carrier.bone.length, 0)) @ offset
        return np.array(offset) @ basis
    bone = holder.bone
    parent_rest = bone.parent.matrix_local if bone.parent else Matrix()
    if bone.use_inherit_rotation and bone.inherit_scale == "FULL" and bone.use_local_location:
        return np.array(parent_rest.inverted_safe() @ bone.matrix_local) @ basis
    pairs = zip(*(part.tolist() for part in np.broadcast_arrays(basis, parent_pose)), strict=True)
    return np.array([_inheriting_less(bone, parent_rest, Matrix(a), Matrix(b)) for a, b in pairs])


def _inheriting_less(bone: Bone, parent_rest: Matrix, basis: Matrix, parent: Matrix) -> Array:
    """Blender knows what a bone does that takes only part of its parent's transform."""
    pose = bone.convert_local_to_pose(
        basis, bone.matrix_local, parent_matrix=parent, parent_matrix_local=parent_rest
    )
    return np.array(parent.inverted_safe() @ pose)


def _actual_local(holder: Holder) -> Matrix:
    """Where it is on the current frame, in the space of what carries it."""
    carrier = _carrier(holder)
    return (_in_world(carrier).inverted_safe() if carrier else Matrix()) @ _in_world(holder)


def _in_world(holder: Holder) -> Matrix:
    if isinstance(holder, PoseBone):
        return _rig_of(holder).matrix_world @ holder.matrix
    return holder.matrix_world


def _rig_of(bone: PoseBone) -> Object:
    return cast("Object", bone.id_data)


def _driven(obj: Object) -> set[str]:
    """The paths of the bones whose transform has a driver; "" for the object."""
    paths = (curve.data_path.rpartition(".") for curve in drivers.drivers_on(obj) if not curve.mute)
    return {prefix for prefix, _, name in paths if name in TRANSFORM_PROPERTIES}


def _is_constrained(holder: Holder) -> bool:
    """By a constraint of its own, or by anything that has moved it on the current frame."""
    if any(constraint.enabled and constraint.influence > 0 for constraint in holder.constraints):
        return True
    parent = holder.parent.matrix if isinstance(holder, PoseBone) and holder.parent else Matrix()
    basis = np.array(holder.matrix_basis)
    if isinstance(holder, PoseBone) and holder.bone.use_connect:
        basis[:3, 3] = 0
    expected = _local(holder, basis[None], np.array(parent)[None])[0]
    return not np.allclose(expected, np.array(_actual_local(holder)), SAME_PLACE, SAME_PLACE)
