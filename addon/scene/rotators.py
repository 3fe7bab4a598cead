"""One interface over the two things that have a rotation mode: objects and pose bones."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from typing import cast

import bpy
from bpy.types import Context, Object, PoseBone, bpy_struct

from ...core.rotation import modes

Holder = Object | PoseBone
MODE_PROPERTY = "rotation_mode"


def property_of(mode: modes.Mode, delta: bool = False) -> str:
    name = "rotation_euler" if modes.is_euler(mode) else f"rotation_{mode.lower()}"
    return f"delta_{name}" if delta else name


# Blender has no delta for axis-angle that Python or an F-curve can reach.
PROPERTIES = frozenset(
    {MODE_PROPERTY, "delta_rotation_euler", "delta_rotation_quaternion"}
    | {property_of(mode) for mode in modes.MODES}
)


class Rotator:
    """An object or a pose bone. It does not survive undo or a file load."""

    def __init__(self, holder: Holder) -> None:
        self.holder = holder
        self.obj = cast("Object", holder.id_data)
        self.bone: str | None = None if holder == self.obj else holder.name
        self.prefix: str = "" if self.bone is None else holder.path_from_id()
        self.mode: modes.Mode = holder.rotation_mode
        self.key = (self.obj.name_full, self.prefix)

    @classmethod
    def at(cls, obj: Object, prefix: str) -> "Rotator":
        """The object itself, or the bone of it that has this path."""
        return cls(cast("PoseBone", obj.path_resolve(prefix)) if prefix else obj)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rotator) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    @property
    def name(self) -> str:
        return str(self.holder.name)

    def path(self, name: str) -> str:
        return f"{self.prefix}.{name}" if self.prefix else name

    def stored(self, mode: modes.Mode, delta: bool = False) -> tuple[float, ...]:
        """The values that a channel plays when it has no curve."""
        name = property_of(mode, delta)
        return getattr(self.holder, name)[:] if name in PROPERTIES else modes.rest(mode)


def is_editable(struct: bpy_struct, name: str) -> bool:
    """Whether a change to this property would survive saving the file."""
    owner = struct.id_data
    if not owner or owner.library:
        return False
    return not owner.override_library or bool(struct.is_property_overridable_library(name))


def bones_of(obj: Object) -> list[PoseBone]:
    return list(obj.pose.bones) if obj.pose else []


def holders_of(obj: Object) -> list[Holder]:
    return [obj, *bones_of(obj)]


def with_bones(objects: Iterable[Object]) -> list[Rotator]:
    return [Rotator(h) for obj in objects for h in holders_of(obj)]


def in_file() -> list[Rotator]:
    """Every local object. Of those a library governs, the rigs and animated ones in a scene."""

    def governed(obj: Object) -> bool:
        return bool(
            obj.library or (obj.override_library and obj.override_library.is_system_override)
        )

    return with_bones(
        obj
        for obj in bpy.data.objects
        if not governed(obj) or (obj.users_scene and (obj.pose or obj.animation_data))
    )


def in_scope(context: Context, scope: str) -> list[Rotator]:
    if scope == "FILE":
        return in_file()
    if not context.view_layer:
        return []
    objects = context.view_layer.objects
    if scope == "OBJECT":
        return with_bones([objects.active] if objects.active else [])
    if objects.active and objects.active.mode == "POSE":
        posed = (obj for obj in objects if obj.mode == "POSE")
        return [Rotator(bone) for obj in posed for bone in bones_of(obj) if is_selected(bone)]
    return with_bones(objects.selected)


def _selectable(bone: PoseBone) -> PoseBone:
    """What has `select` and `hide`: before Blender 5.0, the armature's bone."""
    return bone if hasattr(bone, "select") else cast("PoseBone", bone.bone)


def is_selected(bone: PoseBone) -> bool:
    shown = not bone.bone.collections or any(
        c.is_visible_effectively for c in bone.bone.collections
    )
    return bool(_selectable(bone).select and not _selectable(bone).hide and shown)


def select_only(obj: Object, name: str) -> None:
    for bone in bones_of(obj):
        _selectable(bone).select = bone.name == name
    bones = cast("bpy.types.Armature", obj.data).bones
    bones.active = bones[name]


def matching(
    rotators: Iterable[Rotator], objects: Sequence[str], bones: Sequence[str]
) -> list[Rotator]:
    """Filter by glob patterns or exact names. Naming bones leaves out the objects themselves."""

    def fits(name: str | None, patterns: Sequence[str]) -> bool:
        return not patterns or (
            name is not None and any(name == p or fnmatchcase(name, p) for p in patterns)
        )

    return [r for r in rotators if fits(r.obj.name, objects) and fits(r.bone, bones)]
