"""The observer that asks Blender: it plays the objects in a scratch scene, before and after."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from bpy.types import ID, Object

from ...core.arrays import Array, Indices
from ...core.proof.recording import Recording
from ...core.steps import Steps
from ..pipeline.draft import Draft
from ..scene.bindings import ActionIndex, Binding
from ..scene.clips import Clip
from ..scene.poses import HeldPoses
from .flat_curves import FlatCurves
from .plays import plays_of
from .scratch_scene import ScratchScene
from .subjects import Play, Subject
from .watchlist import Watchlist, driven_values

WORK_PER_STEP = 30_000  # frames times bones: a few tenths of a second


class Played:
    def __init__(
        self,
        actions: ActionIndex,
        objects: Sequence[Object],
        driven: Collection[ID],
        changed: Mapping[Object, Collection[str | None]],
    ) -> None:
        """Watches `objects`, values on the `driven` blocks, and own rotations of the `changed`."""
        self.watchlist = Watchlist(objects, changed, driven_values(driven))
        work = self.watchlist.bone_count + len(self.watchlist.values)
        self.plays = plays_of(actions, objects, work)
        self.chunk = max(WORK_PER_STEP // (work + 10 * len(objects) + 10), 16)
        self.subjects: list[Subject] = []
        self.recording = Recording()
        self._copies: Mapping[Binding, Clip] = {}
        self._poses = HeldPoses(objects)
        self._flat = FlatCurves(actions)
        self._scene = ScratchScene(objects, self.watchlist.values)

    def close(self) -> None:
        self._scene.close()
        self.recording.close()

    def record(self) -> Steps[None]:
        low = np.full(len(self.watchlist.values), np.inf)
        high, done, total = -low, 0, sum(len(play.times) for play in self.plays)
        for number, play in enumerate(self.plays):
            for index in play.chunks(self.chunk):
                rows = self.rows(play, index)
                self.recording.append(number, rows)
                values = self.watchlist.value_columns(rows)
                low, high = (
                    np.minimum(low, values.min(axis=0)),
                    np.maximum(high, values.max(axis=0)),
                )
                done += len(index)
                yield done / total
        scene = self.plays[0].scene
        self._scene.go_to(scene.frame_current if scene else 0)
        self.subjects = self.watchlist.subjects(self._scene.graph, high - low)

    def look_at(self, draft: Draft) -> None:
        self._copies, self._poses = draft.copies, HeldPoses(self.watchlist.objects)
        if any(edit.vector_curves for _, edit in draft.written):
            self._flat.expect_any_edit()

    def rows(self, play: Play, index: Indices, run_up: int = 1) -> Array:
        """What the file shows now, with each stretch of frames entered from `run_up` before it.

        A dependency cycle shows part of the frame that came before, so that must be the same
        whenever a frame is played.
        """
        self._poses.restore()  # a redraw since the last step may have changed unkeyed values
        opens = np.flatnonzero(np.diff(index, prepend=index[0] - 2) != 1)
        earlier = np.maximum(index[opens] - 1, 0) if run_up == 1 else index[opens] - run_up
        times = play.times.take(np.insert(index, opens, earlier), mode="wrap")
        solo = {obj: self._copies.get(b, b.clip) for obj, b in play.solo.items()}
        with self._scene.set_up(play.scene, solo) as stand_ins:
            self._scene.go_to(times[0])
            with self._flat.skipped(self.watchlist.objects, self._scene.graph, len(times)):
                rows = self.watchlist.play(self._scene, times, stand_ins)
        return np.delete(rows, opens + np.arange(len(opens)), axis=0)

    def unsteadiness(self, play: Play, index: Indices) -> Array:
        """For each subject, how much it differs when these frames are reached from elsewhere."""
        usual, count = self.rows(play, index), len(play.times)
        others = (self.rows(play, index, run_up) for run_up in (count // 2, count // 5 + 2))
        return np.max([self.watchlist.compare(usual, rows) for rows in others], axis=(0, 1))

    def deviations(self, play: Play, index: Indices) -> Array:
        before = self.recording.rows(self.plays.index(play), index)
        return self.watchlist.compare(before, self.rows(play, index))

    def range_of_motion(self) -> Array:
        """For each subject, how far it ever was from where the recording began."""
        first, found = self.recording.rows(0, np.array([0])), np.zeros(len(self.subjects))
        for number, play in enumerate(self.plays):
            for index in play.chunks(self.chunk):
                rows = self.recording.rows(number, index)
                moved = self.watchlist.compare(np.broadcast_to(first, rows.shape), rows)
                found = np.maximum(found, moved.max(axis=0))
        return found
