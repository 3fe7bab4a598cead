"""Plans Refit and Relax for one track."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import degrees, radians

import numpy as np

from ...arrays import Times
from ...curves import keys as k
from ...curves.keys import Keys
from ...model.kinds import Kind, Severity
from ...model.problems import Note, Refusal
from ...model.rewrite import Rewrite
from ...model.track import Track, check_length, damage
from ...options import RefitOptions
from ...proof.movement import Baseline
from ...record import ownership
from ...record.edits import Edits, edits_of_track
from ...report.results import counted
from ...rotation import modes
from .following import UNCHANGED, follow
from .plain import PlaceHandles, bare, placer_for
from .relaxing import relaxed
from .slerping import Slerper

NOTABLE_MISS = radians(2)
MOST_FRAMES_NAMED = 6


@dataclass
class _Outcome:
    track: Track
    notes: list[Note] = field(default_factory=list)
    error: float = 0.0  # from what the track should play, in radians


def refit(track: Track, options: RefitOptions, place: PlaceHandles) -> Rewrite | Refusal:
    """The rewrite has no curves if there is nothing to do.

    `track` has all of Blender's columns as they are stored, and its `recorded` keys if any.
    """
    if refusal := damage([track]).get(0):
        return refusal
    edits = edits_of_track(track)
    before = ownership.recognised(track, edits)
    try:
        outcome = _followed(before, edits, options, place) if any(edits) else _Outcome(before)
    except Refusal as refusal:
        return refusal
    if options.relax:
        _relax(outcome, before, options, place)
    elif not (options.selected_keys or options.frames):
        _start_remembering(outcome)
    return _as_rewrite(before, outcome, options)


def _followed(
    track: Track, edits: Sequence[Edits | None], options: RefitOptions, place: PlaceHandles
) -> _Outcome:
    check_length(*track.key_range)
    # A quaternion turns by twice what its values change.
    per_value = 2 if track.mode == modes.QUATERNION else 1
    tolerance, step = options.tolerance_radians / per_value, 0.25 if options.subframes else 1.0
    holds = _holds([e.keys if e else c.keys for c, e in zip(track.curves, edits, strict=True) if c])
    followed = {
        i: follow(curve, found, holds, tolerance, step, placer_for(curve, place))
        for i, (curve, found) in enumerate(zip(track.curves, edits, strict=True))
        if curve and found
    }
    edited = np.concatenate([channel.edited for channel in followed.values()])
    if not _is_in_scope(track, edited, options):
        return _Outcome(track)

    curves = [followed[i].curve if i in followed else c for i, c in enumerate(track.curves)]
    slerper = Slerper(replace(track, curves=curves), place)
    slerper.redo(edited)
    miss = per_value * max(channel.miss for channel in followed.values())
    notes = _notes_on_keys([found for found in edits if found]) + slerper.notes
    if miss > max(NOTABLE_MISS, options.tolerance_radians):
        message = f"its added keys follow the edit only to within {degrees(miss):.2g}°"
        notes.append(Note("approximate", message, edited.min(), edited.max()))
    return _Outcome(slerper.track, notes, max(miss, slerper.error))


def _holds(channels: Sequence[Keys]) -> Times:
    """The frames of the animator's keys whose pose is that of their next key too."""
    own = [k.take(keys, ~k.is_added(keys)) for keys in channels if not k.is_added(keys).all()]
    if not own:
        return np.empty(0)
    time = np.unique(np.concatenate([k.times(keys) for keys in own]))
    values = np.array([np.interp(time, k.times(keys), k.values(keys)) for keys in own])
    return time[:-1][(np.abs(np.diff(values)) <= UNCHANGED).all(axis=0)]


def _is_in_scope(track: Track, edited: Times, options: RefitOptions) -> bool:
    """A track is followed as a whole, if any of its edits is among the chosen keys or frames."""
    if options.frames:
        edited = edited[(edited[:, 1] > options.frames[0]) & (edited[:, 0] < options.frames[1])]
    if options.selected_keys:
        selected = [k.times(c.keys)[c.keys["select_control_point"]] for c in track.keyed]
        time = np.sort(np.concatenate(selected))
        edited = edited[
            np.searchsorted(time, edited[:, 1], "right") > np.searchsorted(time, edited[:, 0])
        ]
    return bool(len(edited)) or not (options.frames or options.selected_keys)


def _notes_on_keys(edits: Sequence[Edits]) -> list[Note]:
    def note(kind: Kind, found: list[Times], text: str, severity: Severity = "note") -> list[Note]:
        time = np.unique(np.concatenate(found))
        if not len(time):
            return []
        frames = ", ".join(f"{frame:g}" for frame in time[:MOST_FRAMES_NAMED])
        frames += f" and {len(time) - MOST_FRAMES_NAMED} more" * (len(time) > MOST_FRAMES_NAMED)
        where = f"frame{'s' * (len(time) > 1)} {frames}"
        return [Note(kind, text.format(where), time[0], time[-1], severity)]

    return [
        *note(
            "key_restored",
            [e.collisions.restored for e in edits],
            "added keys had snapped onto your pose on {}, which has been put back",
        ),
        *note(
            "key_hit",
            [e.collisions.hit for e in edits],
            "added keys snapped onto your pose on {} and may have changed it: check it, or undo",
            "warning",
        ),
        *note(
            "approximate",
            [e.astray for e in edits],
            "what Respin added could not follow the keys that you reversed on {}: "
            "check the motion, or undo",
            "warning",
        ),
        *note(
            "key_adopted",
            [e.touched for e in edits],
            "you have changed what Respin added on {}, so that is your own key from here on",
        ),
    ]


def _start_remembering(outcome: _Outcome) -> None:
    """Added keys without a record cannot follow an edit that is past, but can follow the next."""
    curves = outcome.track.curves
    unknown = [bool(c and not c.recorded and k.is_added(c.keys).any()) for c in curves]
    if any(unknown):
        renewed = [c and replace(c) if new else c for c, new in zip(curves, unknown, strict=True)]
        outcome.track = replace(outcome.track, curves=renewed)
        message = "nothing was remembered of its added keys; they stay, and will follow later edits"
        outcome.notes.append(Note("no_record", message))


def _relax(outcome: _Outcome, before: Track, options: RefitOptions, place: PlaceHandles) -> None:
    fitted = outcome.track
    curves = [c and (relaxed(c, options, placer_for(c, place)) or c) for c in fitted.curves]
    if all(new is old for new, old in zip(curves, fitted.curves, strict=True)):
        return
    outcome.track, outcome.error = replace(fitted, curves=curves), 0.0
    outcome.notes = [note for note in outcome.notes if note.kind != "approximate"]
    removed = len(before.key_times()) - len(outcome.track.key_times())
    moved = degrees(Baseline(_bare(before)).movement(_bare(outcome.track)).angle.max())
    message = f"it is plain again, with {counted(max(removed, 0), 'key')} fewer"
    outcome.notes.append(
        Note("relaxed", f"{message}, and moved by up to {moved:.3g}°", change=moved)
    )


def _bare(track: Track) -> Track:
    """As its keys alone play. Loops, modifiers and easing would ask the F-curves of the file."""
    return replace(track, curves=[c and bare(c.keys) for c in track.curves])


def _as_rewrite(before: Track, outcome: _Outcome, options: RefitOptions) -> Rewrite:
    after = outcome.track
    curves = [
        None if new is old else new for new, old in zip(after.curves, before.curves, strict=True)
    ]
    counts = len(before.key_times()), len(after.key_times())
    rewrite = Rewrite(before.mode, curves, *counts, error=outcome.error, notes=outcome.notes)
    rewrite.limit = max(options.tolerance_radians, outcome.error)
    if any(curves) and not any(
        c.effects or c.keys["interpolation"].max() > k.BEZIER for c in after.keyed
    ):
        first, last = max(c.start for c in after.keyed), min(c.end for c in after.keyed)
        keys = after.key_times()
        time = np.r_[keys, (keys[:-1] + keys[1:]) / 2]
        rewrite.times = time[(time >= first) & (time <= last)]
        rewrite.poses = after.poses(rewrite.times)
    return rewrite
