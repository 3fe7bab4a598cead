"""Short samplings of a track before and after a job, for a report to draw."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..model.rewrite import Rewrite
from ..model.track import Track, TrackSet
from ..rotation import quaternion

POINTS = 80


def _series(track: Track, time: Array) -> dict[str, Any]:
    values = np.nan_to_num(TrackSet([track]).values(0, time), posinf=0, neginf=0)
    keys = track.key_times()
    return {
        "mode": track.mode,
        "values": values.T.round(4).tolist(),
        "keys": keys.round(2).tolist() if len(keys) <= POINTS else [],
    }


def plot(
    before: Track, after: Track | None = None, rewrite: Rewrite | None = None
) -> dict[str, Any]:
    start, end = (after or before).key_range
    time = np.linspace(start, end, POINTS)
    result = {"start": start, "end": end, "before": _series(before, time)}
    if after and rewrite:
        # Each point shows the worst error near it, so that no peak falls between two.
        error = np.zeros(POINTS)
        inside = (rewrite.times >= start) & (rewrite.times <= end)
        if inside.any():
            missed = quaternion.unit_distance(
                after.poses(rewrite.times[inside]), rewrite.poses[inside]
            )
            nearest = np.rint(np.interp(rewrite.times[inside], time, np.arange(POINTS))).astype(int)
            np.maximum.at(error, nearest, np.degrees(missed))
            keyed = np.rint(np.interp(after.key_times(), time, np.arange(POINTS))).astype(int)
            known = np.union1d(nearest, keyed)
            error = np.interp(np.arange(POINTS), known, error[known])
        result |= {"after": _series(after, time), "error": error.round(4).tolist()}
    return result
