"""Where, and how far, a rewritten track plays differently from the track that it replaces."""

from dataclasses import dataclass
from math import ceil, floor, radians

import numpy as np

from ..arrays import Array, Mask, Times
from ..curves.keys import BEZIER, POINTS, SAME_TIME, Curve, column
from ..model.track import MAX_FRAMES, Track
from ..rotation import quaternion

UNMOVED = radians(0.002)  # float32 keys, respelled, can differ by nearly this much
EVERYWHERE = np.array([[-np.inf, np.inf]])
NOWHERE = np.empty((0, 2))


def within(spans: Array, time: Times) -> Mask:
    """Which times lie inside one of the (N, 2) spans. A span's own ends are outside it."""
    opened = np.searchsorted(np.sort(spans[:, 0]), time - SAME_TIME)
    closed = np.searchsorted(np.sort(spans[:, 1]), time + SAME_TIME)
    return opened > closed


@dataclass
class Movement:
    """The angle between the old and the new pose at each time."""

    time: Times
    angle: Array

    def _stretches(self, least: float) -> tuple[Array, Array]:
        """The first sample of each stretch that moved by over `least`, and the one after it."""
        edges = np.flatnonzero(np.diff(self.angle > least, prepend=False, append=False))
        return edges[::2], edges[1::2]

    def spans(self, least: float = UNMOVED) -> Array:
        """(N, 2) spans, each from the last unmoved time to the next; endless at the ends."""
        first, stop = self._stretches(least)
        padded = np.r_[-np.inf, self.time, np.inf]
        return np.column_stack([padded[first], padded[stop + 1]])

    def summary(self, least: float, most: int) -> list[tuple[float, float, float]]:
        """At most `most` ranges of frames that hold all that moved, each with its worst angle."""
        first, stop = self._stretches(least)
        if not len(first):
            return []
        start = self.time[np.maximum(first - 1, 0)]
        end = self.time[np.minimum(stop, len(self.time) - 1)]
        gaps = start[1:] - end[:-1]
        widest = np.argsort(-gaps, kind="stable")[: most - 1]
        breaks = np.sort(widest[gaps[widest] > 1]) + 1
        opening, closing = np.r_[0, breaks], np.r_[breaks, len(first)] - 1
        worst = np.maximum.reduceat(self.angle, first[opening])
        ranges = np.floor(start[opening]), np.ceil(end[closing]), worst
        return list(zip(*(part.tolist() for part in ranges), strict=True))


def rekeyed_spans(old: Curve, new: Curve) -> Array:
    """(N, 2) spans outside which two versions of a curve have the same keys and handles."""
    rows = np.concatenate([np.hstack([column(c.keys, n) for n in POINTS]) for c in (old, new)])
    rows, count = np.unique(rows, axis=0, return_counts=True)  # in order of time
    spans = Movement(rows[:, 0].astype(np.float64), count == 1).spans(0)
    return EVERYWHERE if len(spans) and new.cycles else spans


def needs_its_fcurve(curve: Curve) -> bool:
    """Whether playing the curve reads its F-curve, so that editing that would change it."""
    return bool(curve.cycles or curve.effects or curve.keys["interpolation"].max() > BEZIER)


def asks_blender(track: Track) -> bool:
    return any(map(needs_its_fcurve, track.keyed))


class Baseline:
    """A track as it plays before it is written over."""

    def __init__(self, track: Track) -> None:
        self._track = track
        self._poses = track.poses(self._times()) if asks_blender(track) else None

    def _times(self) -> Times:
        """Keys, the middles between them, and the half frames that can be seen."""
        track = self._track
        keys = track.key_times()
        start, end = track.key_range
        if track.visible and not all(curve.is_plain for curve in track.keyed):
            start, end = min(start, track.visible[0]), max(end, track.visible[1])
        step = max(0.25 if track.retimed else 0.5, (end - start) // MAX_FRAMES)
        frames = np.arange(floor(start), ceil(end) + step, step)
        return np.unique(np.concatenate([frames, keys, (keys[1:] + keys[:-1]) / 2]))

    def movement(self, after: Track) -> Movement:
        time = self._times()
        before = self._track.poses(time) if self._poses is None else self._poses
        return Movement(time, np.nan_to_num(quaternion.unit_distance(before, after.poses(time))))
