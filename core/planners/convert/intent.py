"""Reads the animator's intent from sampled tracks: which keys count, and how they are joined."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, length, ranges
from ...curves.keys import (
    ADDED_BY_CONVERT,
    ADDED_BY_SLERP,
    BEZIER,
    CONSTANT,
    GENERATED,
    KEYFRAME,
    LINEAR,
)
from ...model.problems import Refusal
from ...model.sampling import Sampled
from ...model.track import ZERO_LENGTH, not_a_number
from ...rotation import interpolation, modes, quaternion


@dataclass
class KeyMarks:
    """For every sample, what the source's keys on it are."""

    keyed: Array
    original: Array  # keyed by someone other than Respin
    type: Array
    selected: Array


def key_marks(taken: Sampled) -> KeyMarks:
    curves, count = taken.tracks.curves, len(taken.poses)
    key, at = taken.key_index, taken.key_sample
    keyed, original, selected = np.zeros((3, count), bool)
    kind = curves.column("type")[key]
    added = kind == GENERATED
    if added.any():
        added &= np.isin(curves.column("back")[key], (ADDED_BY_CONVERT, ADDED_BY_SLERP))
    keyed[at] = original[at[~added]] = True
    selected[at[curves.column("select_control_point")[key]]] = True
    # A key that is added between two selected keys is selected too.
    keys = np.flatnonzero(keyed)
    bridged = np.r_[False, selected[keys[:-1]] & selected[keys[1:]], False]
    selected |= ~keyed & bridged[np.cumsum(keyed)]
    # Channels that disagree show the most prominent type, as in the Dope Sheet's summary.
    types = np.full(count, GENERATED, np.uint8)
    for value in np.flatnonzero(np.bincount(kind))[::-1]:
        types[at[kind == value]] = value
    types[at[kind == KEYFRAME]] = KEYFRAME
    return KeyMarks(keyed, original, types, selected)


def unplayable(taken: Sampled) -> dict[int, Refusal]:
    """Tracks with a frame that has no pose."""
    samples, found = taken.samples, {}
    if taken.tracks.mode == modes.QUATERNION:
        for i in np.flatnonzero((length(taken.values) < ZERO_LENGTH) & samples.strict)[::-1]:
            found[int(samples.track[i])] = Refusal(
                "zero_quaternion",
                f"the quaternion has zero length at frame {samples.time[i]:g}",
                "Key a real pose there, or run Fix if a sign flip is the cause",
            )
    if not np.isfinite(taken.poses).all():
        for i in np.flatnonzero(~np.isfinite(taken.poses).all(axis=1))[::-1]:
            found[int(samples.track[i])] = not_a_number(f"the value at frame {samples.time[i]:g}")
    return found


def styles(taken: Sampled, keyed: Array) -> Array:
    """For every sample, the interpolation that describes all channels from there on."""
    curves = taken.tracks.curves
    # The least simple moving channel decides; channels that hold count only if none moves.
    rank = np.where(curves.moves, 3 + np.minimum(curves.shape, BEZIER), 0)
    holding = ~curves.moves
    rank[holding] = BEZIER - np.minimum(curves.interpolation[holding], BEZIER)
    style_of_rank = np.array([BEZIER, LINEAR, CONSTANT, CONSTANT, LINEAR, BEZIER], np.uint8)
    at = np.flatnonzero(keyed)
    track, time = taken.samples.track[at], taken.samples.time[at]
    best = np.zeros(len(at), np.intp)
    for curve in taken.tracks.channels(track, time):
        key = curves.key_before(curve, time)
        best = np.maximum(best, np.where(time < curves.begin[curve] - 1e-3, 0, rank[key]))
    return np.repeat(style_of_rank[best], np.diff(at, append=len(keyed)))


def jumps(taken: Sampled, suspect: Array, smallest: float) -> Array:
    """The samples at which the pose arrives in one step: stepped keys, or `suspect` samples."""
    curves, samples = taken.tracks.curves, taken.samples
    stepped = np.roll((curves.shape == CONSTANT) & curves.moves, 1) | curves.doubled
    suspect = suspect & samples.strict
    suspect[taken.key_sample[stepped[taken.key_index]]] = True
    suspect[samples.starts[:-1]] = False
    at = np.flatnonzero(suspect)
    if not len(at):
        return at
    track, time = samples.track[at], samples.time[at]
    instant = np.maximum(0.002, 2 * np.spacing(np.abs(time).astype(np.float32)))
    just_before, earlier = (taken.tracks.poses(track, time - n * instant) for n in (1, 2))
    step = quaternion.unit_distance(taken.poses[at], just_before)
    return at[step > smallest + 10 * quaternion.unit_distance(just_before, earlier)]


def holds_before(taken: Sampled, jump: Array, required: Array) -> Array:
    """For each jump, the sample from which a stepped key can hold until it."""
    moved = quaternion.unit_distance(taken.poses[1:], taken.poses[:-1]) > 1e-6
    anchors = np.flatnonzero(required | np.r_[True, moved])
    still_from = anchors[np.searchsorted(anchors, jump) - 1]
    places = np.flatnonzero(taken.samples.strict)
    first_still = np.searchsorted(places, still_from)
    return places[np.minimum(first_still, np.searchsorted(places, jump) - 1)]


def take_shortcuts(taken: Sampled, keyed: Array, jump: Array) -> Array:
    """Where the source flips within one frame, make the poses go the short way instead.

    A capture that wraps from 179° to -179° spins backwards between two frames. No one means
    that, and no key can be put there to keep it. Returns the samples after which this was done.
    """
    if not taken.added_for_speed.any():
        return np.empty(0, np.intp)
    samples, poses = taken.samples, taken.poses
    places = np.flatnonzero(samples.strict)
    gap = np.unique(np.searchsorted(places, np.flatnonzero(taken.added_for_speed)))
    first, last = places[gap - 1], places[gap]
    path = np.r_[0, np.cumsum(quaternion.unit_distance(poses[1:], poses[:-1]))]
    direct = quaternion.unit_distance(poses[first], poses[last])
    detour = path[last] - path[first] > np.maximum(3 * direct, direct + np.radians(20))
    accident = (keyed[first] & keyed[last]) | (taken.tracks.mode == modes.QUATERNION)
    chosen = detour & accident & ~np.isin(last, jump)
    first, last = first[chosen], last[chosen]
    index, owner = ranges(first + 1, last - first - 1)
    time = samples.time
    share = (time[index] - time[first][owner]) / (time[last] - time[first])[owner]
    poses[index] = interpolation.slerp(poses[first][owner], poses[last][owner], share)
    return first
