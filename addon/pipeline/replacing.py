"""Replaces a track's F-curves by those of another mode, and names what that sets aside."""

from bpy.types import FCurve

from ...core.model.problems import Note
from ..scene import write
from ..scene.clips import Clip, is_locked, plays
from ..scene.journal import Journal
from ..scene.rotators import MODE_PROPERTY, property_of
from .plan import TrackEdit


def _in_the_way(edit: TrackEdit) -> list[FCurve]:
    """Curves on the new mode's property that are no part of the motion."""
    found = edit.source.curves_of(edit.mode)
    own = edit.source.fcurves if found else []
    return [curve for curve in found.values() if curve not in own]


def touches_curves(edit: TrackEdit) -> bool:
    return edit.rewrites or edit.source.keys_mode or any(map(plays, _in_the_way(edit)))


def _named(curves: list[FCurve]) -> str:
    return ", ".join(f"{c.data_path.rpartition('.')[2]}[{c.array_index}]" for c in curves)


def side_notes(edit: TrackEdit) -> list[Note]:
    """What `replace` will do besides writing the motion. To be called before it."""
    source, in_the_way, notes = edit.source, _in_the_way(edit), []
    if source.keys_mode and not source.delta:
        notes.append(Note("mode_keys_removed", "the keys on rotation_mode were removed"))
    if not edit.rewrites:
        if waking := [curve for curve in in_the_way if plays(curve)]:
            message = f"{_named(waking)} did not play in the old mode, and is now muted"
            notes.append(Note("curve_muted", message))
        return notes
    if in_the_way:
        message = f"{_named(in_the_way)} did not play, and was removed to make room"
        notes.append(Note("curve_removed", message, severity="warning"))
    own, old = source.fcurves, source.curves_of(source.mode)
    if len(old) > len(own) and old is not source.curves_of(edit.mode):
        silent = [curve for curve in old.values() if curve not in own]
        notes.append(Note("curve_kept", f"{_named(silent)} does not play, and stays as it was"))
    if any(map(is_locked, own)):
        notes.append(Note("curve_locked", "its locked curves were rewritten, and stay locked"))
    keyed = edit.track.keyed if edit.track else []
    if dropped := {name for curve in keyed for name in curve.muted_modifiers}:
        message = f"muted modifiers went with the old curves: {', '.join(sorted(dropped))}"
        notes.append(Note("modifier_removed", message, severity="warning"))
    return notes


def replace(journal: Journal, clip: Clip, edit: TrackEdit, played: bool) -> write.Written | None:
    """Carry out the edit in `clip`: the source's own, or its twin in a copy of the action.

    The old curves go on commit. If the scene is `played` before that, they are silenced now.
    """
    source, rotator = edit.source, edit.source.rotator
    name = property_of(edit.mode, source.delta)
    if source.keys_mode and not source.delta:
        keyed_mode = clip.channels(rotator.prefix, MODE_PROPERTY)[0]
        write.retire_curve(journal, clip, keyed_mode, park=True)
    occupied = clip.channels(rotator.prefix, name)
    if not (edit.rewrites and edit.rewrite and edit.track):
        for curve in filter(plays, _in_the_way(edit)):
            journal.set(occupied[curve.array_index], "mute", True)
        return None

    old = [
        clip.channels(rotator.prefix, property_of(mode, source.delta))[i]
        for mode, channels in source.channels.items()
        for i in sorted(channels)
    ]
    taken = set(occupied.values())
    retired = taken.union(old)
    for fcurve in retired:
        write.retire_curve(journal, clip, fcurve, park=fcurve in taken)
    fcurves = write.add_curves(journal, clip, rotator.path(name), edit.rewrite.curves, old)
    for fcurve in retired if played else ():
        journal.set(fcurve, "mute", True)
    return write.Written(edit.rewrite, edit.track, fcurves)
