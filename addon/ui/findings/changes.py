"""Tells from two fingerprints which bones to check again, and in what groups."""

from collections.abc import Iterator

from bpy.types import Object
from bpy.utils import flip_name

from ..state import CheckedObject
from .fingerprints import ActionPrints, ObjectPrint

KEYS_PER_STEP = 6000
KEYS_PER_TRACK = 300  # what a track costs however few keys it has, in keys


def bones_by_path(obj: Object) -> dict[str, str | None]:
    paths: dict[str, str | None] = {"": None}
    paths.update((bone.path_from_id(), bone.name) for bone in (obj.pose.bones if obj.pose else ()))
    return paths


def changed_bones(
    before: CheckedObject,
    object_print: ObjectPrint,
    action_prints: dict[str, ActionPrints],
    paths: dict[str, str | None],
) -> set[str | None]:
    if object_print.playback != before.object_print.playback:
        return set(object_print.modes)
    changed = {bone for bone, _ in object_print.modes.items() - before.object_print.modes.items()}
    for action, prints in action_prints.items():
        differing = prints.items() ^ before.action_prints.get(action, {}).items()
        changed |= {paths[path] for (_, path), _ in differing if path in paths}
    # A bone's best order is chosen together with its mirror's.
    return changed | {flip_name(bone) for bone in changed if bone}


def batches(
    bones: set[str | None], action_prints: dict[str, ActionPrints], paths: dict[str, str | None]
) -> Iterator[list[str | None]]:
    """Groups of bones that are each quick to check."""
    cost = dict.fromkeys(sorted(bones, key=lambda bone: bone or ""), 10)
    for prints in action_prints.values():
        for (_, path), curves in prints.items():
            if path in paths and paths[path] in cost:
                cost[paths[path]] += KEYS_PER_TRACK + curves.keys
    batch: list[str | None] = []
    total = 0
    for bone, keys in cost.items():
        if batch and total + keys > KEYS_PER_STEP:
            yield batch
            batch, total = [], 0
        batch.append(bone)
        total += keys
    if batch:
        yield batch
