"""Writes changes into the file through a journal, and proves their curves. It reports nothing."""

from collections import defaultdict
from collections.abc import Container, Sequence

from bpy.types import Action

from ...core.curves.keys import complete
from ...core.model.problems import Refusal
from ...core.model.rewrite import Rewrite
from ...core.model.track import batches
from ...core.steps import Steps, portion
from ..scene import sharing, write
from ..scene.bindings import ActionIndex, Binding
from ..scene.clips import Clip
from ..scene.journal import Journal
from ..scene.poses import HeldPoses
from ..scene.read import TrackSource
from ..scene.rotators import MODE_PROPERTY, property_of
from . import replacing, wording
from .plan import Change, TrackEdit


class Draft:
    """Changes as they stand in the file before the commit. What fails gets its refusal."""

    def __init__(
        self,
        journal: Journal,
        actions: ActionIndex,
        changes: Sequence[Change],
        poses: HeldPoses,
        played: bool,
    ) -> None:
        """`poses` are those before the job. `played`: the scene is played before the commit."""
        self.journal, self.changes = journal, changes
        self._actions, self._poses, self._played = actions, poses, played
        self.copies: dict[Binding, Clip] = {}  # who was given a copy of a shared action
        self.kept_ranges: dict[Action, tuple[float, float]] = {}
        self.written: dict[tuple[Clip, TrackEdit], write.Written | None] = {}
        self.errors: dict[tuple[Clip, TrackEdit], float] = {}  # of the written curves, in radians

    @property
    def failed(self) -> bool:
        return any(change.refusal for change in self.changes)

    def clip_of(self, binding: Binding) -> Clip:
        return self.copies.get(binding, binding.clip)

    def written_for(self, source: TrackSource, edit: TrackEdit) -> write.Written | None:
        return self.written.get((self.clip_of(source.binding), edit))

    def error_of(self, source: TrackSource, edit: TrackEdit) -> float:
        return self.errors.get((self.clip_of(source.binding), edit), 0.0)

    def write_all(self, force: bool) -> Steps[None]:
        self.journal.on_undo(self._poses.restore)
        self.journal.on_undo(self._tell_blender)
        self._copy_shared_actions()
        if not self.failed:
            yield from portion(self._write_changes(), 0, 0.7)
        if not self.failed:
            yield from portion(self._measure(list(self.written)), 0.7, 1)
            self._refuse_misses(force)
        self._tell_blender()

    def write_again(self, closer: dict[TrackEdit, Rewrite], force: bool) -> Steps[None]:
        """Put closer fits into the F-curves that these edits have written."""
        again = [key for key in self.written if key[1] in closer]
        for clip, edit in again:
            written, edit.rewrite = self.written[clip, edit], closer[edit]
            if written:
                for fcurve, curve in zip(written.fcurves, edit.rewrite.curves, strict=True):
                    if fcurve and curve:
                        write.store_keys(fcurve, complete(curve.keys))
                self.written[clip, edit] = write.Written(
                    edit.rewrite, written.before, written.fcurves
                )
            clip.action.update_tag()
        yield from self._measure(again)
        self._refuse_misses(force)

    def write_vectors_again(self, edits: Container[TrackEdit]) -> None:
        """Put these edits' location and scale keys, as they now stand, into their F-curves."""
        for clip, edit in (key for key in self.written if key[1] in edits):
            self._write_vectors(clip, edit)
            clip.action.update_tag()

    def put_back_poses(self) -> None:
        """Make the unkeyed values what writing left them, whatever a redraw has done since."""
        self._poses.restore()
        for change in self.changes:
            holder = change.rotator.holder
            own = [(s.name, s.value) for s in change.dependents.adjustments if s.struct == holder]
            for name, values in (*change.stored.items(), *own):
                setattr(holder, name, values)

    def commit(self) -> None:
        tracks = {
            (clip, edit): (edit.source, clip, written)
            for (clip, edit), written in self.written.items()
            if written
        }
        write.seal(self.journal, list(tracks.values()))
        self.journal.commit()
        self.put_back_poses()
        self._tell_blender()

    def _tell_blender(self) -> None:
        """Keys that are set in bulk do not make Blender evaluate the action again."""
        sources = (source for change in self.changes for source in change.edits)
        for action in {source.clip.action for source in sources}:
            action.update_tag()

    def _copy_shared_actions(self) -> None:
        wishes: dict[Binding, dict[str, tuple[TrackEdit, ...]]] = defaultdict(dict)
        for change in self.changes:
            for source, edit in change.edits.items():
                if not edit.in_place and replacing.touches_curves(edit):
                    wanted, prefix = wishes[source.binding], change.rotator.prefix
                    wanted[prefix] = (*wanted.get(prefix, ()), edit)
        for group in sharing.groups_needing_copies(self._actions, wishes):
            action = group.bindings[0].clip.action
            if group.is_stuck:
                reason = f'"{action.name}" would have to be copied, but cannot be reassigned'
                refusal = Refusal("shared", reason, "Leave NLA tweak mode, or make it local")
                for change in self.changes:
                    if any(source.clip.action == action for source in change.edits):
                        change.refuse(refusal)
                return
            self.copies |= sharing.give_copy(self.journal, group)

    def _write_changes(self) -> Steps[None]:
        ranges: dict[Action, tuple[float, float]] = {}
        for done, change in enumerate(self.changes, start=1):
            try:
                for source, edit in change.edits.items():
                    clip = self.clip_of(source.binding)
                    if (clip, edit) not in self.written:
                        if _adds_frames(edit) and clip.action not in ranges:
                            ranges[clip.action] = clip.frame_range
                        self.written[clip, edit] = self._write_edit(clip, edit)
                self._set_mode(change)
            except Exception as error:  # whatever it was, the journal will undo it
                change.refuse(wording.write_failure(error))
                return
            yield done / len(self.changes)
        for action, frames in ranges.items():
            self._keep_frame_range(action, frames)

    def _write_edit(self, clip: Clip, edit: TrackEdit) -> write.Written | None:
        """Replace the track's F-curves, or give them new keys and add those that are missing."""
        if not edit.in_place:
            return replacing.replace(self.journal, clip, edit, self._played)
        source, prefix = edit.source, edit.source.rotator.prefix
        self._write_vectors(clip, edit)
        if not (edit.rewrites and edit.rewrite and edit.track):
            return None
        name, curves = property_of(source.mode, source.delta), edit.rewrite.curves
        existing = {i: clip.channels(prefix, name)[i] for i in source.channels[source.mode]}
        missing = [None if i in existing else curve for i, curve in enumerate(curves)]
        path, like = source.rotator.path(name), list(existing.values())
        fcurves = write.add_curves(self.journal, clip, path, missing, like)
        for index, fcurve in existing.items():
            fcurves[index] = fcurve
            if curve := curves[index]:
                write.edit_curve(self.journal, fcurve, curve)
        return write.Written(edit.rewrite, edit.track, fcurves)

    def _write_vectors(self, clip: Clip, edit: TrackEdit) -> None:
        for name, curves in edit.vector_curves.items():
            for index, fcurve in clip.channels(edit.source.rotator.prefix, name).items():
                if index < len(curves) and (curve := curves[index]):
                    write.edit_curve(self.journal, fcurve, curve)

    def _set_mode(self, change: Change) -> None:
        journal, rotator = self.journal, change.rotator
        override = rotator.obj.override_library
        converts = rotator.mode != change.mode or not all(e.in_place for e in change.edits.values())
        if converts and override and override.is_system_override:  # Blender may reset those
            journal.set(override, "is_system_override", False)
        if rotator.mode != change.mode:
            # Setting the mode, forwards or back, makes Blender overwrite the stored values.
            for name in {property_of(rotator.mode), property_of(change.mode), *change.stored}:
                journal.remember(rotator.holder, name)
            journal.set(rotator.holder, MODE_PROPERTY, change.mode)
            for name, values in change.stored.items():
                setattr(rotator.holder, name, values)
        for adjustment in change.dependents.adjustments:
            journal.set(*adjustment)

    def _keep_frame_range(self, action: Action, frames: tuple[float, float]) -> None:
        """Exporters and new strips go by the action's range, which added keys must not stretch."""
        if not action.use_frame_range and tuple(action.frame_range[:]) != frames:
            self.journal.remember(action, "frame_end")
            self.journal.remember(action, "frame_start")
            self.journal.set(action, "use_frame_range", True)
            action.frame_range = frames
            self.kept_ranges[action] = frames

    def _measure(self, keys: list[tuple[Clip, TrackEdit]]) -> Steps[None]:
        found = [(key, written) for key in keys if (written := self.written[key])]
        done = 0
        for batch in batches(
            range(len(found)), lambda i: None, lambda i: len(found[i][1].rewrite.times)
        ):
            errors = write.verify([found[i][1] for i in batch]).tolist()
            self.errors.update(zip((found[i][0] for i in batch), errors, strict=True))
            done += len(batch)
            yield done / len(found)

    def _refuse_misses(self, force: bool) -> None:
        for change in () if force else self.changes:
            for source, edit in change.edits.items():
                error = self.error_of(source, edit)
                if edit.rewrite and error > edit.rewrite.limit:
                    change.refuse(wording.over_tolerance(error, source.clip))


def _adds_frames(edit: TrackEdit) -> bool:
    curve = edit.rewrite.curves[0] if edit.rewrite and not edit.in_place else None
    return bool(curve and edit.track and (curve.start, curve.end) != edit.track.key_range)
