"""Reads the animator's intent from sampled tracks: which keys count, and how they are joined."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices, Mask, Poses, dot, length, ranges
from ...curves.evaluate import CurveSet
from ...curves.keys import (
    ADDED_BY_CONVERT,
    ADDED_BY_SLERP,
    BEZIER,
    CONSTANT,
    GENERATED,
    KEYFRAME,
    LINEAR,
    SAME_TIME,
)
from ...model.problems import Refusal
from ...model.sampling import Sampled
from ...model.track import ZERO_LENGTH, not_a_number
from ...rotation import interpolation, modes, quaternion

ONE_FRAME = 1.01  # keys nearer than this are those of a capture or a bake


@dataclass
class KeyMarks:
    """For every sample, what the source's keys on it are."""

    keyed: Mask
    original: Mask  # keyed by someone other than Respin
    type: Array
    selected: Mask


def key_marks(sampled: Sampled) -> KeyMarks:
    return marks_of(
        sampled.tracks.curves, sampled.key_index, sampled.key_sample, len(sampled.poses)
    )


def marks_of(curves: CurveSet, key: Indices, at: Indices, count: int) -> KeyMarks:
    """The marks of `count` samples, given some keys of `curves` and the sample that each is on."""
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


def unplayable(sampled: Sampled) -> dict[int, Refusal]:
    """Tracks with a frame that has no pose."""
    samples, found = sampled.samples, {}
    if sampled.tracks.mode == modes.QUATERNION:
        for i in np.flatnonzero((length(sampled.values) < ZERO_LENGTH) & samples.strict)[::-1]:
            found[int(samples.track[i])] = Refusal(
                "zero_quaternion",
                f"the quaternion has zero length at frame {samples.time[i]:g}",
                "Key a real pose there, or run Fix if a sign flip is the cause",
            )
    if not np.isfinite(sampled.poses).all():
        for i in np.flatnonzero(~np.isfinite(sampled.poses).all(axis=1))[::-1]:
            found[int(samples.track[i])] = not_a_number(f"the value at frame {samples.time[i]:g}")
    return found


def styles(sampled: Sampled, keyed: Mask) -> Array:
    """For every sample, the interpolation that describes all channels from there on."""
    curves = sampled.tracks.curves
    # The least simple moving channel decides; channels that hold count only if none moves.
    rank = np.where(curves.moves, 3 + np.minimum(curves.shape, BEZIER), 0)
    holding = ~curves.moves
    rank[holding] = BEZIER - np.minimum(curves.interpolation[holding], BEZIER)
    style_of_rank = np.array([BEZIER, LINEAR, CONSTANT, CONSTANT, LINEAR, BEZIER], np.uint8)
    at = np.flatnonzero(keyed)
    track, time = sampled.samples.track[at], sampled.samples.time[at]
    best = np.zeros(len(at), np.intp)
    for curve in sampled.tracks.channels(track, time):
        key = curves.key_before(curve, time)
        best = np.maximum(best, np.where(time < curves.begin[curve] - 1e-3, 0, rank[key]))
    return np.repeat(style_of_rank[best], np.diff(at, append=len(keyed)))


def jumps(sampled: Sampled, suspect: Mask, smallest: float) -> Indices:
    """The samples at which the pose arrives in one step: stepped keys, or `suspect` samples."""
    curves, samples = sampled.tracks.curves, sampled.samples
    stepped = np.roll((curves.shape == CONSTANT) & curves.moves, 1) | curves.doubled
    suspect = suspect & samples.strict
    suspect[sampled.key_sample[stepped[sampled.key_index]]] = True
    suspect[samples.starts[:-1]] = False
    at = np.flatnonzero(suspect)
    if not len(at):
        return at
    track, time = samples.track[at], samples.time[at]
    instant = np.maximum(0.002, 2 * np.spacing(np.abs(time).astype(np.float32)))
    just_before, earlier = (sampled.tracks.poses(track, time - n * instant) for n in (1, 2))
    step = quaternion.unit_distance(sampled.poses[at], just_before)
    return at[step > smallest + 10 * quaternion.unit_distance(just_before, earlier)]


def holds_before(sampled: Sampled, jump: Indices, required: Mask) -> Indices:
    """For each jump, the sample from which a stepped key can hold until it."""
    moved = quaternion.unit_distance(sampled.poses[1:], sampled.poses[:-1]) > 1e-6
    anchors = np.flatnonzero(required | np.r_[True, moved])
    still_from = anchors[np.searchsorted(anchors, jump) - 1]
    places = np.flatnonzero(sampled.samples.strict)
    first_still = np.searchsorted(places, still_from)
    return places[np.minimum(first_still, np.searchsorted(places, jump) - 1)]


def flips_within_frames(sampled: Sampled, keyed: Mask) -> tuple[Indices, Indices]:
    """The pairs of neighbouring frames between which the source flips.

    A capture that wraps from 179° to -179° spins backwards between two frames. No one means
    that, and no key can be put there to keep it.
    """
    if not sampled.added_for_speed.any():
        return np.empty(0, np.intp), np.empty(0, np.intp)
    frames = np.flatnonzero(sampled.samples.strict)
    gap = np.unique(np.searchsorted(frames, np.flatnonzero(sampled.added_for_speed)))
    first, last = frames[gap - 1], frames[gap]
    accident = (keyed[first] & keyed[last]) | (sampled.tracks.mode == modes.QUATERNION)
    flips = accident & _is_detour(sampled.poses, first, last)
    return first[flips], last[flips]


def flips_between_keys(sampled: Sampled, keyed: Mask) -> tuple[Indices, Indices]:
    """As `flips_within_frames`, and every other flip between keys that are a frame apart.

    Reducing ignores those too: a change of sign in a fast turn, and a flip on subframes. But
    where the keys lie off the frames and a frame shows the flip, that frame is kept.
    """
    keys = np.flatnonzero(keyed)
    track, time = sampled.samples.track[keys], sampled.samples.time[keys]
    dense = (np.diff(time) < ONE_FRAME) & (np.diff(track) == 0)
    dense &= np.ceil(time[1:] - SAME_TIME) - np.floor(time[:-1] + SAME_TIME) < 2
    first, last = keys[:-1][dense], keys[1:][dense]
    if sampled.tracks.mode == modes.QUATERNION:
        flips = dot(sampled.values[first], sampled.values[last]) < 0
    else:
        flips = _is_detour(sampled.poses, first, last)
    first, last = first[flips], last[flips]
    other_first, other_last = flips_within_frames(sampled, keyed)
    fresh = ~np.isin(other_first, ranges(first, last - first)[0])
    return np.union1d(first, other_first[fresh]), np.union1d(last, other_last[fresh])


def _is_detour(poses: Poses, first: Indices, last: Indices) -> Mask:
    path = np.r_[0, np.cumsum(quaternion.unit_distance(poses[1:], poses[:-1]))]
    direct = quaternion.unit_distance(poses[first], poses[last])
    return np.asarray(path[last] - path[first] > np.maximum(3 * direct, direct + np.radians(20)))


def take_shortcuts(sampled: Sampled, first: Indices, last: Indices, jump: Indices) -> Indices:
    """Make the poses go the short way between these samples, unless they end on a jump.

    Returns the samples after which this was done.
    """
    flows = ~np.isin(last, jump)
    first, last = first[flows], last[flows]
    if len(first):
        index, owner = ranges(first + 1, last - first - 1)
        time, poses = sampled.samples.time, sampled.poses
        share = (time[index] - time[first][owner]) / (time[last] - time[first])[owner]
        poses[index] = interpolation.slerp(poses[first][owner], poses[last][owner], share)
    return first
