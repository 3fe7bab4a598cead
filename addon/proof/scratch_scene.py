"""A scene of Respin's own, in which the user's objects can be played.

The objects are not linked into it. One watcher depends on them, so Blender evaluates them, hidden
or not, and leaves out the meshes that nothing asks for. Results never flow back to the originals,
since Blender does that only for the scene in the window.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import floor
from typing import NamedTuple, cast

import bpy
from bpy.types import (
    ID,
    Action,
    AnimData,
    Armature,
    ArmatureModifier,
    CopyLocationConstraint,
    Depsgraph,
    FCurve,
    Object,
    Scene,
)

from ..scene.clips import Clip, assign, slot_handle
from ..scene.drivers import driver_of, drivers_on
from ..scene.journal import Journal

NAME = ".Respin proof"  # Blender's menus hide names that start with a dot


class DrivenValue(NamedTuple):
    block: ID
    path: str
    array_index: int


class ScratchScene:
    def __init__(self, objects: Sequence[Object], values: Sequence[DrivenValue]) -> None:
        self._objects = objects
        # Blender runs the drivers of only the scene that it plays, so the watcher borrows them.
        of_scenes = (value for value in values if isinstance(value.block, Scene))
        self._borrowed = {value: f"borrowed {number}" for number, value in enumerate(of_scenes)}
        self._scene = bpy.data.scenes.new(NAME)
        self._lattice = bpy.data.lattices.new(NAME)  # the cheapest thing that a rig can deform
        self._lattice.points_u = self._lattice.points_v = self._lattice.points_w = 1
        self._watcher = bpy.data.objects.new(NAME, self._lattice)
        self._like: Scene | None = None
        try:
            self._link(self._watcher)
            self._watch([value for value in values if value not in self._borrowed])
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        bpy.data.batch_remove([self._scene, self._watcher, self._lattice])

    @property
    def graph(self) -> Depsgraph:
        """What has been evaluated. There is none before the first `go_to`."""
        return cast("Depsgraph", self._scene.view_layers[0].depsgraph)

    def go_to(self, time: float) -> None:
        self._scene.frame_set(floor(time), subframe=time % 1)

    def shown_as(self, value: DrivenValue) -> DrivenValue:
        """Where to read the value while the scene is set up."""
        name = self._borrowed.get(value)
        return DrivenValue(self._watcher, f'["{name}"]', 0) if name else value

    @contextmanager
    def set_up(self, like: Scene | None, solo: Mapping[Object, Clip]) -> Iterator[dict[ID, ID]]:
        """Stand in for a scene, with some objects playing one clip each. Leave before any redraw.

        Gives the copies that are played in place of objects that may not be touched.
        """
        if like and like != self._like:
            self._imitate(like)
        with Journal() as journal:
            stand_ins: dict[ID, ID] = {}
            for obj in self._objects:
                played = obj
                if obj.animation_data and obj.animation_data.use_tweak_mode:
                    played = stand_ins[obj] = self._without_tweak_mode(journal, obj)
                if obj in solo:
                    _play_solo(journal, played, solo[obj])
                if isinstance(obj.data, Armature) and obj.data.pose_position == "REST":
                    journal.set(obj.data, "pose_position", "POSE")
            for value, name in self._borrowed.items():
                self._borrow(journal, value, name)
            yield stand_ins

    def _link(self, obj: Object) -> None:
        assert self._scene.collection
        self._scene.collection.objects.link(obj)

    def _watch(self, values: Sequence[DrivenValue]) -> None:
        watcher = self._watcher
        for number, obj in enumerate(self._objects):
            constraint = cast("CopyLocationConstraint", watcher.constraints.new("COPY_LOCATION"))
            constraint.name, constraint.target = str(number), obj
            if obj.pose:  # with envelopes, the modifier asks for every bone
                modifier = cast("ArmatureModifier", watcher.modifiers.new(str(number), "ARMATURE"))
                modifier.object, modifier.use_bone_envelopes = obj, True
        if values:
            driver = driver_of(cast("FCurve", watcher.driver_add("location", 0)))
            driver.type = "SUM"
            for number, value in enumerate(values):
                variable = driver.variables.new()
                variable.name = f"v{number}"
                target = variable.targets[0]
                target.id_type = value.block.id_type
                target.id, target.data_path = value.block, value.path

    def _borrow(self, journal: Journal, value: DrivenValue, name: str) -> None:
        """Copy a scene's driver as it is now: the job may have changed its variables."""
        tree = getattr(value.block, "node_tree", None)  # the compositor's, before Blender 5
        in_tree = value.path.startswith("node_tree.")
        path = value.path.removeprefix("node_tree."), value.array_index
        own = drivers_on(tree if tree and in_tree else value.block)
        source = next(fcurve for fcurve in own if (fcurve.data_path, fcurve.array_index) == path)
        self._watcher[name] = 0.0
        drivers = cast("AnimData", self._watcher.animation_data_create()).drivers
        copy = cast("FCurve", drivers.from_existing(src_driver=source))
        journal.on_undo(lambda: drivers.remove(copy))
        copy.data_path, copy.array_index = f'["{name}"]', 0

    def _imitate(self, scene: Scene) -> None:
        """Take over what drivers can ask of the active scene."""
        own, self._like = self._scene, scene
        own.render.fps, own.render.fps_base = scene.render.fps, scene.render.fps_base
        own.frame_start, own.frame_end = scene.frame_start, scene.frame_end
        for name, value in scene.items():
            if isinstance(value, int | float):
                own[name] = value
        camera = scene.camera
        own.camera = camera if camera and camera.type == "CAMERA" else None

    def _without_tweak_mode(self, journal: Journal, obj: Object) -> Object:
        """Leaving tweak mode can alter strips, so a copy leaves it."""
        copy = cast("Object", obj.copy())
        journal.on_undo(lambda: bpy.data.objects.remove(copy))
        self._link(copy)
        copy.hide_viewport = False
        cast("AnimData", copy.animation_data).use_tweak_mode = False
        return copy


def _play_solo(journal: Journal, obj: Object, clip: Clip) -> None:
    action = clip.action
    if clip.slot and clip.slot.startswith("XX"):  # assigning it would give the slot a type
        action = cast("Action", action.copy())
        journal.on_undo(lambda: bpy.data.actions.remove(action))
    if not obj.animation_data:
        journal.on_undo(obj.animation_data_clear)
    data = cast("AnimData", obj.animation_data_create())
    if hasattr(data, "last_slot_identifier"):
        journal.remember(data, "last_slot_identifier")
    active, handle = data.action, slot_handle(data)

    def put_back() -> None:
        data.action = active
        if slot_handle(data) != handle:
            data.action_slot_handle = handle

    journal.on_undo(put_back)
    journal.set(data, "use_nla", False)
    assign(data, action, clip.handle)
