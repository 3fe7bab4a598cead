"""Short samplings of a track before and after a job, for a report to draw."""

import numpy as np

from ..arrays import Array
from ..model.rewrite import Rewrite
from ..model.track import Track, TrackSet
from ..rotation import quaternion
from .entries import Plot, Series

POINTS = 80


def _series(track: Track, time: Array) -> Series:
    values = np.nan_to_num(TrackSet([track]).values(0, time), posinf=0, neginf=0)
    keys = track.key_times()
    if len(keys) > POINTS:
        values = _with_peaks(values, time, track, keys)
    return {
        "mode": track.mode,
        "values": values.T.round(4).tolist(),
        "keys": keys.round(2).tolist() if len(keys) <= POINTS else [],
    }


def _with_peaks(values: Array, time: Array, track: Track, keys: Array) -> Array:
    """Each point takes on how far a key near it lies from the line, so that a spike shows."""
    keys = keys[(keys >= time[0]) & (keys <= time[-1])]
    nearest = np.rint(np.interp(keys, time, np.arange(POINTS))).astype(int)
    line = np.stack([np.interp(keys, time, channel) for channel in values.T], axis=1)
    keyed = np.nan_to_num(TrackSet([track]).values(0, keys), posinf=0, neginf=0)
    off, known = keyed - line, np.concatenate([values, keyed])
    up, down = np.zeros_like(values), np.zeros_like(values)
    np.maximum.at(up, nearest, off)
    np.minimum.at(down, nearest, off)
    return np.clip(values + np.where(up > -down, up, down), known.min(axis=0), known.max(axis=0))


def plot(before: Track, after: Track | None = None, rewrite: Rewrite | None = None) -> Plot:
    start, end = (after or before).key_range
    time = np.linspace(start, end, POINTS)
    result: Plot = {"start": start, "end": end, "before": _series(before, time)}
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
        result["after"], result["error"] = _series(after, time), error.round(4).tolist()
    return result
