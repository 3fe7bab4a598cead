"""Looks over many tracks for everything that makes a rotation wobble or pop."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..model.problems import Note, Refusal
from ..model.sampling import Sampled, sample
from ..model.track import MAX_FRAMES, Track, TrackSet, batches, check_length, damage
from ..rotation import quaternion
from ..steps import Steps
from . import flips, gimbal
from .convert import intent
from .convert.extent import OFFSET


@dataclass
class Checked:
    notes: list[Note] = field(default_factory=list)
    clearance: gimbal.Clearance | None = None
    keys: int = 0
    refusal: Refusal | None = None  # why the track could not be looked at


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


def _sampled(
    tracks: Sequence[Track], results: list[Checked]
) -> Iterator[tuple[list[int], Sampled]]:
    damaged, frames = damage(tracks), {}
    for i, track in enumerate(tracks):
        results[i].refusal = damaged.get(i)
        try:
            if i not in damaged:
                check_length(*track.key_range)
                frames[i] = _frames(track)
        except Refusal as too_long:
            results[i].refusal = too_long
    for batch in batches(
        frames, lambda i: tracks[i].mode, lambda i: tracks[i].workload(frames[i][1] - frames[i][0])
    ):
        taken = sample(
            TrackSet([tracks[i] for i in batch]), *np.array([frames[i] for i in batch]).T
        )
        for i, refusal in intent.unplayable(taken).items():
            if refusal.cause != "zero_quaternion":  # that one is a finding like any other
                results[batch[i]].refusal = refusal
                own = taken.samples.track == i
                taken.poses[own], taken.values[own] = quaternion.IDENTITY, 1
        yield batch, taken


def check(tracks: Sequence[Track], margin: float) -> Steps[list[Checked]]:
    results = [Checked() for _ in tracks]
    done = 0
    for batch, taken in _sampled(tracks, results):
        keyed = np.zeros(len(taken.poses), bool)
        keyed[taken.key_sample] = True
        counts = np.bincount(taken.samples.track[keyed]).tolist()
        for i, clearance, count in zip(batch, gimbal.clearances(taken), counts, strict=True):
            results[i].clearance, results[i].keys = clearance, count
        for i in flips.suspects(taken):
            if not results[batch[i]].refusal:
                results[batch[i]].notes += flips.Flips(tracks[batch[i]]).found()
        for i, notes in flips.near_zero(taken).items():
            known = results[batch[i]].notes
            known += [note for note in notes if not any(_within(note, flip) for flip in known)]
        for i, locks in gimbal.locks(taken, margin).items():
            results[batch[i]].notes += locks
        done += len(batch)
        yield done / len(tracks)
    return results


def _within(note: Note, flip: Note) -> bool:
    """A quaternion shrinks in the middle of a sign flip, which has been reported already."""
    return (flip.start or 0) < (note.start or 0) and (note.end or 0) < (flip.end or 0)


def flipped(tracks: Sequence[Track]) -> dict[int, flips.Flips | Refusal]:
    """The tracks that may have something to fix, and those that could not be looked at."""
    results = [Checked() for _ in tracks]
    found: dict[int, flips.Flips | Refusal] = {}
    for batch, taken in _sampled(tracks, results):
        suspects = (batch[i] for i in flips.suspects(taken))
        found |= {i: flips.Flips(tracks[i]) for i in suspects if not results[i].refusal}
    return found | {i: result.refusal for i, result in enumerate(results) if result.refusal}
