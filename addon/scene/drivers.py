"""The file's drivers, and which of them write or read each bone's or object's rotation."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, cast

import bpy
from bpy.types import ID, Driver, DriverTarget, DriverVariable, FCurve, Object, PoseBone, bpy_struct

from .rotators import Holder, Rotator, holders_of

ROTATION_WORD = re.compile(r"(?:delta_)?rotation_(?:euler|quaternion|axis_angle|mode)")
ROTATION_PATH = re.compile(
    rf"(?:(?P<owner>.*)\.)?(?P<name>{ROTATION_WORD.pattern})(?:\[-?\d+\]|\.\w+)?"
)
BONE_PATH = re.compile(r'pose\.bones\[(?:"(?:[^"\\]|\\.)*"|\d+)\]')

# A driver writes a rotation property, reads one (by data path or in Python), or follows the
# rotation mode with a Transform Channel variable that is set to Auto Euler.
Role = Literal["writes", "reads", "follows"]


@dataclass
class Link:
    """One driver's hold on one rotator."""

    fcurve: FCurve
    role: Role
    name: str = ""  # the property that it writes or reads
    target: DriverTarget | None = None  # of the variable that follows

    @property
    def owner(self) -> ID:
        return owner_of(self.fcurve)

    @property
    def label(self) -> str:
        return f"a driver on {(driven_holder(self.fcurve) or self.owner).name}"


def owner_of(struct: bpy_struct) -> ID:
    """The data-block that a driver, a constraint or the like is part of."""
    return cast("ID", struct.id_data)


def driver_of(fcurve: FCurve) -> Driver:
    return cast("Driver", fcurve.driver)


def animated_blocks() -> Iterator[tuple[ID, ID]]:
    """Each block with animation data, and what holds it: itself, or a node tree's material."""
    for prop in bpy.data.bl_rna.properties:
        if prop.type != "COLLECTION" or prop.identifier == "all_ids":
            continue
        for block in getattr(bpy.data, prop.identifier):
            if not hasattr(block, "animation_data"):
                break
            tree = getattr(block, "node_tree", None)
            for owner in (block, tree) if tree and tree.is_embedded_data else (block,):
                if owner.animation_data:
                    yield owner, block


def drivers_on(block: ID) -> list[FCurve]:
    data = getattr(block, "animation_data", None)
    return list(data.drivers) if data else []


def all_drivers() -> Iterator[FCurve]:
    return (fcurve for block, _ in animated_blocks() for fcurve in drivers_on(block))


def needs_python(fcurve: FCurve) -> bool:
    driver = driver_of(fcurve)
    return bool(driver.type == "SCRIPTED" and driver.expression and not driver.is_simple_expression)


def resolve(root: bpy_struct | None, path: str | None) -> object:
    """What the data path leads to, or None."""
    try:
        return root.path_resolve(path) if root and path else root
    except ValueError:
        return None


def holder_at(root: bpy_struct | None, path: str | None) -> Holder | None:
    found = resolve(root, path)
    return found if isinstance(found, Object | PoseBone) else None


def holder_of_property(root: ID | None, path: str) -> Holder | None:
    """The bone or object that a property of `root` is on, if it is on one."""
    bone = BONE_PATH.match(path)
    return holder_at(root, bone[0] if bone else None)


def driven_holder(fcurve: FCurve) -> Holder | None:
    return holder_of_property(fcurve.id_data, fcurve.data_path)


def rotation_at(root: bpy_struct | None, path: str) -> tuple[Rotator, str] | None:
    """The rotator and the name of its property, if the path leads to a rotation."""
    match = ROTATION_PATH.fullmatch(path)
    holder = holder_at(root, match["owner"]) if match else None
    return (Rotator(holder), match["name"]) if match and holder else None


def target_holder(obj: Object, bone: str) -> Holder:
    """What a constraint or a variable aims at: the named bone, or else the object."""
    return (obj.pose.bones.get(bone) if obj.pose and bone else None) or obj


def _follows_mode(variable: DriverVariable) -> bool:
    target = variable.targets[0]
    turns = variable.type == "TRANSFORMS" and target.transform_type.startswith("ROT")
    return turns and target.rotation_mode == "AUTO"


class DriverLinks:
    """The one place where drivers are matched with rotators."""

    def __init__(self) -> None:
        self._links: dict[Rotator, list[Link]] = defaultdict(list)
        for fcurve in all_drivers():
            self._add_path(fcurve, "writes", fcurve.id_data, fcurve.data_path)
            for variable in driver_of(fcurve).variables:
                self._add_variable(fcurve, variable)
            if needs_python(fcurve):
                self._add_expression(fcurve)

    def of(self, rotator: Rotator, role: Role | None = None) -> list[Link]:
        return [link for link in self._links.get(rotator, ()) if role in (None, link.role)]

    def _add_path(self, fcurve: FCurve, role: Role, root: bpy_struct | None, path: str) -> None:
        if found := rotation_at(root, path):
            self._links[found[0]].append(Link(fcurve, role, found[1]))

    def _add_variable(self, fcurve: FCurve, variable: DriverVariable) -> None:
        target = variable.targets[0]
        if variable.type == "SINGLE_PROP":
            self._add_path(fcurve, "reads", target.id, target.data_path)
        elif variable.type == "CONTEXT_PROP":
            for scene in bpy.data.scenes:
                in_scene = target.context_property == "ACTIVE_SCENE"
                for root in [scene] if in_scene else scene.view_layers:
                    self._add_path(fcurve, "reads", root, target.data_path)
        elif isinstance(target.id, Object) and _follows_mode(variable):
            rotator = Rotator(target_holder(target.id, target.bone_target))
            self._links[rotator].append(Link(fcurve, "follows", target=target))

    def _add_expression(self, fcurve: FCurve) -> None:
        """Python can reach anything, so suspect whatever the expression has or names."""
        driver = driver_of(fcurve)
        words = sorted(set(ROTATION_WORD.findall(driver.expression)))
        if not words:
            return
        targets = (variable.targets[0] for variable in driver.variables)
        holders = [holder_at(target.id, target.data_path) for target in targets]
        holders.append(driven_holder(fcurve) if driver.use_self else None)
        names = {name for _, name in re.findall(r"""(['"])(.*?)\1""", driver.expression)}
        holders += [h for obj in bpy.data.objects for h in holders_of(obj) if h.name in names]
        for holder in filter(None, holders):
            self._links[Rotator(holder)] += [Link(fcurve, "reads", word) for word in words]
