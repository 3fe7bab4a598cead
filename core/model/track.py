"""A track: the curves that turn one bone or object in one action."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from math import isfinite
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices, Poses, Times, Values, length
from ..curves.evaluate import CurveSet
from ..curves.keys import POINTS, SAME_TIME, Curve, column, single_key
from ..rotation import modes
from .problems import Refusal

MAX_FRAMES = 500_000  # 5¾ hours at 24 frames a second, or 69 minutes at 120
BATCH_FRAMES = 80_000  # long enough to spread the fitter's fixed costs; it also bounds the memory
ZERO_LENGTH = 1e-6


class Closer(NamedTuple):
    """Frames, in order, and the error (radians) that a fit may have around each."""

    times: Times
    errors: Array

    def at(self, time: Times) -> Array:
        """The error allowed at any time: infinite further than half a frame from them all."""
        first = np.searchsorted(self.times, time - 0.5 - SAME_TIME)
        stop = np.searchsorted(self.times, time + 0.5 + SAME_TIME)
        errors = np.append(self.errors, np.inf)
        return np.where(stop > first, np.minimum(errors[first], errors[stop - 1]), np.inf)


@dataclass(slots=True)
class Track:
    mode: modes.Mode
    curves: Sequence[Curve | None]  # a channel without a curve plays its stored value
    stored: Sequence[float]
    visible: tuple[float, float] | None = None  # the action's frames that a scene or strip shows
    retimed: bool = False  # whether something plays it between its frames
    closer: Closer | None = None  # where the scene needs a closer fit than the tolerance
    keyed: list[Curve] = field(init=False)
    key_range: tuple[float, float] = field(init=False)

    def __post_init__(self) -> None:
        self.keyed = [curve for curve in self.curves if curve is not None]
        ends = [frame for curve in self.keyed for frame in (curve.start, curve.end)]
        self.key_range = min(ends, default=0.0), max(ends, default=0.0)

    def workload(self, frames: float) -> float:
        """In frames; a key costs about four more."""
        return frames + 4 * len(self.keyed[0].keys["co"])

    def key_times(self) -> Times:
        """The frames on which any channel has a key."""
        times = np.sort(np.concatenate([curve.keys["co"][:, 0] for curve in self.keyed]))
        return times[np.diff(times, prepend=-np.inf) > SAME_TIME].astype(np.float64)

    def poses(self, time: Times) -> Poses:
        return TrackSet([self]).poses(0, time)


class TrackSet:
    """Tracks of one mode, evaluated together. Methods take a track index for every time."""

    def __init__(self, tracks: Sequence[Track]) -> None:
        self.tracks = tracks
        self.mode = tracks[0].mode
        self.size = len(modes.rest(self.mode))
        self.keyed = np.array([curve is not None for track in tracks for curve in track.curves])
        self.curves = CurveSet(
            [
                curve or Curve(single_key(0, stored))
                for track in tracks
                for curve, stored in zip(track.curves, track.stored, strict=True)
            ]
        )

    def channels(self, track: Indices | int, time: Times) -> list[Indices]:
        """For each channel, the index of its curve at every time."""
        first = np.broadcast_to(np.asarray(track) * self.size, time.shape)
        return [first + channel for channel in range(self.size)]

    def values(self, track: Indices | int, time: Times) -> Values:
        return np.stack([self.curves.values(c, time) for c in self.channels(track, time)], axis=-1)

    def poses(self, track: Indices | int, time: Times) -> Poses:
        return modes.as_quaternion(self.values(track, time), self.mode)

    def one_sided(self, track: Indices | int, time: Times, side: int) -> tuple[Values, Values]:
        """Channel values and slopes just before (side -1) or after (side 1) each time."""
        curves = np.concatenate(self.channels(track, time))
        values, slopes = self.curves.one_sided(curves, np.tile(time, self.size), side)
        return values.reshape(self.size, -1).T, slopes.reshape(self.size, -1).T

    def velocities(self, track: Indices | int, time: Times, side: int) -> Array:
        """Angular velocities (n, 3), in radians a frame, on one side of each time."""
        return modes.angular_velocity(*self.one_sided(track, time, side), self.mode)

    def travel(self, values: Values) -> Array:
        """A bound on the turn from each row of values to the next, which sees whole turns."""
        if modes.is_euler(self.mode):
            return np.abs(np.diff(values, axis=0)) @ np.ones(3)
        if self.mode == modes.QUATERNION:
            return 2.2 * length(np.diff(modes.as_quaternion(values, self.mode), axis=0))
        axis = values[:, 1:] / np.maximum(length(values[:, 1:]), 1e-30)[:, None]
        return np.abs(np.diff(values[:, 0])) + 2.2 * length(np.diff(axis, axis=0))


def damage(tracks: Sequence[Track]) -> dict[int, Refusal]:
    """The tracks whose keys cannot be played: not numbers, or out of order."""
    curves = [(i, curve) for i, track in enumerate(tracks) for curve in track.keyed]
    if not curves:
        return {}
    owner = np.repeat(np.arange(len(curves)), [len(curve.keys["co"]) for _, curve in curves])
    co = np.concatenate([curve.keys["co"] for _, curve in curves])
    time = co[:, 0]
    found = {}
    for key in np.flatnonzero((time[1:] < time[:-1]) & (owner[1:] == owner[:-1])):
        found[curves[owner[key]][0]] = Refusal(
            "bad_key",
            f"the keys around frame {time[key]:g} are out of order",
            "Move any key in the Graph Editor, which sorts them",
        )
    for name in POINTS:
        points = co if name == "co" else np.concatenate([column(c.keys, name) for _, c in curves])
        if not np.isfinite(points).all():
            for key in np.flatnonzero(~np.isfinite(points).all(axis=1))[::-1]:
                found[curves[owner[key]][0]] = not_a_number(f"the key at frame {time[key]:g}")
    for i, track in enumerate(tracks):
        unkeyed = (v for c, v in zip(track.curves, track.stored, strict=True) if c is None)
        if not isfinite(sum(unkeyed)):
            found[i] = not_a_number("a channel without keys")
    return found


def not_a_number(what: str) -> Refusal:
    return Refusal("bad_key", f"{what} is not a finite number (NaN)", "Delete it or type a value")


def check_length(start: float, end: float) -> None:
    if end - start > MAX_FRAMES:
        raise Refusal(
            "too_long",
            f"the motion runs from frame {start:,.0f} to {end:,.0f}, "
            f"past the limit of {MAX_FRAMES:,} frames",
            "Delete the far-off key, or split the take",
        )


def batches(
    indices: Iterable[int], kind: Callable[[int], Hashable], frames: Callable[[int], float]
) -> Iterator[list[int]]:
    """Groups of indices of one kind, each about BATCH_FRAMES long."""
    groups = defaultdict(list)
    for index in indices:
        groups[kind(index)].append(index)
    for group in groups.values():
        batch: list[int] = []
        total = 0.0
        for index in group:
            batch.append(index)
            total += frames(index) + 1
            if total >= BATCH_FRAMES:
                yield batch
                batch, total = [], 0.0
        if batch:
            yield batch
