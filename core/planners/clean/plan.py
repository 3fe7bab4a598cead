"""Runs Clean's stages on tracks, up to the reducing.

Spikes, Smooth and Loop each hand on a whole track. On a capture they key every sample exactly,
so the fit that reduces the keys afterwards is the only one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array, Times
from ...curves.keys import POINTS, SAME_TIME, column
from ...model.problems import Note, Refusal
from ...model.track import Track, TrackSet, check_length, damage
from ...options import CleanOptions
from ...steps import Steps, portion
from . import captured, scope, unflipping
from .capture_stages import CaptureStages
from .loop_stage import LoopStage, chosen_cycle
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
    lengths = []
    for track, playback in zip(tracks, playbacks, strict=True):
        spans = scope.NO_SPANS if damage([track]) else scope.chosen_spans(track.keyed, options)
        if len(spans) and _moves(track):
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
    results: list[Cleaned | Refusal] = []
    for i, (track, playback) in enumerate(zip(tracks, playbacks, strict=True)):
        stages = portion(_cleaned(track, playback, options), i / len(tracks), (i + 1) / len(tracks))
        try:
            results.append(damage([track]).get(0) or (yield from stages))
        except Refusal as refusal:
            results.append(refusal)
    return results


def _cleaned(track: Track, playback: Playback, options: CleanOptions) -> Steps[Cleaned]:
    yield 0
    result = Cleaned(track, track, scope.chosen_spans(track.keyed, options))
    if not (len(result.spans) and _moves(track)):
        return result
    check_length(*track.key_range)
    captures = captured.captures(track, playback.fps)
    parts = [part for part in captures if scope.within(result.spans, part).any()]
    if options.smooth and not parts:
        raise _too_few_keys(track)
    if options.spikes or options.smooth:
        result.notes += _uncaptured(track, parts, result.spans, options)
    if parts or options.loop or options.reduce:
        _refuse_odd_curves(track)
        result.add(*unflipping.mended(track, result.spans))
    if parts:
        stages = CaptureStages(TrackSet([result.track]), result.spans, playback, options)
        result.add((yield from portion(stages.run(parts), 0.2, 0.9)), stages.notes)
    if options.loop:
        yield 0.9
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
