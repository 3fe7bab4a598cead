"""The gaps between one track's keys, and the spelling that would shorten each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array, Mask, Times, Values
from ...model.track import Track, TrackSet
from ...rotation.modes import Mode, Respelling
from . import added
from .spelling import alters, shorter


@dataclass
class Gaps:
    """Gap i runs from `time[i]` to `time[i + 1]`. Each array has a row for every gap."""

    track: Track
    played: TrackSet  # the track without the added keys that are passed over
    time: Times  # the frames on which any channel has a key; one more than there are gaps
    values: Values  # at those times
    step: Respelling  # of the later key; where the way is short already, it changes nothing
    frames: Array  # how long the animator gave the move: the time between their own keys
    traced: Mask  # added keys trace the long way, and go if the gap is mended
    meant: Mask  # added keys hold a spin that the mode cannot express without them

    @property
    def mode(self) -> Mode:
        return self.track.mode

    @cached_property
    def change(self) -> Values:
        return np.diff(self.values, axis=0)

    @cached_property
    def respelled(self) -> Values:
        """The later key of each gap, spelt the short way."""
        return self.step.apply(self.values[1:])

    @cached_property
    def long_way(self) -> Mask:
        return alters(self.step)

    @cached_property
    def swaps(self) -> Mask:
        """Where the short way needs the other solution, and not just whole turns."""
        return np.asarray((self.step.sign < 0).any(axis=1))


def gaps_of(track: Track) -> Gaps:
    """Added keys are seen through if the track was read with its keys' types."""
    time = track.key_times()
    own = added.own_times(track, time)
    spans, meant = np.empty((0, 2)), np.empty(0, bool)
    plain = track
    if not own.all():
        spans, meant = added.traced_detours(track, time, own)
        plain = added.without_added(track, spans)
        time = plain.key_times()
        own = added.own_times(plain, time)
    played = TrackSet([plain])
    values = played.values(0, time)
    step = shorter(values[1:], values[:-1], track.mode)

    # Near gimbal lock a fit swings its channels widely while the bone goes straight on.
    fitted = np.flatnonzero(alters(step) & ~(own[1:] & own[:-1]))
    direct = fitted[~added.detours(played, time[fitted], time[fitted + 1])]
    step.sign[direct], step.offset[direct] = 1, 0

    own[[0, -1]] = True
    frames = np.diff(time[own])[np.cumsum(own)[:-1] - 1]
    traced, spins = (np.isin(time[:-1], starts) for starts in (spans[:, 0], spans[meant, 0]))
    return Gaps(track, played, time, values, step, frames, traced, spins)
