"""Sees through the keys that Respin added, since only the animator's keys say what is meant.

Between two of the animator's keys, the added keys can be in one of three states:

- They trace a direct path. However the animator's two keys are spelt, nothing is wrong: a
  conversion through gimbal lock leaves just that.
- They trace a detour that the animator's keys ask for, because a flipped key was converted or
  refitted. They are passed over, so that the flip shows as it would on plain curves.
- They jump, because one key was respelled without them. That is a flip between neighbouring keys,
  like any other.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Array, Mask, Times, length
from ...curves import keys as k
from ...curves.keys import Curve, Keys
from ...model.track import Track, TrackSet
from ...rotation import modes, quaternion
from .spelling import alters, shorter

DETOUR = np.radians(20)  # a path that is longer than the direct turn by less is not worth a word
SHRUNK = 0.9  # of the length of the animator's quaternions


def _is_slerped(keys: Keys) -> Mask:
    return np.asarray(k.is_added(keys) & (k.column(keys, "back") == k.ADDED_BY_SLERP))


def own_times(track: Track, time: Times) -> Mask:
    """Which of the track's key times have a key of the animator's on any channel."""
    own = np.zeros(len(time), bool)
    for curve in track.keyed:
        own[_place(time, curve.keys)[~k.is_added(curve.keys)]] = True
    return own


def _place(time: Times, keys: Keys) -> Array:
    """For each key, the last of the times that is not after it."""
    return np.searchsorted(time, keys["co"][:, 0].astype(np.float64) + k.SAME_TIME) - 1


def detours(played: TrackSet, start: Times, end: Times) -> Mask:
    """Whether, in each of these spans, the bone clearly turns further than it needs to."""
    times = np.linspace(start, end, 66)
    poses = played.poses(0, times.ravel()).reshape(*times.shape, 4)
    path = quaternion.unit_distance(poses[1:], poses[:-1]).sum(axis=0)
    return np.asarray(path > quaternion.unit_distance(poses[0], poses[-1]) + DETOUR)


def traced_detours(track: Track, time: Times, own: Mask) -> tuple[Array, Mask]:
    """The (N, 2) spans between the animator's keys in which added keys trace the long way.

    Also which of them are meant. A quaternion can only hold a spin with added keys, and those keep
    their length; keys that follow a sign flip shrink with it. A slerp is as its options asked, and
    is never counted.
    """
    played = TrackSet([track])
    values = played.values(0, time)
    at = np.flatnonzero(own)
    first, last = at[:-1][np.diff(at) > 1], at[1:][np.diff(at) > 1]

    def any_within(flags: Mask) -> Mask:
        before = np.r_[0, np.cumsum(flags)]
        return np.asarray(before[last] > before[first])

    slerped = np.zeros(len(time), bool)
    for curve in track.keyed:
        slerped[_place(time, curve.keys)[_is_slerped(curve.keys)]] = True
    jumps = alters(shorter(values[1:], values[:-1], track.mode))
    jumps[jumps] = detours(played, time[:-1][jumps], time[1:][jumps])
    chosen = alters(shorter(values[last], values[first], track.mode))
    chosen &= ~any_within(jumps) & ~any_within(slerped & ~own)
    chosen[chosen] = detours(played, time[first[chosen]], time[last[chosen]])
    first, last = first[chosen], last[chosen]

    meant = np.zeros(len(first), bool)
    if track.mode == modes.QUATERNION:
        size = length(values)
        for i, (a, b) in enumerate(zip(first, last, strict=True)):
            meant[i] = size[a:b].min() > SHRUNK * min(size[a], size[b])
    return np.column_stack([time[first], time[last]]), meant


def without_added(track: Track, spans: Array) -> Track:
    """The track with plain curves in the (N, 2) spans, which must be in order."""
    if not len(spans):
        return track
    return replace(track, curves=[curve and _plain_in(curve, spans) for curve in track.curves])


def _plain_in(curve: Curve, spans: Array) -> Curve:
    span = spans[np.maximum(_place(spans[:, 0], curve.keys), 0)]
    time = curve.keys["co"][:, 0]
    inside = (time > span[:, 0] + k.SAME_TIME) & (time < span[:, 1] - k.SAME_TIME)
    if not inside.any() or inside.all():
        return curve
    keys = k.take(k.complete(curve.keys), ~inside)
    # The handles that face a removed key were fitted to the detour. They go back to Blender, and
    # lie flat until it places them.
    facing = {"handle_right": np.r_[inside[1:], False], "handle_left": np.r_[False, inside[:-1]]}
    for name, other in (k.HANDLES, k.HANDLES[::-1]):
        chosen = facing[name][~inside]
        keys[name][chosen, 1] = keys["co"][chosen, 1]
        keys[f"{name}_type"][chosen] = k.AUTO_CLAMPED
        keys[f"{other}_type"][chosen & (keys[f"{other}_type"] == k.ALIGNED)] = k.FREE
    return replace(curve, keys=keys)
