"""Samples many tracks for the planners that only look, and sets aside the unreadable."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..curves.keys import OFFSET
from ..model.problems import Refusal
from ..model.sampling import Sampled, sample
from ..model.track import MAX_FRAMES, Track, TrackSet, batches, check_length, damage
from ..rotation import quaternion
from .convert import intent


def surveyed(
    tracks: Sequence[Track], unreadable: dict[int, Refusal]
) -> Iterator[tuple[list[int], Sampled]]:
    """Batches of one mode: the tracks' indices, and their samples.

    Tracks that cannot be played are entered in `unreadable`. Some show it only once sampled; those
    stay in their batch, at rest.
    """
    unreadable |= damage(tracks)
    frames = {}
    for i, track in enumerate(tracks):
        try:
            if i not in unreadable:
                check_length(*track.key_range)
                frames[i] = _frames(track)
        except Refusal as too_long:
            unreadable[i] = too_long

    def workload(i: int) -> float:
        return tracks[i].workload(frames[i][1] - frames[i][0])

    for batch in batches(frames, lambda i: tracks[i].mode, workload):
        begin, end = np.array([frames[i] for i in batch]).T
        taken = sample(TrackSet([tracks[i] for i in batch]), begin, end)
        for i, refusal in intent.unplayable(taken).items():
            if refusal.cause != "zero_quaternion":  # that one is a finding like any other
                unreadable[batch[i]] = refusal
                own = taken.samples.track == i
                taken.poses[own], taken.values[own] = quaternion.IDENTITY, 1
        yield batch, taken


def _frames(track: Track) -> tuple[float, float]:
    """The keyed range; for motion that does not repeat beyond it, all that can be seen."""
    start, end = track.key_range
    if track.visible and any(
        c.linear_ends or c.effects or OFFSET in (c.cycles or ()) for c in track.keyed
    ):
        seen = min(start, track.visible[0]), max(end, track.visible[1])
        if seen[1] - seen[0] <= MAX_FRAMES:
            return seen
    return start, end
