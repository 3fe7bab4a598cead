"""What a planner hands to the writer, and how the written result is judged."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, maxima, owners, starts_of
from ..curves.keys import Curve
from ..rotation import quaternion
from ..rotation.modes import Mode
from .problems import Note
from .track import Track, TrackSet, batches


@dataclass
class Rewrite:
    mode: Mode
    curves: list[Curve | None]  # None: the channel stays as it is
    keys_before: int
    keys_after: int
    # The poses that the written curves must play at these times, and within what angle.
    # Without them, the curves are not checked.
    times: Array = field(default_factory=lambda: np.empty(0))
    poses: Array = field(default_factory=lambda: np.empty((0, 4)))
    limit: float = np.inf
    error: float = 0.0  # already known to be missed elsewhere, such as on the keys themselves
    error_between: float = 0.0  # between frames, where the tolerance is not promised
    pin_handles: bool = False  # automatic handles must be where the plan has them
    # The (N, 2) frame spans in which the motion is meant to change; None if wherever it does.
    meant: Array | None = None
    notes: list[Note] = field(default_factory=list)


def written_errors(rewrites: Sequence[Rewrite], written: Sequence[Track]) -> Array:
    """The worst angle by which each track, as Blender now holds it, misses its rewrite."""
    result = np.array([rewrite.error for rewrite in rewrites], np.float64)
    todo = (i for i, rewrite in enumerate(rewrites) if len(rewrite.times))
    for batch in batches(todo, lambda i: written[i].mode, lambda i: len(rewrites[i].times)):
        track = owners(starts_of(len(rewrites[i].times) for i in batch))
        time = np.concatenate([rewrites[i].times for i in batch])
        wanted = np.concatenate([rewrites[i].poses for i in batch])
        played = TrackSet([written[i] for i in batch]).poses(track, time)
        error = np.nan_to_num(quaternion.unit_distance(played, wanted), nan=np.pi)
        result[batch] = np.maximum(result[batch], maxima(error, track, len(batch)))
    return result
