"""Reads what a played scene shows into one row of numbers a frame, and compares such rows."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, cast

import bpy
import numpy as np
from bpy.types import ID, Depsgraph, Object

from ...core.arrays import Array, Indices, Times
from ...core.proof import transforms
from ..scene import drivers, skeletons
from ..scene.rotators import bones_of
from .influence import targets_of
from .scratch_scene import DrivenValue, ScratchScene
from .subjects import Part, Subject

if TYPE_CHECKING:
    from bpy.types import Pose, bpy_prop_array

Reader = tuple[Callable[[Array], object], Array]  # fills a row, and the table of those rows

HUGE = 1e15  # squares of larger values would overflow

# Drivers on these are not watched as values, since they show in where things are.
TRANSFORM_PATH = re.compile(r"(^|\.)((delta_)?(location|rotation_\w+|scale)|constraints\[.*)$")


def driven_values(blocks: Collection[ID]) -> list[DrivenValue]:
    """The numbers that drivers set on these data-blocks, and on their node trees."""
    found = []
    for block, holder in drivers.animated_blocks():
        for fcurve in drivers.drivers_on(block) if holder in blocks else ():
            path = fcurve.data_path if block == holder else f"node_tree.{fcurve.data_path}"
            if not (isinstance(block, Object) and TRANSFORM_PATH.search(path)):
                found.append(DrivenValue(holder, path, fcurve.array_index))
    found.sort(key=lambda value: (value.block.id_type, value.block.name, *value[1:]))
    return [value for value in found if _number(value.block, value) is not None]


def _number(block: ID, value: DrivenValue) -> float | None:
    found = drivers.resolve(block, value.path)
    if not isinstance(found, int | float | str) and hasattr(found, "__getitem__"):
        found = found[value.array_index] if value.array_index < len(found) else None  # type: ignore[arg-type]
    return float(found) if isinstance(found, int | float) else None


def _hooked_bones() -> set[tuple[Object, str]]:
    """The bones that a modifier names. They deform, whatever their own setting says."""
    return {found for obj in bpy.data.objects for m in obj.modifiers for found in targets_of(m)}


class Watchlist:
    """Objects and their deform bones in the world, some own rotations, and driven values."""

    def __init__(
        self,
        objects: Sequence[Object],
        own: Mapping[Object, Collection[str | None]],
        values: Sequence[DrivenValue],
    ) -> None:
        """`own` names, for some objects, the bones (None: itself) whose own rotation counts."""
        self.objects, self.values = objects, values
        self._deform: dict[Object, Indices] = {}
        self._own_bones: dict[Object, Indices] = {}
        self._own_objects = [obj for obj in objects if None in own.get(obj, ())]
        self._world = [Part(obj, None, "world") for obj in objects]
        self._own = [Part(obj, None, "own") for obj in self._own_objects]
        lengths, hooked = [0.0] * len(objects), _hooked_bones()
        self.bone_count = 0
        for obj in (obj for obj in objects if obj.pose):
            bones = bones_of(obj)
            self.bone_count += len(bones)
            deform = [
                i for i, b in enumerate(bones) if b.bone.use_deform or (obj, b.name) in hooked
            ]
            self._deform[obj] = np.array(deform, np.intp)
            self._world += [Part(obj, bones[i].name, "world") for i in deform]
            lengths += [bones[i].bone.length for i in deform]
            if mine := [i for i, bone in enumerate(bones) if bone.name in own.get(obj, ())]:
                self._own_bones[obj] = np.array(mine, np.intp)
                self._own += [Part(obj, bones[i].name, "own") for i in mine]
        self._lengths = np.array(lengths, np.float32)
        self._radii = self._lengths / 2
        self._radii[: len(objects)] = [not obj.pose for obj in objects]  # one unit, or its bones'

    def subjects(self, graph: Depsgraph, value_ranges: Array) -> list[Subject]:
        """In the order of `compare`'s columns. Sizes are taken from the evaluated scene."""
        rigs = {rig: skeletons.read_skeleton(rig.evaluated_get(graph)).size for rig in self._deform}
        sizes: dict[ID, float] = {rig: size for rig, size in rigs.items() if size > 1e-9}
        # Objects have no rig to be measured by, so they take the largest one, or their own spread.
        places = [obj.evaluated_get(graph).matrix_world.translation[:] for obj in self.objects]
        spread = float(np.ptp(np.nan_to_num(places), axis=0).max()) if places else 0.0
        usual = max(spread, *(sizes.values() or [1.0]))

        def name(part: Part) -> str:
            return f"{part.block.name} / {part.bone}" if part.bone else part.block.name

        return [
            *(Subject(part, "turn", name(part)) for part in (*self._world, *self._own)),
            *(
                Subject(
                    part, "move", name(part), sizes.get(part.block, usual) if part.bone else usual
                )
                for part in self._world
            ),
            *(
                Subject(_value_part(value), "value", f"{value.block.name} / {value.path}", size)
                for value, size in zip(
                    self.values, np.maximum(value_ranges, 1).tolist(), strict=True
                )
            ),
        ]

    def value_columns(self, rows: Array) -> Array:
        return rows[:, rows.shape[1] - len(self.values) :]

    def play(self, scene: ScratchScene, times: Times, stand_ins: Mapping[ID, ID]) -> Array:
        """One row for each time. The scene must stand at the first of them."""
        count = len(times)
        # Blender keeps a matrix column by column, so these hold axes, then the origin, as rows.
        placed = np.empty((count, len(self.objects), 4, 4), np.float32)
        own = np.empty((count, len(self._own_objects), 4, 4), np.float32)
        posed, based = (
            {rig: np.empty((count, len(bones_of(rig)), 4, 4), np.float32) for rig in rigs}
            for rigs in (self._deform, self._own_bones)
        )
        driven = np.empty((count, len(self.values)), np.float32)
        values = [scene.shown_as(value) for value in self.values]
        # Evaluated copies stay where they are from frame to frame, so they are looked up once.
        graph = scene.graph
        copies = {obj: stand_ins.get(obj, obj).evaluated_get(graph) for obj in self.objects}
        readers = [
            *(_reader(copies[o], "matrix_world", placed[:, i]) for i, o in enumerate(self.objects)),
            *(
                _reader(copies[o], "matrix_basis", own[:, i])
                for i, o in enumerate(self._own_objects)
            ),
            *(_bone_reader(copies[rig], "matrix", table) for rig, table in posed.items()),
            *(_bone_reader(copies[rig], "matrix_basis", table) for rig, table in based.items()),
        ]
        blocks = [stand_ins.get(v.block, v.block).evaluated_get(graph) for v in values]
        for row, time in enumerate(times.tolist()):
            if row:
                scene.go_to(time)
            for read, table in readers:
                read(table[row])
            driven[row] = [_number(*pair) or 0 for pair in zip(blocks, values, strict=True)]

        column_of = {obj: column for column, obj in enumerate(self.objects)}
        with np.errstate(invalid="ignore", over="ignore"):  # a broken key elsewhere is not ours
            in_world = [
                _carried(posed[rig][:, index], placed[:, column_of[rig]])
                for rig, index in self._deform.items()
            ]
        own_bones = [based[rig][:, index] for rig, index in self._own_bones.items()]
        matrices = np.concatenate([placed, *in_world, own, *own_bones], axis=1)[..., :3]
        rows = np.concatenate([matrices.reshape(count, -1), driven], axis=1)
        return rows if np.abs(rows).max() < HUGE else np.clip(np.nan_to_num(rows), -HUGE, HUGE)

    def compare(self, before: Array, after: Array) -> Array:
        """(frames, subjects) from two sets of rows."""
        count, width = len(self._world), 12 * (len(self._world) + len(self._own))
        # With frames next to each other in memory, numpy runs over long rows and not over threes.
        old, new = (
            np.asfortranarray(rows[:, :width].reshape(len(rows), -1, 4, 3))
            for rows in (before, after)
        )
        turn = transforms.turn_between(old, new)
        move = transforms.move_between(old[:, :count], new[:, :count], self._lengths, self._radii)
        return np.concatenate([turn, move, np.abs(before[:, width:] - after[:, width:])], axis=1)


def _carried(bones: Array, rig: Array) -> Array:
    """(frames, bones, 4, 4) in the world, by one product for each frame."""
    return (bones.reshape(len(rig), -1, 4) @ rig).reshape(bones.shape)


def _reader(obj: ID, name: str, table: Array) -> Reader:
    """Unconverted, a matrix can be copied straight into a row, which is several times faster."""
    matrix = cast("bpy_prop_array", obj.path_resolve(name, False))
    return matrix.foreach_get, table.reshape(len(table), 16)


def _bone_reader(rig: ID, name: str, table: Array) -> Reader:
    bones = cast("Pose", cast("Object", rig).pose).bones
    return partial(bones.foreach_get, name), table.reshape(len(table), -1)


def _value_part(value: DrivenValue) -> Part:
    holder = drivers.holder_of_property(value.block, value.path)
    bone = holder.name if holder and holder != value.block else None
    return Part(value.block, bone, "values")
