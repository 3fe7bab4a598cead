"""Actions and poses in a file that has no rig for them.

Their curves mean nothing without a rig, which has the rotation modes. So the rig that they fit is
rebuilt in the open file from its description, the job runs on it, and it is removed again.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import bpy
from bpy.types import ID, Action, Armature, Object

from ....core.model.kinds import Severity
from ....core.options import JOBS
from ....core.report.results import Finding, counted
from ...scene.bindings import ActionIndex
from ...scene.clips import clips_of
from ...scene.rotators import Rotator, property_of, with_bones
from ..files import blendfile
from ..files.blendfile import BadFileError
from .results import BoneEntry, RigEntry
from .tasks import StandIn, Task


def rigless_actions() -> dict[str, list[str]]:
    """The actions that turn bones which no rig here has, each with the paths of those bones."""
    index, rigless = ActionIndex(), {}
    for action, clips in index.clips.items():
        bones = {p for clip in clips for p in clip.rotations if p.startswith("pose.bones[")}
        if bones and not action.library and not any(map(index.bindings, clips)):
            rigless[action.name] = sorted(bones)
    return rigless


def describe_rigs(path: Path) -> list[RigEntry]:
    """The file's own rigs before the job; `note_new_modes` completes them after it."""
    rigs: list[RigEntry] = []
    for obj in bpy.data.objects:
        if isinstance(obj.data, Armature) and not (obj.library or obj.override_library):
            library = obj.data.library
            home = blendfile.resolve(library.filepath, path) if library else path
            bones = {
                r.prefix: BoneEntry(before=r.mode, after=r.mode, pose=list(r.stored(r.mode)))
                for r in with_bones([obj])
            }
            rigs.append(
                {"name": obj.name, "armature": obj.data.name, "file": str(home), "bones": bones}
            )
    return rigs


def note_new_modes(rigs: Sequence[RigEntry]) -> None:
    by_name = {rig["name"]: rig["bones"] for rig in rigs}
    local = (obj for obj in bpy.data.objects if obj.name in by_name and not obj.library)
    for rotator in with_bones(local):
        if bone := by_name[rotator.obj.name].get(rotator.prefix):
            bone["after"] = rotator.mode


@contextmanager
def rebuilt(stand_in: StandIn) -> Iterator[list[Rotator]]:
    """The bones that the actions turn, on a rig that has those actions stashed."""
    rig, there_before = stand_in["rig"], set(bpy.data.user_map())
    actions = [a for a in bpy.data.actions if a.name in stand_in["actions"] and not a.library]
    others = [action for action in bpy.data.actions if action not in actions]
    try:
        scene, armature = bpy.data.scenes.new("Respin"), _armature(rig)
        obj, decoy = (bpy.data.objects.new(name, armature) for name in (rig["name"], "Respin"))
        scene.collection.objects.link(obj)
        scene.collection.objects.link(decoy)
        # This makes their poses, without which Blender 5.0 crashes on a change to a strip.
        scene.view_layers[0].update()
        _stash(actions, obj)
        _stash(others, decoy)  # or they would be matched with the rig by a single bone's name
        for rotator in with_bones([obj]):
            if bone := rig["bones"].get(rotator.prefix):
                rotator.holder.rotation_mode = bone["before"]
                setattr(rotator.holder, property_of(bone["before"]), bone["pose"])
        turned = {p for action in actions for clip in clips_of(action) for p in clip.rotations}
        yield [r for r in with_bones([obj]) if r.prefix in turned and r.prefix in rig["bones"]]
    finally:
        added = [block for block in bpy.data.user_map() if block not in there_before]
        bpy.data.batch_remove([block for block in added if not _is_own_action(block)])


def _is_own_action(block: ID) -> bool:
    return isinstance(block, Action) and not block.library


def _armature(rig: RigEntry) -> Armature:
    """The bones at rest, which no job changes, so the rig's file will do in any state."""
    try:
        with bpy.data.libraries.load(rig["file"], link=True) as (_, wanted):  # type: ignore[func-returns-value, attr-defined]
            wanted.armatures = [rig["armature"]]
    except OSError as error:
        raise BadFileError(f"the rig that its actions fit cannot be read: {error}") from error
    (armature,) = wanted.armatures
    if not isinstance(armature, Armature):
        raise BadFileError(f"the rig that its actions fit is no longer in {rig['file']}")
    return armature


def _stash(actions: Sequence[Action], obj: Object) -> None:
    data = obj.animation_data_create()
    assert data
    for action in actions:
        for clip in clips_of(action):
            if any(prefix.startswith("pose.bones[") for prefix in clip.rotations):
                track = data.nla_tracks.new()
                track.mute = True
                strip = track.strips.new(action.name, int(action.frame_range[0]), action)
                if clip.handle:
                    strip.action_slot_handle = clip.handle


def followed(stand_in: StandIn) -> Finding:
    names, rig = stand_in["actions"], stand_in["rig"]["name"]
    what = f'"{names[0]}" has' if len(names) == 1 else f"{counted(len(names), 'action')} have"
    message = f"{what} no rig in this file, and followed {rig} of {stand_in['file']}."
    return Finding("action_followed", message, action=names[0] if len(names) == 1 else None)


def unmatched(rigless: Sequence[str], task: Task) -> Iterator[Finding]:
    """Names the actions that had no rig to follow, and those that turn no known object."""
    own = [obj for obj in bpy.data.objects if not obj.library]
    has_rig, changes_mode = any(obj.pose for obj in own), bool(task.options.get("mode"))
    # Beside a rig, actions for bones that are gone are common, and not worth a warning.
    severity: Severity = "warning" if changes_mode and not has_rig else "note"
    outcome = "no one rig of the batch fits it best, so it is unchanged"
    advice = "Name it in one command with its rig's file" if JOBS[task.command].writes else None
    for action in rigless if changes_mode or not has_rig else ():
        message = f'"{action}" turns bones of no rig in this file, '
        message += f"and {outcome}." if advice else "so it was not checked."
        yield Finding("unmatched_action", message, severity, action=action, advice=advice)
    if changes_mode and not own:
        ownerless = {clip.action for clip in ActionIndex().ownerless}
        for action in sorted(found.name for found in ownerless if not found.library):
            message = f'"{action}" turns an object that is not in this file, so it is unchanged.'
            advice = "Append it to that object's file and stash it there, before converting"
            yield Finding("unmatched_action", message, "warning", action=action, advice=advice)
