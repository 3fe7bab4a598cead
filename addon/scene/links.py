"""What the open file needs of the libraries that it links, should they be converted too.

A library override stores only what differs from the library. Whatever happens to be equal
follows the library when that changes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import ID, Library, Object

from ...core.rotation.modes import Mode
from .bindings import ActionIndex
from .dependents import effective_order, order_followers
from .drivers import DriverLinks, holder_at
from .rotators import Rotator, with_bones


class Need(NamedTuple):
    """A bone, an object or an action of a library that must stay as it is."""

    library: Library
    name: str  # of the object or the action
    prefix: str | None  # the bone's data path; "" for the object itself, and None for an action


def _reference(block: ID) -> ID | None:
    return block.override_library.reference if block.override_library else None


def _original(rotator: Rotator) -> Rotator | None:
    """The linked bone or object that this one overrides."""
    holder = holder_at(_reference(rotator.obj), rotator.prefix)
    return Rotator(holder) if holder else None


def with_originals(rotator: Rotator) -> Iterator[Rotator]:
    """The rotator, the one that it overrides, the one that this overrides, and so on."""
    found: Rotator | None = rotator
    while found:
        yield found
        found = _original(found)


def keep_overridden(rotator: Rotator, mode: Mode, delta: bool, values: list[float]) -> None:
    """Make a pose of the override's own differ, by the least amount, from the library's."""
    original = _original(rotator)
    if not original or original.stored(original.mode, delta) == rotator.stored(rotator.mode, delta):
        return
    if np.array_equal(np.array(values, np.float32), original.stored(mode, delta)):
        values[-1] += max(float(np.spacing(np.float32(abs(values[-1])))), 1e-12)


def is_packed(library: Library) -> bool:
    """Whether all that the file takes from the library is stored in the file itself."""
    if library.packed_file or getattr(library, "is_archive", False):
        return True
    # From Blender 5.0, packed data-blocks belong to archives, under the library they came from.
    return bool(getattr(library, "archive_libraries", ())) and not library.users_id


def lost_on_saving() -> list[str]:
    """Local objects whose pose or overrides Blender drops while their library is missing."""

    def depends(obj: Object) -> bool:
        needed = _reference(obj), obj.data if obj.pose else None
        return any(block.is_missing for block in needed if block)

    return [obj.name for obj in bpy.data.objects if not obj.library and depends(obj)]


def needs() -> Iterator[Need]:
    """What must keep its mode, as far as that can be told without playing the scene."""
    if not bpy.data.libraries:
        return
    actions, drivers = ActionIndex(), DriverLinks()
    for rotator in with_bones(bpy.data.objects):
        for binding in actions.turning(rotator):
            action = binding.clip.action
            if action.library and action.library != rotator.obj.library:
                yield Need(action.library, action.name, None)
        linked = rotator if rotator.obj.library else _original(rotator)
        if linked and _relies_on(rotator, linked, actions, drivers):
            for source in with_originals(linked):
                if source.obj.library:
                    yield Need(source.obj.library, source.obj.name, source.prefix)


def _relies_on(
    rotator: Rotator, linked: Rotator, actions: ActionIndex, drivers: DriverLinks
) -> bool:
    driven = any(link.owner.library != linked.obj.library for link in drivers.of(rotator))
    if rotator == linked:
        return driven
    followers = [constraint for constraint, _ in order_followers(rotator.holder)]
    if rotator.mode != linked.mode:  # its own mode is stored, but the library would pin its order
        return bool(followers) and effective_order(rotator.mode) != effective_order(linked.mode)
    posed = any(
        rotator.stored(rotator.mode, delta) != linked.stored(linked.mode, delta)
        for delta in ((False,) if rotator.bone else (False, True))
    )
    own_constraint = any(constraint.is_override_data is False for constraint in followers)
    return driven or posed or own_constraint or any(actions.turning(rotator))
