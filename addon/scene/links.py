"""What the open file needs of the libraries that it links, should they be converted too.

A library override stores only what differs from the library. Whatever happens to be equal
follows the library when that changes.
"""

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np

from .bindings import ActionIndex
from .dependents import effective_order, order_followers
from .drivers import Drivers, resolve
from .rotators import Rotator, with_bones


def _original(rotator: Rotator) -> Rotator | None:
    """The linked bone or object that this one overrides."""
    override = rotator.obj.override_library
    holder = override and override.reference and resolve(override.reference, rotator.prefix)
    return Rotator(holder) if holder else None


def keep_overridden(rotator: Rotator, mode: str, delta: bool, values: list[float]) -> None:
    """Make a pose of the override's own differ, by the least amount, from the library's."""
    original = _original(rotator)
    if not original or original.stored(original.mode, delta) == rotator.stored(rotator.mode, delta):
        return
    if np.array_equal(np.array(values, np.float32), original.stored(mode, delta)):
        values[-1] += max(float(np.spacing(np.float32(abs(values[-1])))), 1e-12)


def lost_on_saving() -> list[str]:
    """Local objects whose pose or overrides Blender drops while their library is missing."""

    def depends(obj: Any) -> bool:
        reference = obj.override_library and obj.override_library.reference
        return bool((reference and reference.is_missing) or (obj.pose and obj.data.is_missing))

    return [obj.name for obj in bpy.data.objects if not obj.library and depends(obj)]


def needs() -> Iterator[tuple[Any, str, str | None]]:
    """(library, name, path): an object's rotator, or with no path an action, that must stay."""
    if not bpy.data.libraries:
        return
    actions, drivers = ActionIndex(), Drivers()
    for rotator in with_bones(bpy.data.objects):
        obj = rotator.obj
        for binding in actions.turning(rotator):
            action = binding.clip.action
            if action.library and action.library != obj.library:
                yield action.library, action.name, None
        linked = rotator if obj.library else _original(rotator)
        if linked and _relies_on(rotator, linked, actions, drivers):
            while linked:
                yield linked.obj.library, linked.obj.name, linked.prefix
                linked = _original(linked)


def _relies_on(rotator: Rotator, linked: Rotator, actions: ActionIndex, drivers: Drivers) -> bool:
    indexes = (drivers.writing, drivers.reading, drivers.following)
    links = [link for index in indexes for link in index.get(rotator, ())]
    driven = any(link.fcurve.id_data.library != linked.obj.library for link in links)
    if rotator == linked:
        return driven
    followers = [constraint for constraint, _ in order_followers(rotator.holder)]
    if rotator.mode != linked.mode:  # its own mode is stored, but the library would pin its order
        return bool(followers) and effective_order(rotator.mode) != effective_order(linked.mode)
    posed = any(
        rotator.stored(rotator.mode, d) != linked.stored(linked.mode, d)
        for d in (False, True)
        if not (d and rotator.bone)
    )
    own_constraint = any(constraint.is_override_data is False for constraint in followers)
    return driven or posed or own_constraint or any(actions.turning(rotator))
