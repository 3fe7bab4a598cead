"""Respells the keys from each flip onwards, where that keeps every keyed pose."""

from dataclasses import replace
from math import radians

import numpy as np

from ...arrays import Array, Mask
from ...curves.keys import CONSTANT, OFFSET, SAME_TIME, Curve, respelled
from ...model.problems import Refusal
from ...model.rewrite import Rewrite
from ...model.track import Track, TrackSet
from ...options.common import Frames
from ...rotation import modes
from ...rotation.modes import Respelling
from . import added
from .gaps import Gaps
from .intent import judge

POSE_LIMIT = radians(0.001)
SAME_VALUE = 2e-6

UNALIGNED = Refusal(
    "unaligned_keys",
    "its channels are not all keyed on both sides of the flip, so a repair would change a pose",
    "Key all channels on both frames, and delete any key between them",
)
MODIFIED = Refusal(
    "modifier",
    "a modifier, or sampled points, would not follow the repaired keys",
    "Turn those into plain keys first",
)


def follows(curve: Curve, mirrored: bool) -> bool:
    """Whether what a curve plays moves with its keys, when those are raised or also mirrored."""
    shifts = all(effect.additive for effect in curve.effects) and not curve.sampled
    return shifts and not (mirrored and (curve.effects or OFFSET in (curve.cycles or ())))


def modified(gaps: Gaps) -> Mask:
    """The gaps whose repair a modifier would not follow."""
    found = np.zeros(len(gaps.frames), bool)
    for curve, changes in zip(gaps.track.curves, gaps.step.changes().T, strict=True):
        if curve:
            found |= changes & ~np.where(gaps.swaps, follows(curve, True), follows(curve, False))
    return found


def unaligned(gaps: Gaps) -> Mask:
    """The gaps in which a channel would have to change, but has no key at one end."""
    curves, start, end = gaps.played.curves, gaps.time[:-1], gaps.time[1:]
    found = np.zeros(len(start), bool)
    for channel, index in enumerate(gaps.played.channels(0, start)):
        key = curves.key_before(index, start)
        following = np.minimum(key + 1, curves.last[channel])
        opens = (np.abs(curves.time[key] - start) <= SAME_TIME) | (curves.shape[key] == CONSTANT)
        closes = (np.abs(curves.time[following] - end) <= SAME_TIME) & (following > key)
        # A channel that sits at 0, as two of a quaternion's often do, is its own mirror image.
        played = gaps.values[:, channel]
        around = np.array([curves.value[key], curves.value[following], played[:-1], played[1:]])
        step = Respelling(gaps.step.sign[:, channel], gaps.step.offset[:, channel])
        unmoved = (np.abs(step.apply(around) - around) < SAME_VALUE).all(axis=0)
        found |= ~(opens & closes) & ~unmoved
    return found


def within(start: Array | float, end: Array | float, frames: Frames | None) -> Mask:
    """Whether spans lie within the frames, which a report gives to two decimals."""
    first, last = frames or (-np.inf, np.inf)
    return np.asarray((start >= first - 0.01) & (end <= last + 0.01))


def mendable(gaps: Gaps, shortest: bool = False, frames: Frames | None = None) -> Mask:
    """The gaps to repair: the certain flips, or with `shortest` every long way."""
    chosen = gaps.long_way if shortest else judge(gaps).certain
    chosen = chosen & within(gaps.time[:-1], gaps.time[1:], frames)
    return chosen & ~modified(gaps) & ~unaligned(gaps)


def repair(gaps: Gaps, chosen: Mask) -> Track:
    """The track with the chosen gaps going the short way. Unchanged curves are the same objects."""
    sign = np.where(chosen[:, None], gaps.step.sign, 1.0)
    offset = np.where(chosen[:, None], gaps.step.offset, 0.0)
    first_key = ((1, 0), (0, 0))
    steps = Respelling(np.pad(sign, first_key, constant_values=1), np.pad(offset, first_key))
    state = modes.accumulate(steps)

    spans = np.column_stack([gaps.time[:-1], gaps.time[1:]])
    track = added.without_added(gaps.track, spans[chosen & gaps.traced])
    curves = list(track.curves)
    for channel, curve in enumerate(curves):
        if curve and state.changes()[:, channel].any():
            at = np.searchsorted(gaps.time, curve.keys["co"][:, 0].astype(float) + SAME_TIME) - 1
            keys = respelled(curve.keys, state.sign[at, channel], state.offset[at, channel])
            curves[channel] = replace(curve, keys=keys)
    return replace(track, curves=curves)


def changed_curves(before: Track, after: Track) -> list[Curve | None]:
    """The new curves, with None for each channel that stays as it is."""
    pairs = zip(before.curves, after.curves, strict=True)
    return [None if new is old else new for old, new in pairs]


def as_rewrite(before: Track, after: Track) -> Rewrite:
    """A respelled track for the writer, which must find the old pose on every key."""
    curves, time = changed_curves(before, after), after.key_times()
    poses = TrackSet([before]).poses(0, time)
    return Rewrite(before.mode, curves, len(before.key_times()), len(time), time, poses, POSE_LIMIT)
