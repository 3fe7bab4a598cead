"""Reads a rig into a Skeleton, and says for which bones composing it is what Blender does."""

import numpy as np
from bpy.types import (
    Armature,
    Bone,
    Constraint,
    KinematicConstraint,
    Object,
    PoseBone,
    SplineIKConstraint,
)

from ...core.arrays import Array, Mask
from ...core.model.skeleton import NO_PARENT, LocalPose, Skeleton
from ...core.rotation import modes
from .rotators import property_of


def read_skeleton(rig: Object) -> Skeleton:
    """The rig at rest, turned and scaled as the object is on the current frame."""
    if not isinstance(rig.data, Armature):
        raise ValueError(f'"{rig.name}" is not an armature')
    bones = rig.data.bones[:]  # Blender lists each parent before its children
    index = {bone.name: i for i, bone in enumerate(bones)}
    parents = np.array([index[b.parent.name] if b.parent else NO_PARENT for b in bones], np.intp)
    return Skeleton(
        names=list(index),
        parents=parents,
        rest=np.array([_rest_in_parent(bone) for bone in bones]).reshape(-1, 4, 4),
        lengths=np.array([bone.length for bone in bones]),
        deform=np.array([bone.use_deform for bone in bones], bool),
        connected=np.array([bone.use_connect for bone in bones], bool),
        to_world=np.array(rig.matrix_world)[:3, :3],
    )


def _rest_in_parent(bone: Bone) -> Array:
    """Blender stores a head relative to the parent's tail."""
    rest = np.eye(4)
    rest[:3, :3], rest[:3, 3] = np.array(bone.matrix), np.array(bone.head)
    rest[1, 3] += bone.parent.length if bone.parent else 0.0
    return rest


def stored_pose(holder: PoseBone | Object) -> LocalPose:
    """What a bone or an object plays in the channels that have no curve."""
    mode = holder.rotation_mode
    rotation = modes.as_quaternion(np.array(getattr(holder, property_of(mode))), mode)
    return LocalPose(np.array(holder.location), rotation, np.array(holder.scale))


def composed_exactly(rig: Object, skeleton: Skeleton) -> Mask:
    """The bones that Blender places just as `skeleton.compose` does, given their local poses.

    Where those poses come from (actions, NLA or drivers) is the caller's concern.
    """
    differs = np.zeros(len(skeleton.names), bool)
    if not (rig.pose and isinstance(rig.data, Armature)) or rig.data.pose_position == "REST":
        return differs
    for pose_bone in rig.pose.bones:
        bone = skeleton.index[pose_bone.name]
        differs[bone] |= not _inherits_plainly(pose_bone.bone)
        for constraint in pose_bone.constraints:  # even a muted one: a key may turn it on
            differs[skeleton.chain(bone)[: bones_moved(constraint)]] = True
    return ~skeleton.below(differs)


def is_plain(rig: Object, skeleton: Skeleton) -> bool:
    """Whether composing is exactly what Blender does for the whole rig."""
    return bool(composed_exactly(rig, skeleton).all())


def _inherits_plainly(bone: Bone) -> bool:
    inherits = bone.use_inherit_rotation and bone.inherit_scale == "FULL"
    return (inherits or not bone.parent) and (bone.use_local_location or bone.use_connect)


def bones_moved(constraint: Constraint) -> int | None:
    """How many bones it moves, counting up from its owner. None: all the way to the root."""
    if isinstance(constraint, KinematicConstraint):
        above_owner = not constraint.use_tail
        return constraint.chain_count + above_owner if constraint.chain_count else None
    return constraint.chain_count if isinstance(constraint, SplineIKConstraint) else 1
