"""Where an edit may move the scene without that being a failure."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Array
from ...core.model.rewrite import Rewrite
from ...core.model.track import Track
from ...core.proof.movement import EVERYWHERE, NOWHERE, UNMOVED, Baseline, Movement
from ..pipeline.draft import Draft
from ..pipeline.plan import TrackEdit

Spans = Mapping[TrackEdit, Array]  # for each edit, (N, 2) ranges of its clip's frames


@dataclass
class Excuses:
    """Spans of a clip's frames in which an edit may move whatever it feeds."""

    meant: dict[TrackEdit, Array] = field(default_factory=dict)  # no error at all
    accepted: dict[TrackEdit, Array] = field(default_factory=dict)  # an error that was asked for

    @classmethod
    def of(cls, draft: Draft, moved: Mapping[TrackEdit, Movement]) -> "Excuses":
        """`moved` says how far each edit in place has changed its own track."""
        excuses = cls()
        for (clip, edit), written in draft.written.items():
            track, rewrite = edit.track, edit.rewrite
            if not (written and track and rewrite):
                continue
            if len(meant := _meant(edit, track, rewrite, moved.get(edit))):
                excuses.meant[edit] = meant
            error = draft.errors.get((clip, edit), 0.0)
            unbounded = np.isinf(rewrite.limit) or error > rewrite.limit  # original keys, or force
            if not edit.in_place and error > UNMOVED and unbounded:
                excuses.accepted[edit] = Baseline(track).movement(written.track()).spans()
        return excuses


def _meant(edit: TrackEdit, track: Track, rewrite: Rewrite, moved: Movement | None) -> Array:
    if edit.source.is_idle:  # it did not play before
        return EVERYWHERE
    spans = rewrite.meant if rewrite.meant is not None else moved.spans() if moved else NOWHERE
    if not track.visible or all(curve.is_plain for curve in track.keyed):
        return spans
    # Loops and modifiers are followed where the clip can be seen. Other clips, and other scenes,
    # make us play beyond that.
    return np.r_[spans, [[-np.inf, track.visible[0]], [track.visible[1], np.inf]]]
