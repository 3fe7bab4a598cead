"""The plan of a conversion: what happens to each rotator, and to its curves in each clip."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ...core.model.problems import Note, Refusal
from ...core.model.rewrite import Rewrite
from ...core.model.track import Track
from ..scene import write
from ..scene.clips import Clip, plays
from ..scene.dependents import Dependents
from ..scene.journal import Journal
from ..scene.read import TrackSource
from ..scene.rotators import MODE_PROPERTY, Rotator, property_of


@dataclass(eq=False)
class Edit:
    """The change to one rotator's curves in one clip. Users who want the same share one."""

    source: TrackSource
    mode: str
    track: Track | None = None
    plan: Rewrite | None = None
    refusal: Refusal | None = None

    @property
    def rewrites(self) -> bool:
        return bool(self.plan and any(self.plan.curves))

    @cached_property
    def _in_the_way(self) -> list[Any]:
        """Curves on the new mode's property that are no part of the motion."""
        own = self.source.fcurves
        return [c for c in self.source.curves_of(self.mode).values() if c not in own]

    @property
    def touches_curves(self) -> bool:
        return self.rewrites or self.source.keys_mode or any(map(plays, self._in_the_way))

    def notes(self) -> list[Note]:
        """To be called before `apply`: names every curve that is set aside."""

        def named(curves: list[Any]) -> str:
            return ", ".join(f"{c.data_path.rpartition('.')[2]}[{c.array_index}]" for c in curves)

        source, notes = self.source, list(self.plan.notes if self.plan else ())
        if source.keys_mode and not source.delta:
            notes.append(Note("mode_keys_removed", "the keys on rotation_mode were removed"))
        if not self.rewrites:
            if waking := [curve for curve in self._in_the_way if plays(curve)]:
                message = f"{named(waking)} did not play in the old mode, and is now muted"
                notes.append(Note("curve_muted", message))
            return notes
        if self._in_the_way:
            message = f"{named(self._in_the_way)} did not play, and was removed to make room"
            notes.append(Note("curve_removed", message, severity="warning"))
        own, old = source.fcurves, source.curves_of(source.mode)
        if len(old) > len(own) and old is not source.curves_of(self.mode):
            silent = [curve for curve in old.values() if curve not in own]
            notes.append(Note("curve_kept", f"{named(silent)} does not play, and stays as it was"))
        keyed = self.track.keyed if self.track else []
        if dropped := {name for curve in keyed for name in curve.muted_modifiers}:
            message = f"muted modifiers went with the old curves: {', '.join(sorted(dropped))}"
            notes.append(Note("modifier_removed", message, severity="warning"))
        return notes

    def apply(self, journal: Journal, clip: Clip, watched: bool) -> write.Written | None:
        """Carry it out in `clip`: the source's own, or its twin in a copy of the action.

        If the scene is `watched` before the commit, the old curves must not feed its drivers.
        """
        source, rotator = self.source, self.source.rotator
        name = property_of(self.mode, source.delta)
        if source.keys_mode and not source.delta:
            keyed_mode = clip.channels(rotator.prefix, MODE_PROPERTY)[0]
            write.retire_curve(journal, clip, keyed_mode, park=True)
        occupied = clip.channels(rotator.prefix, name)
        if not (self.rewrites and self.plan and self.track):
            for curve in filter(plays, self._in_the_way):
                journal.set(occupied[curve.array_index], "mute", True)
            return None

        like = [
            clip.channels(rotator.prefix, property_of(mode, source.delta))[i]
            for mode, channels in source.channels.items()
            for i in sorted(channels)
        ]
        taken = set(occupied.values())
        for fcurve in taken.union(like):
            write.retire_curve(journal, clip, fcurve, park=watched or fcurve in taken)
        fcurves = write.add_curves(journal, clip, rotator.path(name), self.plan.curves, like)
        return write.Written(self.plan, self.track, fcurves)


@dataclass(eq=False)
class Change:
    """One rotator on its way to `mode`."""

    rotator: Rotator
    mode: str
    edits: dict[TrackSource, Edit] = field(default_factory=dict)
    dependents: Dependents = field(default_factory=Dependents)
    refusal: Refusal | None = None
    forced: list[Refusal] = field(default_factory=list)
    stored: dict[str, list[float]] = field(default_factory=dict)  # the still pose, by property

    @property
    def old_modes(self) -> list[str]:
        keyed = (mode for source in self.edits if source.keys_mode for mode in source.modes)
        return list(dict.fromkeys([self.rotator.mode, *keyed]))

    @property
    def tracks(self) -> list[Track]:
        return [edit.track for edit in self.edits.values() if edit.track]

    def refuse(self, refusal: Refusal | None) -> None:
        self.refusal = self.refusal or refusal

    def object_to(self, obstacle: Refusal, force: bool) -> None:
        if force:
            self.forced.append(obstacle)
        else:
            self.refuse(obstacle)

    def apply_mode(self, journal: Journal) -> None:
        holder, override = self.rotator.holder, self.rotator.obj.override_library
        if override and override.is_system_override:  # Blender is free to reset those
            journal.set(override, "is_system_override", False)
        if self.rotator.mode != self.mode:
            # Setting the mode, forwards or back, makes Blender overwrite the stored values.
            for name in {property_of(self.rotator.mode), property_of(self.mode), *self.stored}:
                journal.remember(holder, name)
            journal.set(holder, MODE_PROPERTY, self.mode)
            for name, values in self.stored.items():
                setattr(holder, name, values)
        for setting in self.dependents.settings:
            journal.set(*setting)
