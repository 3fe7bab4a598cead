"""An index of the drivers that write or read any bone's or object's rotation."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import bpy

from .rotators import Rotator

ROTATION_PATH = re.compile(
    r"(?:(?P<owner>.*)\.)?(?P<name>(?:delta_)?rotation_(?:euler|quaternion|axis_angle|mode))"
    r"(?:\[-?\d+\]|\.\w+)?"
)
ROTATION_WORD = re.compile(r"(?:delta_)?rotation_(?:euler|quaternion|axis_angle|mode)")


@dataclass
class Link:
    """One driver's hold on one rotator."""

    fcurve: Any
    name: str = ""  # the property that it writes or reads
    target: Any = None  # the variable's target, if it reads a transform channel

    @property
    def label(self) -> str:
        subject = driven_holder(self.fcurve) or self.fcurve.id_data
        return f"a driver on {subject.name}"


def all_drivers() -> Iterator[Any]:
    for prop in bpy.data.bl_rna.properties:
        if prop.type != "COLLECTION" or prop.identifier == "all_ids":
            continue
        for block in getattr(bpy.data, prop.identifier):
            if not hasattr(block, "animation_data"):
                break
            tree = getattr(block, "node_tree", None)
            for owner in (block, tree) if tree and tree.is_embedded_data else (block,):
                if owner.animation_data:
                    yield from owner.animation_data.drivers


def needs_python(fcurve: Any) -> bool:
    driver = fcurve.driver
    return bool(driver.type == "SCRIPTED" and driver.expression and not driver.is_simple_expression)


def resolve(root: Any, path: str | None) -> Any:
    try:
        return root.path_resolve(path) if path else root
    except ValueError:
        return None


def _holder(root: Any, path: str | None) -> Any:
    found = resolve(root, path) if root else None
    return found if isinstance(found, bpy.types.Object | bpy.types.PoseBone) else None


def driven_holder(fcurve: Any) -> Any:
    """The bone or object that the driven property is on, if it is on one."""
    bone = re.match(r'pose\.bones\["(?:[^"\\]|\\.)*"\]', fcurve.data_path)
    return _holder(fcurve.id_data, bone[0] if bone else None)


def _follows_mode(target: Any) -> bool:
    automatic = target.transform_type.startswith("ROT") and target.rotation_mode == "AUTO"
    return automatic and isinstance(target.id, bpy.types.Object)


class Drivers:
    def __init__(self) -> None:
        self.writing: dict[Rotator, list[Link]] = defaultdict(list)
        self.reading: dict[Rotator, list[Link]] = defaultdict(list)  # by data path or in Python
        self.following: dict[Rotator, list[Link]] = defaultdict(list)  # by "Auto Euler"
        for fcurve in all_drivers():
            self._by_path(self.writing, fcurve, fcurve.id_data, fcurve.data_path)
            for variable in fcurve.driver.variables:
                self._add_variable(fcurve, variable)
            if needs_python(fcurve):
                self._add_expression(fcurve)

    @staticmethod
    def _by_path(index: dict[Rotator, list[Link]], fcurve: Any, root: Any, path: str) -> None:
        match = ROTATION_PATH.fullmatch(path)
        if match and (holder := _holder(root, match["owner"])):
            index[Rotator(holder)].append(Link(fcurve, match["name"]))

    def _add_variable(self, fcurve: Any, variable: Any) -> None:
        target = variable.targets[0]
        if variable.type == "SINGLE_PROP":
            self._by_path(self.reading, fcurve, target.id, target.data_path)
        elif variable.type == "CONTEXT_PROP":
            for scene in bpy.data.scenes:
                in_scene = target.context_property == "ACTIVE_SCENE"
                for root in [scene] if in_scene else scene.view_layers:
                    self._by_path(self.reading, fcurve, root, target.data_path)
        elif variable.type == "TRANSFORMS" and _follows_mode(target):
            bone = target.id.pose and target.id.pose.bones.get(target.bone_target)
            self.following[Rotator(bone or target.id)].append(Link(fcurve, target=target))

    def _add_expression(self, fcurve: Any) -> None:
        """Python can reach anything, so suspect whatever the expression has or names."""
        driver = fcurve.driver
        words = set(ROTATION_WORD.findall(driver.expression))
        if not words:
            return
        targets = (variable.targets[0] for variable in driver.variables)
        holders = [_holder(target.id, target.data_path) for target in targets]
        holders.append(driven_holder(fcurve) if driver.use_self else None)
        names = {name for _, name in re.findall(r"""(['"])(.*?)\1""", driver.expression)}
        for obj in bpy.data.objects:
            holders += [h for h in (obj, *(obj.pose.bones if obj.pose else ())) if h.name in names]
        for holder in filter(None, holders):
            self.reading[Rotator(holder)] += [Link(fcurve, word) for word in sorted(words)]
