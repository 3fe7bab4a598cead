"""Decides what has to be played, what can be composed, and what its own curves already prove."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from bpy.types import ID, Collection, Object, Scene

from ...core.proof.movement import asks_blender, needs_its_fcurve
from ..pipeline.plan import Change
from ..pipeline.tracks import other_users
from ..scene import drivers, nla, read, skeletons
from ..scene.bindings import ActionIndex
from ..scene.clips import plays
from ..scene.read import TrackSource
from ..scene.rotators import Rotator, holders_of
from .composed import Composed
from .influence import can_read_anything, targets_of
from .played import Played

CONTAINERS = (Scene, Collection)  # being in one makes nothing depend on an object
PLAIN_PARENTS = ("OBJECT", "ARMATURE")  # such a child takes only its parent's own transform
SIMULATIONS = {"CLOTH", "SOFT_BODY", "FLUID", "DYNAMIC_PAINT", "PARTICLE_SYSTEM"}


@dataclass
class Observers:
    played: Played | None = None
    composed: list[Composed] = field(default_factory=list)
    isolated: list[Change] = field(default_factory=list)  # of objects that move nothing else
    simulated: list[Object] = field(default_factory=list)  # moved by a simulation: not watched


def rotators_moved(actions: ActionIndex, change: Change) -> Iterator[Rotator]:
    """The change's rotator, and those that play the same curves if they are edited in place."""
    yield change.rotator
    for source, edit in change.edits.items():
        if edit.in_place:
            yield from (other.rotator for other in other_users(actions, source))


def choose(actions: ActionIndex, changes: Sequence[Change]) -> Observers:
    """Sorts the changed objects by what it takes to prove them. The caller closes `played`.

    An object is played, with all that depends on it, if anything but its curves and its parents
    has a say. Otherwise a rig is composed, and any other object is proven by its own curves.
    """
    by_object: dict[Object, list[Change]] = defaultdict(list)
    bones: dict[Object, set[str | None]] = defaultdict(set)
    for change in changes:
        for rotator in rotators_moved(actions, change):
            by_object[rotator.obj].append(change)
            bones[rotator.obj].add(rotator.bone)
    driven = _driven_blocks()
    spying = {block for block, reads_anything in driven.items() if reads_anything}

    result, played = Observers(), set(spying)
    users = {obj: actions.user_map.users([obj], CONTAINERS) for obj in by_object}
    plain = {}
    for obj, own in by_object.items():
        shared = any(change.rotator.obj != obj for change in own)
        if spying or shared or _needs_playing(obj, own, users[obj], driven):
            played |= users[obj]
        elif obj.pose and any(change.edits for change in own):
            plain[obj] = skeletons.read_skeleton(obj)
            if not skeletons.is_plain(obj, plain[obj]):
                played |= users[obj]
    for obj in (obj for obj in by_object if obj not in played):
        if obj in plain:
            result.composed.append(Composed(actions, obj, plain[obj], by_object[obj]))
        else:
            result.isolated += by_object[obj]

    played, result.simulated = without_simulations(actions, played)
    # An object that is not animated plays the same in any mode, and so do its children.
    turning = {obj: {c.rotator.bone for c in own if c.edits} for obj, own in by_object.items()}
    objects = [
        block
        for block in played
        if isinstance(block, Object)
        and (block in by_object or block.pose or _can_follow(block, driven, turning))
    ]
    if objects:
        changed = {obj: names for obj, names in bones.items() if obj in played}
        result.played = Played(actions, sorted(objects, key=lambda o: o.name_full), played, changed)
    return result


def without_simulations(actions: ActionIndex, blocks: set[ID]) -> tuple[set[ID], list[Object]]:
    """The blocks that can be played without running a simulation, and the objects that one moves.

    A rigid body can be played: with no world to fall in, it follows its keys.
    """
    simulated = [b for b in blocks if isinstance(b, Object) and _follows_simulation(b)]
    on_meshes = (obj for obj in simulated if not obj.rigid_body)
    return blocks - actions.user_map.users(on_meshes, CONTAINERS), simulated


def _driven_blocks() -> dict[ID, bool]:
    """The blocks that have drivers, and whether any of those can read anything at all."""
    found: dict[ID, bool] = {}
    for block, holder in drivers.animated_blocks():
        if own := drivers.drivers_on(block):
            found[holder] = found.get(holder, False) or any(map(can_read_anything, own))
    return found


def _has_constraints(obj: Object) -> bool:
    return any(len(holder.constraints) for holder in holders_of(obj))


def _can_follow(
    obj: Object, driven: dict[ID, bool], changed: Mapping[Object, set[str | None]]
) -> bool:
    """Whether anything that the job changes could move it. A rig's skin only has its transform."""
    if obj in driven or len(obj.constraints) or None in changed.get(obj, ()):
        return True
    if not obj.parent:
        return False
    return obj.parent_type not in PLAIN_PARENTS or _can_follow(obj.parent, driven, changed)


def _needs_playing(
    obj: Object, changes: Sequence[Change], users: set[ID], driven: dict[ID, bool]
) -> bool:
    """Whether anything but each clip's curves and the bones' parents has a say in the result."""
    data = obj.animation_data
    if data and (nla.playing_strips(data) or nla.is_layer(data)):
        return True
    if any(map(_is_unusual, changes)) or not users.isdisjoint(driven):
        return True
    turns = any(change.edits for change in changes if change.rotator.bone is None)
    followers = [user for user in users if isinstance(user, Object)]
    return (turns and (bool(obj.pose) or len(followers) > 1)) or any(
        _has_constraints(user) or (user != obj and user.parent_type not in PLAIN_PARENTS)
        for user in followers
    )


def _is_unusual(change: Change) -> bool:
    """Whether comparing its rotation tracks, after they are written, would not tell all."""
    return bool(change.forced or change.dependents.doubts) or any(
        source.delta
        or source.keys_mode
        or any(_has_modifiers(source, name) for name in edit.vector_curves)
        or (edit.in_place and edit.track and asks_blender(edit.track))
        for source, edit in change.edits.items()
    )


def _has_modifiers(source: TrackSource, name: str) -> bool:
    """Or easing: either way only the F-curves can say what they play, and they will be edited."""
    fcurves = source.clip.channels(source.rotator.prefix, name).values()
    curves = [read.read_curve(fcurve) for fcurve in fcurves if plays(fcurve)]
    return any(map(needs_its_fcurve, curves))


def _follows_simulation(obj: Object) -> bool:
    """Playing such an object would run the simulation, and fill the user's cache."""
    holds_on_to = [obj.parent] if obj.parent and obj.parent_type.startswith("VERTEX") else []
    for constraint in (c for holder in holders_of(obj) for c in holder.constraints):
        on_surface = constraint.type == "SHRINKWRAP"
        holds_on_to += [target for target, group in targets_of(constraint) if group or on_surface]
    modifiers = (modifier for target in holds_on_to for modifier in target.modifiers)
    return bool(obj.rigid_body) or any(modifier.type in SIMULATIONS for modifier in modifiers)
