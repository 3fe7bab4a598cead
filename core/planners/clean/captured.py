"""Tells captured motion, which has a key on about every frame, from hand keys.

Only the animator's keys count: however many keys Respin has added between hand keys, they are
still hand keys.
"""

import numpy as np

from ...arrays import Mask, Times, ranges, runs
from ...curves.keys import CONSTANT, SAME_TIME, Curve, is_added
from ...model.track import Track

FEWEST_KEYS = 8
FEWEST_AMONG_HAND_KEYS = 24  # a short burst of keys in a hand-keyed track is a shake, and is meant
SLOWEST_RATE = 23.9  # keys a second, for a capture that is played at a higher frame rate
LONGEST_HOLE = 6  # samples in a row that an exporter may have dropped
LEAST_KEYED = 0.6  # of the samples, on the channel with most keys


def own_times(curve: Curve) -> Times:
    """The frames of the curve's keys, but for those that Respin added."""
    times = curve.keys["co"][:, 0].astype(np.float64)
    return times[~is_added(curve.keys)] if "back" in curve.keys else times


def distinct(parts: list[Times]) -> Times:
    """The frames that are in any of the sorted parts, once each."""
    if all(np.array_equal(part, parts[0]) for part in parts[1:]):
        times = parts[0]
    else:
        times = np.sort(np.concatenate(parts))
    return times[np.diff(times, prepend=-np.inf) > SAME_TIME]


def steps_into(track: Track) -> Times:
    """The frames on which a stepped key jumps to another value."""
    found = [np.empty(0)]
    for curve in track.keyed:
        stepped = curve.keys["interpolation"][:-1] == CONSTANT
        if stepped.any():
            time, value = curve.keys["co"].T
            found.append(time[1:][stepped & (np.abs(np.diff(value)) > 1e-7)])
    return np.sort(np.concatenate(found))


def captures(track: Track, fps: float) -> list[Times]:
    """For each captured part of the track, the evenly spaced frames on which it was sampled.

    A part ends at a stepped key, and where the keys are far apart.
    """
    if max(len(curve.keys["co"]) for curve in track.keyed) < FEWEST_KEYS:
        return []
    channels = [own_times(curve) for curve in track.keyed]
    times = distinct(channels)
    gaps = np.diff(times)
    close = gaps[gaps <= max(1.5, fps / SLOWEST_RATE)]
    if len(close) < FEWEST_KEYS - 1:
        return []
    spacing = float(np.median(close))
    joined = (gaps < (LONGEST_HOLE + 1.5) * spacing) & ~_stepped(track, times)
    parts = (_evenly_spaced(times[first : last + 2], spacing) for first, last in runs(joined))
    return [part for part in parts if _is_capture(part, channels, times[-1] - times[0])]


def _stepped(track: Track, times: Times) -> Mask:
    """The gaps between these times that hold a stepped key's jump."""
    return np.diff(np.searchsorted(steps_into(track), times + SAME_TIME)) > 0


def _evenly_spaced(times: Times, spacing: float) -> Times:
    """The times with their holes filled, or a new grid if they do not lie on one."""
    gaps = np.diff(times)
    counts = np.maximum(np.rint(gaps / spacing), 1).astype(np.intp)
    if np.abs(gaps / counts - spacing).max() > 0.05 * spacing:
        return np.linspace(times[0], times[-1], round((times[-1] - times[0]) / spacing) + 1)
    if counts.max() == 1:
        return times
    number, gap = ranges(np.zeros_like(counts), counts)
    return np.append(times[gap] + number * (gaps / counts)[gap], times[-1])


def _is_capture(part: Times, channels: list[Times], track_length: float) -> bool:
    ends = part[0] - SAME_TIME, part[-1] + SAME_TIME
    keys = max(int(np.ptp(np.searchsorted(channel, ends))) for channel in channels)
    most_of_track = part[-1] - part[0] >= track_length / 2
    fewest = FEWEST_KEYS if most_of_track else FEWEST_AMONG_HAND_KEYS
    return bool(keys >= max(fewest, LEAST_KEYED * len(part)))
