"""Actions with several users: converted once where all agree, and copied where they do not."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import cast

import bpy
from bpy.types import Action, Object

from .bindings import ActionIndex, Binding
from .clips import Clip, assign, clips_of
from .journal import Journal

# For each binding, what it wants done to the curves of each bone. Equal wishes share one edit.
Wishes = Mapping[Binding, Mapping[str, Hashable]]


@dataclass
class SharingGroup:
    """Bindings that can go on sharing one action."""

    bindings: list[Binding] = field(default_factory=list)
    wishes: dict[tuple[Clip, str], Hashable] = field(default_factory=dict)

    @property
    def is_stuck(self) -> bool:
        return any(is_stuck(binding) for binding in self.bindings)

    @property
    def edits(self) -> bool:
        return any(wish is not None for wish in self.wishes.values())


def is_stuck(binding: Binding) -> bool:
    """Whether the binding cannot be given another action."""
    if not binding.users:
        return False
    data, override = binding.obj.animation_data, binding.obj.override_library
    if binding.obj.library or (data and data.use_tweak_mode and not binding.constrained):
        return True
    # The strips that an override gets from its library are not its own to change.
    reference = override.reference if override else None
    inherited = reference.animation_data if isinstance(reference, Object) else None
    from_library = binding.clip.action.library and inherited and len(inherited.nla_tracks)
    return bool(from_library and any(isinstance(u, bpy.types.NlaStrip) for u in binding.users))


def groups_needing_copies(actions: ActionIndex, wishes: Wishes) -> list[SharingGroup]:
    edited: dict[Action, dict[Clip, set[str]]] = defaultdict(lambda: defaultdict(set))
    for binding, wanted in wishes.items():
        edited[binding.clip.action][binding.clip].update(wanted)

    leaving = []
    for action, prefixes in edited.items():
        groups: list[SharingGroup] = []
        for binding in (b for clip in prefixes for b in actions.bindings(clip)):
            mine = {
                (binding.clip, prefix): wishes.get(binding, {}).get(prefix)
                for prefix in prefixes[binding.clip]
                if actions.has(binding.obj, prefix)
            }
            if not mine:
                continue
            agreeing = (g for g in groups if all(g.wishes.get(k, w) == w for k, w in mine.items()))
            group = next(agreeing, None)
            if group is None:
                groups.append(group := SharingGroup())
            group.bindings.append(binding)
            group.wishes.update(mine)
        if action.library:
            leaving += [group for group in groups if group.edits]
        else:
            # It stays with those who cannot let go of it, else with those who want no change.
            leaving += sorted(groups, key=lambda g: (not g.is_stuck, g.edits, -len(g.bindings)))[1:]
    return leaving


def give_copy(journal: Journal, group: SharingGroup) -> dict[Binding, Clip]:
    """Copy the group's action, assign it in their places, and say which clip is now whose."""
    action = group.bindings[0].clip.action
    copy = cast("Action", action.copy())
    journal.on_undo(lambda: bpy.data.actions.remove(copy))
    copy.name = f"{action.name}.{group.bindings[0].obj.name}"
    copy.use_fake_user = action.use_fake_user or not all(b.users for b in group.bindings)
    clips = {clip.slot: clip for clip in clips_of(copy)}
    for binding in group.bindings:
        clip = clips[binding.clip.slot]
        for user in binding.users:
            journal.on_undo(partial(assign, user, action, binding.clip.handle))
            assign(user, copy, clip.handle)
    return {binding: clips[binding.clip.slot] for binding in group.bindings}
