"""Which parts of the scene can move which others.

It narrows the search for a bone to tighten or to blame, and says what may follow a bone that is
meant to move. It errs on the wide side, and nothing is let through on its word alone.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache

import bpy
from bpy.types import ID, Collection, DriverVariable, FCurve, Object, Scene, bpy_struct

from ..scene import drivers, skeletons
from ..scene.rotators import Holder, Rotator, bones_of
from .subjects import Aspect, Part

OWN_PATH = re.compile(r"(^|\.)(delta_)?(location|rotation_\w+|scale)(\[\d+\]|\.\w)?$")
TARGET_BONES = {"pole_target": "pole_subtarget", "space_object": "space_subtarget"}


def own_part(rotator: Rotator) -> Part:
    return Part(rotator.obj, rotator.bone, "own")


def can_read_anything(fcurve: FCurve) -> bool:
    """Whether the driver reaches objects in a way that Blender's own records do not show."""
    driver = drivers.driver_of(fcurve)
    if drivers.needs_python(fcurve) and "bpy" in driver.expression:
        return True
    return any(
        (variable.type == "CONTEXT_PROP" or isinstance(target.id, Scene | Collection))
        and re.search("objects|camera", target.data_path)
        for variable in driver.variables
        for target in variable.targets
    )


@cache
def _object_pointers(kind: str) -> list[str]:
    """The settings of a type of constraint or modifier that name an object."""
    settings = getattr(bpy.types, kind).bl_rna.properties
    pointers = (setting for setting in settings if setting.type == "POINTER")
    return [setting.identifier for setting in pointers if setting.fixed_type.identifier == "Object"]


def targets_of(struct: bpy_struct) -> Iterator[tuple[Object, str]]:
    """The objects that a constraint or a modifier names, each with its bone or vertex group."""
    for each in (struct, *getattr(struct, "targets", ())):
        for name in _object_pointers(type(each).__name__):
            if target := getattr(each, name):
                yield target, getattr(each, TARGET_BONES.get(name, "subtarget"), "")


def _part(holder: Holder, aspect: Aspect) -> Part:
    obj = drivers.owner_of(holder)
    return Part(obj, None if holder == obj else holder.name, aspect)


def _property_part(block: ID, path: str) -> Part:
    holder = drivers.holder_of_property(block, path)
    if not holder:
        return Part(block, None, "values")
    return _part(holder, "own" if OWN_PATH.search(path) else "values")


class Influence:
    def __init__(self, watched: Iterable[Part], changed: Iterable[Part]) -> None:
        self._changed = list(changed)
        self._sideways: dict[Part, list[Part]] = defaultdict(list)  # from drivers and IK
        self._indexed: set[ID] = set()
        self._inputs: dict[Part, list[Part]] = {}
        self._outputs: dict[Part, list[Part]] = defaultdict(list)
        unseen = list(watched)
        while unseen:
            part = unseen.pop()
            if part not in self._inputs:
                self._inputs[part] = list(self._find_inputs(part))
                for source in self._inputs[part]:
                    self._outputs[source].append(part)
                unseen += self._inputs[part]

    def upstream(self, parts: Iterable[Part]) -> list[Part]:
        """These parts and all that can move them, nearest first."""
        return _reach(parts, self._inputs)

    def downstream(self, parts: Iterable[Part]) -> list[Part]:
        return _reach(parts, self._outputs)

    def add(self, source: Part, moved: Part) -> None:
        """An influence that an experiment has shown."""
        self._inputs[moved].append(source)
        self._outputs[source].append(moved)

    def _find_inputs(self, part: Part) -> Iterator[Part]:
        block = part.block
        if block not in self._indexed:
            self._index(block)
        yield from self._sideways.get(part, ())
        if isinstance(block, Object) and part.aspect == "world":
            yield from self._placing(drivers.target_holder(block, part.bone or ""))
        elif isinstance(block, Object) and part.aspect == "shape":
            yield from self._shaping(block)

    def _placing(self, holder: Holder) -> Iterator[Part]:
        yield from (_part(holder, "own"), _part(holder, "values"))
        if not isinstance(holder, Object):
            yield _part(holder.parent or drivers.owner_of(holder), "world")  # type: ignore[arg-type]
        elif holder.parent:
            yield _part(drivers.target_holder(holder.parent, holder.parent_bone), "world")
            if holder.parent_type.startswith("VERTEX") or holder.parent.type == "CURVE":
                yield _part(holder.parent, "shape")
        for constraint in holder.constraints:
            for target, bone in targets_of(constraint):
                yield _part(drivers.target_holder(target, bone), "world")
                if not target.pose:
                    yield _part(target, "shape")

    def _shaping(self, obj: Object) -> Iterator[Part]:
        yield from (_part(obj, "world"), _part(obj, "values"))
        yield from (_part(bone, "world") for bone in bones_of(obj))
        for block in filter(None, (obj.data, getattr(obj.data, "shape_keys", None))):
            yield Part(block, None, "values")
        for target, bone in (found for m in obj.modifiers for found in targets_of(m)):
            yield (
                _part(drivers.target_holder(target, bone), "world")
                if bone
                else _part(target, "shape")
            )

    def _index(self, block: ID) -> None:
        self._indexed.add(block)
        tree = getattr(block, "node_tree", None)
        for fcurve in drivers.drivers_on(block) + (drivers.drivers_on(tree) if tree else []):
            inputs = self._sideways[_property_part(block, fcurve.data_path)]
            for variable in drivers.driver_of(fcurve).variables:
                inputs += _read_by(variable)
            if can_read_anything(fcurve):
                inputs += self._changed
        for bone in bones_of(block) if isinstance(block, Object) else ():
            for constraint in bone.constraints:  # IK turns the bones above its owner too
                if (count := skeletons.bones_moved(constraint)) != 1:
                    for above in [bone, *bone.parent_recursive][1:count]:
                        self._sideways[_part(above, "world")].append(_part(bone, "world"))


def _read_by(variable: DriverVariable) -> Iterator[Part]:
    for target in variable.targets:
        if target.id and variable.type == "SINGLE_PROP":
            part = _property_part(target.id, target.data_path)
            yield part
            # A matrix, a bone's head or a Python expression's whole bone: ask for all of it.
            if (
                isinstance(target.id, Object)
                and part.aspect == "values"
                and not _is_custom(target.data_path)
            ):
                yield part._replace(aspect="world")
        elif isinstance(target.id, Object):
            yield _part(drivers.target_holder(target.id, target.bone_target), "world")


def _is_custom(path: str) -> bool:
    return path.endswith('"]') and not drivers.BONE_PATH.fullmatch(path)


def _reach(start: Iterable[Part], edges: dict[Part, list[Part]]) -> list[Part]:
    found = list(dict.fromkeys(start))
    seen = set(found)
    for part in found:  # the list grows as it is walked
        for other in edges.get(part, ()):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found
