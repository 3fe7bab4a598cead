"""What a clip's curves make of a rig's bones, as the local poses that a Skeleton composes."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Indices, Times
from ..curves.evaluate import CurveSet
from ..curves.keys import Curve
from ..model.skeleton import LocalPose, Posing
from ..model.track import Track, TrackSet

VectorCurves = dict[tuple[int, str, int], Curve]  # by bone, "location" or "scale", and axis


class ClipMotion:
    def __init__(self, rotations: Mapping[int, Track], vectors: VectorCurves) -> None:
        by_mode: dict[str, list[int]] = {}
        for bone, track in rotations.items():
            by_mode.setdefault(track.mode, []).append(bone)
        self._rotations = [(b, TrackSet([rotations[i] for i in b])) for b in by_mode.values()]
        self._channels = list(vectors)
        self._curves = CurveSet(list(vectors.values())) if vectors else None

    def laid_over(self, posing: Posing, time: Times) -> dict[int, LocalPose]:
        """`posing` with the clip's channels played. A bone that has none keeps its very pose."""
        result = dict(posing)
        for bones, tracks in self._rotations:
            poses = tracks.poses(*_each_at_all(len(bones), time)).reshape(len(bones), -1, 4)
            for bone, rotation in zip(bones, poses, strict=True):
                result[bone] = result[bone]._replace(rotation=rotation)
        if self._curves:
            rows = self._curves.values(*_each_at_all(len(self._channels), time))
            for (bone, name, axis), row in zip(
                self._channels, rows.reshape(-1, len(time)), strict=True
            ):
                vectors = np.broadcast_to(getattr(result[bone], name), (len(time), 3)).copy()
                vectors[:, axis] = row
                result[bone] = result[bone]._replace(**{name: vectors})
        return result


def _each_at_all(count: int, time: Times) -> tuple[Indices, Times]:
    return np.repeat(np.arange(count), len(time)), np.tile(time, count)
