"""Who can play which clip: assigned in any way, or unassigned and matched by name."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import bpy
from bpy.types import Action, ActionConstraint, Object

from . import nla
from .clips import ActionUser, Clip, clips_of, slot_handle
from .rotators import Rotator, holders_of
from .scenes import UserMap, shown_frames


@dataclass(eq=False)
class Binding:
    """One object together with one clip that can play on it."""

    obj: Object
    clip: Clip
    users: list[ActionUser] = field(default_factory=list)  # none if it is unassigned
    # Action constraints start from the rest pose, not from the stored values of these rotators.
    constrained: set[str] = field(default_factory=set)
    rivals: list[str] = field(default_factory=list)  # rigs that an unassigned clip fits as well


class ActionIndex:
    """An index of the open file. Build a new one after changing which actions there are."""

    def __init__(self, only: Iterable[Action] | None = None) -> None:
        self.clips = {action: clips_of(action) for action in only or bpy.data.actions}
        self.user_map = UserMap()
        self.ownerless: list[Clip] = []  # they turn an object, but nothing says which
        self._by_object: dict[Object, list[Binding]] = defaultdict(list)
        self._by_clip: dict[Clip, list[Binding]] = defaultdict(list)
        self._prefixes: dict[Object, set[str]] = {}
        self._timing: dict[Clip, tuple[tuple[float, float] | None, bool]] = {}
        for obj in bpy.data.objects:
            self._add_assigned(obj)
        local = [obj for obj in bpy.data.objects if not obj.library]
        for clips in self.clips.values():
            for clip in clips:
                self._match_unassigned(clip, local)

    def played_by(self, obj: Object) -> list[Binding]:
        return self._by_object.get(obj, [])

    def bindings(self, clip: Clip) -> list[Binding]:
        return self._by_clip.get(clip, [])

    def turning(self, rotator: Rotator) -> Iterator[Binding]:
        """The bindings whose clip has rotation curves for this bone or object."""
        return (b for b in self.played_by(rotator.obj) if rotator.prefix in b.clip.rotations)

    def prefixes(self, obj: Object) -> set[str]:
        """The paths of the object's bones."""
        if obj not in self._prefixes:
            self._prefixes[obj] = {b.path_from_id() for b in obj.pose.bones} if obj.pose else set()
        return self._prefixes[obj]

    def has(self, obj: Object, prefix: str) -> bool:
        return not prefix or prefix in self.prefixes(obj)

    def clip_of(self, action: Action, handle: int) -> Clip | None:
        return next(
            (c for c in self.clips.get(action, ()) if c.slot is None or c.handle == handle), None
        )

    def timing(self, clip: Clip) -> tuple[tuple[float, float] | None, bool]:
        """The clip's frames that anything shows, and whether it is played between frames."""
        if clip not in self._timing:
            frames: list[float] = []
            retimed = False
            for binding in self.bindings(clip):
                users: Sequence[ActionUser | None] = binding.users or (None,)
                for user in users:
                    if isinstance(user, bpy.types.NlaStrip):
                        frames += user.action_frame_start, user.action_frame_end
                        retimed |= nla.is_retimed(user)
                    elif isinstance(user, ActionConstraint):
                        frames += user.frame_start, user.frame_end
                        retimed = True
                    else:
                        frames += clip.frame_range
                        for scene in self.user_map.scenes_showing(binding.obj):
                            frames += shown_frames(scene)
                            retimed |= scene.render.frame_map_old != scene.render.frame_map_new
            self._timing[clip] = (min(frames), max(frames)) if frames else None, retimed
        return self._timing[clip]

    def _add(self, binding: Binding) -> Binding:
        self._by_object[binding.obj].append(binding)
        self._by_clip[binding.clip].append(binding)
        return binding

    def _add_assigned(self, obj: Object) -> None:
        bindings: dict[tuple[Clip, bool], Binding] = {}
        for user, action, handle, owner in assignments(obj):
            if clip := self.clip_of(action, handle):
                key = clip, owner is not None
                binding = bindings[key] = bindings.get(key) or self._add(Binding(obj, clip))
                binding.users.append(user)
                if owner is not None:
                    binding.constrained.add(owner)

    def _match_unassigned(self, clip: Clip, objects: list[Object]) -> None:
        """A clip that no rig with its bones plays belongs to the rig that has most of them."""
        bindings = self.bindings(clip)
        if not clip.rotations or any(self.prefixes(b.obj) & clip.prefixes for b in bindings):
            return
        fit = {obj: len(self.prefixes(obj) & clip.prefixes) for obj in objects if obj.pose}
        best = max(fit.values(), default=0)
        owners = [obj for obj, count in fit.items() if best and count == best]
        if not owners and not bindings and "" in clip.rotations:
            # Blender names a new slot, and a new action, after the object that it was made for.
            name = clip.action.name
            owners = [obj for obj in objects if clip.slot == f"OB{obj.name}"] or [
                obj for obj in objects if f"{obj.name}Action" in (name, name.rpartition(".")[0])
            ]
            if not owners:
                self.ownerless.append(clip)
        for obj in owners:
            self._add(Binding(obj, clip, rivals=[o.name for o in owners if o != obj]))


class Assignment(NamedTuple):
    user: ActionUser
    action: Action
    handle: int  # of the slot
    constrained: str | None = None  # for an Action constraint, the path of what it moves


def assignments(obj: Object) -> Iterator[Assignment]:
    """Every place in which the object refers to an action."""
    if data := obj.animation_data:
        if data.action:
            yield Assignment(data, data.action, slot_handle(data))
        if data.use_tweak_mode and data.action_tweak_storage:
            handle = getattr(data, "action_slot_handle_tweak_storage", 0)
            yield Assignment(data, data.action_tweak_storage, handle)
        for strip in nla.all_strips(data.nla_tracks):
            if strip.action:
                yield Assignment(strip, strip.action, slot_handle(strip))
    for holder in holders_of(obj):
        for constraint in holder.constraints:
            if isinstance(constraint, ActionConstraint) and constraint.action:
                as_object = holder == obj or constraint.use_bone_object_action
                owner = "" if as_object else holder.path_from_id()
                yield Assignment(constraint, constraint.action, slot_handle(constraint), owner)
