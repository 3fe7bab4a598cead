"""Runs Clean's stages on tracks, and turns the outcome into rewrites.

Spikes, Smooth and Loop each hand on a whole track. On a capture they key every sample exactly,
so the fit that reduces the keys afterwards is the only one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import degrees

import numpy as np

from ...arrays import Array, Poses, Times
from ...curves.keys import POINTS, SAME_TIME, column
from ...model.problems import Note, Refusal
from ...model.rewrite import Rewrite
from ...model.track import Track, TrackSet, check_length, damage
from ...options import CleanOptions
from ...rotation import quaternion
from ...steps import Steps
from . import captured, scope
from .capture_stages import CaptureStages
from .loop_stage import LoopStage, chosen_cycle
from .notes import angle_text
from .playback import Playback
from .rekeying import Rekeyed

STILL = 1e-5  # of a channel's value: exporters leave this much noise on bones that never move


@dataclass
class Cleaned:
    """One track after the stages, before any reducing."""

    before: Track
    track: Track
    spans: Array  # the frames that were chosen
    changes: list[Rekeyed] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def add(self, change: Rekeyed | None, notes: list[Note]) -> None:
        self.notes += notes
        if change:
            self.track = change.track
            self.changes.append(change)


def check_options(
    tracks: Sequence[Track], playbacks: Sequence[Playback], options: CleanOptions
) -> None:
    """Raises ValueError for options that make no sense for any of these tracks."""
    if not tracks:
        return
    fps = min(playback.fps for playback in playbacks)
    if options.smooth and options.smooth > fps / 2:
        raise ValueError(
            f"the cut-off of {options.smooth:g} Hz is above half the frame rate: at {fps:.4g} "
            f"frames a second, smooth at {fps / 2:.4g} Hz or less"
        )
    if options.loop:
        _check_loop(tracks, playbacks, options)


def _check_loop(
    tracks: Sequence[Track], playbacks: Sequence[Playback], options: CleanOptions
) -> None:
    """One clip that is long enough will do. The others are left alone and named."""
    damaged, lengths = damage(tracks), []
    for i, (track, playback) in enumerate(zip(tracks, playbacks, strict=True)):
        if i not in damaged and len(spans := scope.chosen_spans(track, options)) and _moves(track):
            cycle = chosen_cycle(TrackSet([track]), spans, playback)
            lengths.append(max(cycle.end - cycle.start, 0))
            if lengths[-1] >= options.loop - scope.SLACK:
                return
    if lengths:
        what = "chosen frames" if options.frames or options.selected_keys else "clip"
        raise ValueError(
            f"a loop of {options.loop} frames is longer than the {what}: "
            f"close it over {int(max(lengths))} frames or fewer"
        )


def run_stages(
    tracks: Sequence[Track], playbacks: Sequence[Playback], options: CleanOptions
) -> Steps[list[Cleaned | Refusal]]:
    """For each track the outcome of Spikes, Smooth and Loop, or why it is left alone."""
    damaged = damage(tracks)
    results: list[Cleaned | Refusal] = []
    for i, (track, playback) in enumerate(zip(tracks, playbacks, strict=True)):
        try:
            results.append(damaged.get(i) or _cleaned(track, playback, options))
        except Refusal as refusal:
            results.append(refusal)
        yield (i + 1) / len(tracks)
    return results


def _cleaned(track: Track, playback: Playback, options: CleanOptions) -> Cleaned:
    result = Cleaned(track, track, scope.chosen_spans(track, options))
    staged = options.spikes or options.smooth or options.loop
    if not (staged and len(result.spans) and _moves(track)):
        return result
    check_length(*track.key_range)
    parts = [
        p for p in captured.captures(track, playback.fps) if scope.within(result.spans, p).any()
    ]
    if options.smooth and not parts:
        raise _too_few_keys(track)
    if options.spikes or options.smooth:
        result.notes += _uncaptured(track, parts, result.spans, options)
    if parts or options.loop:
        _refuse_odd_curves(track)
    if parts:
        stages = CaptureStages(TrackSet([track]), result.spans, playback, options)
        result.add(stages.run(parts), stages.notes)
    if options.loop:
        stage = LoopStage(result.track, result.spans, playback, options)
        result.add(stage.run(), stage.notes)
    return result


def _moves(track: Track) -> bool:
    """Whether the keys do. What a modifier adds to still keys is not for Clean to change."""
    for curve in track.keyed:
        if np.ptp([column(curve.keys, name)[:, 1] for name in POINTS]) > STILL:
            return True
    return False


def _too_few_keys(track: Track) -> Refusal:
    advice = "Clean it without Smooth"
    if len(captured.steps_into(track)):
        reason = "its keys are stepped, and smoothing would undo that"
        return Refusal("stepped", reason, f"{advice}, or make the keys linear first")
    reason = "Smooth needs a key on about every frame, and its keys are too few"
    return Refusal("sparse", reason, f"{advice}, or bake it first")


def _uncaptured(
    track: Track, parts: list[Times], spans: Array, options: CleanOptions
) -> list[Note]:
    """A note if some of the chosen keys are no part of a capture."""
    keys = captured.distinct([captured.own_times(curve) for curve in track.keyed])
    covered = np.array([(part[0], part[-1]) for part in parts]).reshape(-1, 2)
    missed = keys[scope.within(spans, keys) & ~scope.within(covered, keys)]
    if not len(missed):
        return []
    stage = "smoothed" if options.smooth else "searched for spikes"
    message = f"where its keys are far apart or stepped, it was not {stage}"
    return [Note("stage_skipped", message, missed[0], missed[-1])]


def _refuse_odd_curves(track: Track) -> None:
    for curve in track.keyed:
        if curve.effects or curve.sampled:
            reason = "it has modifiers other than Cycles, or sampled points"
            raise Refusal("modifier", reason, "Mute the modifiers, or turn the samples into keys")
        times = curve.keys["co"][:, 0]
        for frame in times[1:][np.diff(times) <= 2 * SAME_TIME][:1]:
            raise Refusal("bad_key", f"it has two keys on frame {frame:g}", "Delete one of them")


def rewrite(cleaned: Cleaned, options: CleanOptions, reduced: Rewrite | None = None) -> Rewrite:
    """What to write, and what must then play. `reduced` is the cleaned track with fewer keys.

    The rewrite has no curves if nothing is to change.
    """
    before, track = cleaned.before, cleaned.track
    count = len(before.key_times())
    curves = [
        None if new is old else new for new, old in zip(track.curves, before.curves, strict=True)
    ]
    result = Rewrite(track.mode, curves, count, len(track.key_times()), notes=list(cleaned.notes))
    result.meant, result.limit = _meant(cleaned), options.tolerance_radians
    if reduced and reduced.keys_after < result.keys_after:
        return _with_fewer_keys(result, reduced, cleaned)
    if cleaned.changes:
        result.times, result.poses = _promised(cleaned)
    return result


def _meant(cleaned: Cleaned) -> Array:
    """A first or last pose also plays before or after the keys, and a loop at all times."""
    spans = scope.union(change.spans for change in cleaned.changes)
    if len(spans) and any(curve.cycles for curve in cleaned.track.keyed):
        start, end = cleaned.track.key_range
        return scope.union([spans, np.array([[-np.inf, start], [end, np.inf]])])
    start, end = cleaned.before.key_range
    spans[spans[:, 0] <= start + SAME_TIME, 0] = -np.inf
    spans[spans[:, 1] >= end - SAME_TIME, 1] = np.inf
    return scope.union([spans])


def _promised(cleaned: Cleaned) -> tuple[Times, Poses]:
    """The old poses on every frame and key, but where a stage has put its own."""
    start, end = cleaned.before.key_range
    times = np.union1d(np.arange(np.ceil(start), end), cleaned.before.key_times())
    poses = cleaned.before.poses(times)
    for change in cleaned.changes:
        kept = ~scope.within(scope.union([change.spans]), times, -2 * SAME_TIME)
        kept &= ~scope.within(np.column_stack([change.times] * 2), times, 2 * SAME_TIME)
        times, poses = np.r_[times[kept], change.times], np.r_[poses[kept], change.poses]
    order = np.argsort(times)
    return times[order], poses[order]


def _with_fewer_keys(staged: Rewrite, reduced: Rewrite, cleaned: Cleaned) -> Rewrite:
    curves = [new or old for new, old in zip(reduced.curves, staged.curves, strict=True)]
    start, end = np.clip(cleaned.spans[[0, -1], [0, 1]], *cleaned.track.key_range)
    moved = _largest_miss(reduced, cleaned.track)
    message = (
        f"{staged.keys_after:,} keys reduced to {reduced.keys_after:,}, "
        f"which moved it by up to {angle_text(moved)}"
    )
    note = Note("reduced", message, start, end, change=round(degrees(moved), 6))
    notes = [*staged.notes, note, *reduced.notes]
    return replace(
        reduced, curves=curves, keys_before=staged.keys_before, meant=staged.meant, notes=notes
    )


def _largest_miss(reduced: Rewrite, track: Track) -> float:
    curves = [new or old for new, old in zip(reduced.curves, track.curves, strict=True)]
    inside = scope.within(np.array([track.key_range]), reduced.times)
    played = replace(track, curves=curves).poses(reduced.times[inside])
    missed = quaternion.unit_distance(played, reduced.poses[inside])
    return max(reduced.error, float(missed.max(initial=0)))
