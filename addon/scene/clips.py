"""Clips: a legacy action, or one slot of a slotted action (Blender 4.4 and later)."""

from functools import cached_property
from typing import Any

import bpy

from .rotators import PROPERTIES

Channels = dict[int, Any]  # F-curves by array index


class Clip:
    def __init__(self, action: Any, bag: Any = None) -> None:
        self.action = action
        self.slot: str | None = bag.slot.identifier if bag else None
        self.handle: int = bag.slot_handle if bag else 0
        self._curves = (bag or action).fcurves

    @cached_property
    def _paths(self) -> list[tuple[str, str, Any]]:
        return [(*c.data_path.rpartition(".")[::2], c) for c in self._curves]

    @cached_property
    def prefixes(self) -> set[str]:
        """The path of everything that has a curve of any kind."""
        return {prefix for prefix, _, _ in self._paths}

    @cached_property
    def rotations(self) -> dict[str, dict[str, Channels]]:
        """The rotation curves, by the path of their bone ("" for the object) and by property."""
        found: dict[str, dict[str, Channels]] = {}
        for prefix, name, curve in self._paths:
            if name in PROPERTIES:
                found.setdefault(prefix, {}).setdefault(name, {})[curve.array_index] = curve
        return found

    def channels(self, prefix: str, name: str) -> Channels:
        return self.rotations.get(prefix, {}).get(name, {})

    def new_curve(self, path: str, index: int, group: Any) -> Any:
        if self.slot is None:
            return self._curves.new(path, index=index, action_group=group.name if group else "")
        if bpy.app.version >= (5, 0):
            return self._curves.new(path, index=index, group_name=group.name if group else "")
        curve = self._curves.new(path, index=index)
        if group:
            curve.group = group
        return curve

    def remove_curve(self, curve: Any) -> None:
        self._curves.remove(curve)


def clips_of(action: Any) -> list[Clip]:
    if layers := getattr(action, "layers", None):
        strips = (strip for layer in layers for strip in layer.strips)
        return [Clip(action, bag) for strip in strips for bag in strip.channelbags if bag.slot]
    return [Clip(action)] if getattr(action, "fcurves", None) else []


def slot_handle(user: Any) -> int:
    """The slot chosen on animation data, an NLA strip or an Action constraint."""
    return int(getattr(user, "action_slot_handle", 0))


def assign(user: Any, action: Any, handle: int) -> None:
    user.action = action
    if handle:
        user.action_slot_handle = handle


def plays(curve: Any) -> bool:
    return not (curve.mute or ((group := curve.group) and group.mute) or curve.is_empty)
