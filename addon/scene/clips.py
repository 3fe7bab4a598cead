"""Clips: a legacy action, or one slot of a slotted action (Blender 4.4 and later)."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import bpy
from bpy.types import Action, ActionConstraint, ActionGroup, AnimData, FCurve, NlaStrip

from .rotators import PROPERTIES

if TYPE_CHECKING:
    from bpy.types import ActionChannelbag

Channels = dict[int, FCurve]  # by array index
ActionUser = AnimData | NlaStrip | ActionConstraint  # what an action can be assigned to
TRANSFORM_PROPERTIES = PROPERTIES | {"location", "scale"}


class Clip:
    def __init__(self, action: Action, bag: "ActionChannelbag | None" = None) -> None:
        self.action = action
        self.slot: str | None = bag.slot.identifier if bag and bag.slot else None
        self.handle: int = bag.slot_handle if bag else 0
        self.curves: Any = (bag or action).fcurves  # type: ignore[union-attr]  # gone in 5.0

    @cached_property
    def _paths(self) -> list[tuple[str, str, FCurve]]:
        return [(*c.data_path.rpartition(".")[::2], c) for c in self.curves]

    @cached_property
    def prefixes(self) -> set[str]:
        """The path of everything that has a curve of any kind."""
        return {prefix for prefix, _, _ in self._paths}

    @cached_property
    def transforms(self) -> dict[str, dict[str, Channels]]:
        """The transform curves, by the path of their bone ("" for the object) and by property."""
        found: dict[str, dict[str, Channels]] = {}
        for prefix, name, curve in self._paths:
            if name in TRANSFORM_PROPERTIES:
                found.setdefault(prefix, {}).setdefault(name, {})[curve.array_index] = curve
        return found

    @cached_property
    def rotations(self) -> dict[str, dict[str, Channels]]:
        """Those of `transforms` that turn."""
        return {
            prefix: turning
            for prefix, curves in self.transforms.items()
            if (turning := {name: curves[name] for name in curves if name in PROPERTIES})
        }

    @property
    def frame_range(self) -> tuple[float, float]:
        """The whole action's, as strips and exporters see it."""
        frames = self.action.frame_range
        return frames[0], frames[1]

    def channels(self, prefix: str, name: str) -> Channels:
        return self.transforms.get(prefix, {}).get(name, {})

    def new_curve(self, path: str, index: int, group: ActionGroup | None) -> FCurve:
        if self.slot is None:
            return self.curves.new(path, index=index, action_group=group.name if group else "")
        if bpy.app.version >= (5, 0):
            return self.curves.new(path, index=index, group_name=group.name if group else "")
        curve = self.curves.new(path, index=index)
        if group:
            curve.group = group
        return curve

    def remove_curve(self, curve: FCurve) -> None:
        self.curves.remove(curve)


def clips_of(action: Action) -> list[Clip]:
    if layers := getattr(action, "layers", None):
        strips = (strip for layer in layers for strip in layer.strips)
        return [Clip(action, bag) for strip in strips for bag in strip.channelbags if bag.slot]
    return [Clip(action)] if getattr(action, "fcurves", None) else []


def clip_in(action: Action, handle: int) -> Clip | None:
    """The clip that a user with this slot plays."""
    return next((c for c in clips_of(action) if c.slot is None or c.handle == handle), None)


def slot_handle(user: ActionUser) -> int:
    return int(getattr(user, "action_slot_handle", 0))


def assign(user: ActionUser, action: Action, handle: int) -> None:
    user.action = action
    if handle:
        user.action_slot_handle = handle


def plays(curve: FCurve) -> bool:
    return not (curve.mute or ((group := curve.group) and group.mute) or curve.is_empty)


def is_locked(curve: FCurve) -> bool:
    return bool(curve.lock or ((group := curve.group) and group.lock))
