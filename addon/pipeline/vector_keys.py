"""Counts the location and scale keys of an edit for the report."""

import numpy as np

from ...core.arrays import Times
from ...core.model.problems import Note
from ..scene import read
from .plan import TrackEdit


class VectorKeys:
    """Make it before the edit is written."""

    def __init__(self, edit: TrackEdit) -> None:
        self._edit = edit
        clip, prefix = edit.source.clip, edit.source.rotator.prefix
        self._before: dict[str, dict[int, Times]] = {
            part: {
                index: read.columns(fcurve.keyframe_points, ["co"])["co"][:, 0]
                for index, fcurve in clip.channels(prefix, part).items()
            }
            for part in edit.vector_curves
        }

    def notes(self) -> list[Note]:
        """For each part, on how many frames it had keys, and on how many it has them now."""
        notes = []
        for part, before in self._before.items():
            curves = enumerate(self._edit.vector_curves.get(part, ()))
            after = before | {index: curve.keys["co"][:, 0] for index, curve in curves if curve}
            old, new = (np.unique(np.concatenate([*frames.values()])) for frames in (before, after))
            message = f"{len(old):,} {part} keys reduced to {len(new):,}"
            notes.append(Note("reduced", message, old[0], old[-1]))
        return notes
