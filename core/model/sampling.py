"""Samples tracks closely enough that no turn between two samples goes unseen."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Indices, Mask, Poses, Times, Values, ranges, starts_of
from ..curves.keys import SAME_TIME
from ..rotation import modes
from .track import TrackSet

WIDEST_STEP = np.radians(60)
MOST_ADDED = 2_000_000  # samples in one round, so that absurd values cannot exhaust the memory


@dataclass
class Samples:
    """Times on several tracks, end to end and in order."""

    starts: Indices  # (tracks + 1,): track i has the samples from starts[i] up to starts[i + 1]
    track: Indices
    time: Times
    strict: Mask  # the tolerance is promised here, and a key may be put here

    def index_of(self, track: Indices, time: Times) -> Indices:
        """The first sample at or after each time, which must lie within its track."""
        begin, end = self.time[self.starts[:-1]], self.time[self.starts[1:] - 1]
        shift = np.cumsum(end - begin + 1) - end
        return np.searchsorted(self.time + shift[self.track], time + shift[track] - SAME_TIME)

    def insert(self, index: Indices, track: Indices, time: Times, strict: bool) -> None:
        self.track = np.insert(self.track, index, track)
        self.time = np.insert(self.time, index, time)
        self.strict = np.insert(self.strict, index, strict)
        self.starts = np.searchsorted(self.track, np.arange(len(self.starts)))

    def include(self, track: Indices, time: Times, strict: bool) -> None:
        """Make sure that there is a sample at each of these times."""
        index = self.index_of(track, time)
        apart = self.time[index] - time > SAME_TIME
        if strict:
            self.strict[index[~apart]] = True
            self.time[index[~apart]] = time[~apart]
        if apart.any():
            index, track, time = index[apart], track[apart], time[apart]
            order = np.lexsort((time, index))
            fresh = np.diff(time[order], prepend=-np.inf) > SAME_TIME
            order = order[fresh | (np.diff(index[order], prepend=-1) > 0)]
            self.insert(index[order], track[order], time[order], strict)

    def continues(self) -> Mask:
        """Whether each sample but the last is followed by one of its own track."""
        return np.asarray(self.track[1:] == self.track[:-1])


def grid(begin: Times, end: Times, subframes: bool = False, bare: Mask | bool = False) -> Samples:
    """Both ends, whole frames and the half frames between them; with `subframes`, quarters.

    Tracks that are `bare` get only their ends.
    """
    per_frame = 4 if subframes else 2
    first = np.floor((begin + SAME_TIME) * per_frame).astype(np.int64)
    last = np.maximum(np.ceil((end - SAME_TIME) * per_frame).astype(np.int64), first)
    last = np.where(
        end - begin > SAME_TIME, np.maximum(np.where(bare, first, last), first + 1), first
    )
    steps, track = ranges(first, last - first + 1)
    starts = starts_of(last - first + 1)
    time, strict = steps / per_frame, subframes | (steps & 1 == 0)
    time[starts[1:] - 1], time[starts[:-1]] = end, begin
    strict[starts[1:] - 1] = strict[starts[:-1]] = True
    return Samples(starts, track, time, strict)


@dataclass
class Sampled:
    """Tracks with their values on a grid that includes every key time."""

    tracks: TrackSet
    samples: Samples
    values: Values
    poses: Poses
    key_index: Indices  # the keys of `tracks.curves`, less the stand-ins for stored values
    key_sample: Indices  # and the sample that each is on
    added_for_speed: Mask  # samples added where the motion is too fast for the grid


def sample(
    tracks: TrackSet, begin: Times, end: Times, subframes: bool = False, every_frame: bool = False
) -> Sampled:
    """Tracks that never move, as most of a rig's do, get their keys only, unless `every_frame`."""
    curves = tracks.curves
    still = curves.still.reshape(-1, tracks.size).all(axis=1)
    samples = grid(begin, end, subframes, still & (not every_frame))
    key_index = np.flatnonzero(tracks.keyed[curves.owner])
    key_track, key_time = curves.owner[key_index] // tracks.size, curves.time[key_index]
    samples.include(key_track, key_time, strict=True)
    values, added_for_speed = _values_without_leaps(tracks, samples)
    poses = modes.as_quaternion(values, tracks.mode)
    key_sample = samples.index_of(key_track, key_time)
    return Sampled(tracks, samples, values, poses, key_index, key_sample, added_for_speed)


def _values_without_leaps(tracks: TrackSet, samples: Samples) -> tuple[Values, Mask]:
    """Add samples wherever one turns too far from the last. Returns all values, and which are new.

    It takes several rounds, as a quaternion that nearly vanishes turns in a sliver of a frame.
    """
    values = tracks.values(samples.track, samples.time)
    is_added = np.zeros(len(values), bool)
    for _ in range(3):
        travel = np.nan_to_num(tracks.travel(values), posinf=0) * samples.continues()
        fast = np.flatnonzero((travel > WIDEST_STEP) & (np.diff(samples.time) > 0.01))
        if not 0 < len(fast) < MOST_ADDED:
            break
        pieces = np.clip(np.ceil(1.5 * travel[fast] / WIDEST_STEP), 5, 25).astype(np.intp)
        pieces = np.minimum(pieces, 1 + MOST_ADDED // len(fast))
        step, gap = ranges(np.ones_like(fast), pieces - 1)
        before = fast[gap]
        time = samples.time[before] + np.diff(samples.time)[before] * step / pieces[gap]
        track = samples.track[before]
        values = np.insert(values, before + 1, tracks.values(track, time), axis=0)
        is_added = np.insert(is_added, before + 1, True)
        samples.insert(before + 1, track, time, strict=False)
    return values, is_added
