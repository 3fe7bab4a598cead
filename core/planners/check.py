"""Looks over many tracks for everything that makes a rotation wobble or pop."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Poses, Times
from ..curves.keys import SAME_TIME
from ..model.problems import Note, Refusal
from ..model.sampling import Sampled
from ..model.track import Track
from ..steps import Steps
from . import flips, gimbal
from .clean import captured, findings
from .clean.playback import Playback
from .survey import surveyed


@dataclass
class Checked:
    notes: list[Note] = field(default_factory=list)
    clearance: gimbal.Clearance | None = None
    keys: int = 0
    refusal: Refusal | None = None  # why the track could not be looked at


def check(
    tracks: Sequence[Track], margin: float, playbacks: Sequence[Playback] | None = None
) -> Steps[list[Checked]]:
    """What is wrong with each track. Spikes, jitter and seams are found only with `playbacks`."""
    results = [Checked() for _ in tracks]
    unreadable: dict[int, Refusal] = {}
    done = 0
    for batch, taken in surveyed(tracks, unreadable):
        # From here on, a track's number is its place in the batch.
        readable = {n: results[i] for n, i in enumerate(batch) if i not in unreadable}
        _add_flips(taken, readable)
        _add_gimbal_lock(taken, readable, margin)
        if playbacks:
            _add_blemishes(taken, readable, [playbacks[i] for i in batch])
        done += len(batch)
        yield done / len(tracks)
    for i, refusal in unreadable.items():
        results[i] = Checked(refusal=refusal)
    return results


def _add_flips(taken: Sampled, results: dict[int, Checked]) -> None:
    for number in results.keys() & flips.suspects(taken):
        results[number].notes += flips.find(taken.tracks.tracks[number])
    for number, notes in flips.near_zero(taken).items():
        if number in results:
            known = results[number].notes
            known += [note for note in notes if not any(_within(note, flip) for flip in known)]


def _within(note: Note, flip: Note) -> bool:
    """A quaternion shrinks in the middle of a sign flip, which has been reported already."""
    return (flip.start or 0) < (note.start or 0) and (note.end or 0) < (flip.end or 0)


def _add_gimbal_lock(taken: Sampled, results: dict[int, Checked], margin: float) -> None:
    """Also counts the keys, as every track's clearance is entered."""
    keyed = np.zeros(len(taken.poses), bool)
    keyed[taken.key_sample] = True
    counts = np.bincount(taken.samples.track[keyed]).tolist()
    clearances, locks = list(gimbal.clearances(taken)), gimbal.locks(taken, margin)
    for number, result in results.items():
        result.clearance, result.keys = clearances[number], counts[number]
        result.notes += locks.get(number, [])


def _add_blemishes(taken: Sampled, results: dict[int, Checked], playbacks: list[Playback]) -> None:
    still = taken.tracks.curves.still.reshape(len(playbacks), -1).all(axis=1).tolist()
    for number, result in results.items():
        track, playback = taken.tracks.tracks[number], playbacks[number]
        # What a modifier makes of the keys is meant, and Clean would leave it alone.
        if still[number] or any(curve.effects for curve in track.keyed):
            continue
        parts = captured.captures(track, playback.fps)
        for times in parts:
            result.notes += findings.in_capture(times, _poses(taken, number, times), playback.fps)
        result.notes += findings.at_seam(track, playback, parts)


def _poses(taken: Sampled, number: int, times: Times) -> Poses:
    """One track's poses. Those of a capture have nearly always been sampled already."""
    first, stop = taken.samples.starts[number : number + 2]
    at = first + np.searchsorted(taken.samples.time[first:stop], times - SAME_TIME)
    if np.abs(taken.samples.time[at] - times).max() <= SAME_TIME:
        return taken.poses.take(at, axis=0)
    return taken.tracks.poses(number, times)
