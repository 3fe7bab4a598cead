"""Puts what happened to a bone into the report's words."""

from math import degrees, isfinite

from ...core.model.kinds import Cause
from ...core.model.problems import Note, Refusal
from ...core.model.rewrite import Rewrite
from ...core.model.track import Track
from ...core.report.results import LEFT_ALONE, Finding, TrackResult
from ...core.rotation import modes
from ..scene.clips import Clip
from ..scene.read import TrackSource
from ..scene.rotators import Rotator


def finding(
    rotator: Rotator,
    clip: Clip | None,
    note: Note,
    *,
    cause: Cause | None = None,
    advice: str | None = None,
    remedy: str | None = None,
    change: float | None = None,
) -> Finding:
    return Finding(
        note.kind,
        f"{rotator.name}: {note.message}.",
        note.severity,
        rotator.obj.name,
        rotator.bone,
        clip.action.name if clip else None,
        _frame(note.start),
        _frame(note.end),
        cause,
        advice or note.advice,
        remedy or note.remedy,
        change=note.change if change is None else change,
    )


def left_alone(rotator: Rotator, refusal: Refusal, state: str | None = None) -> Finding:
    return Finding(
        LEFT_ALONE,
        f"{rotator.name} left {state or f'as {modes.label(rotator.mode)}'}: {refusal}",
        "warning",
        rotator.obj.name,
        rotator.bone,
        refusal.action,
        cause=refusal.cause,
        advice=refusal.advice,
        change=refusal.change,
    )


def write_failure(error: Exception) -> Refusal:
    reason = f"writing failed and was undone ({type(error).__name__}: {error})"
    return Refusal("write_failed", reason, "Try again, and report this if it persists")


def over_tolerance(error: float, clip: Clip) -> Refusal:
    reason = f"the new curves would be {degrees(error):.3g}° off"
    advice = "Allow keys on subframes, or raise the tolerance"
    return Refusal("tolerance", reason, advice).within(clip.action.name)


def track_result(
    source: TrackSource,
    status: str,
    track: Track | None = None,
    rewrite: Rewrite | None = None,
    error: float = 0.0,
    keys: int | None = None,
) -> TrackResult:
    result = still_result(source.rotator, status, rewrite.mode if rewrite else source.mode)
    result.action, result.slot = source.clip.action.name, source.clip.slot
    result.from_mode, result.delta, result.error = (
        source.mode,
        source.delta,
        round(degrees(error), 6),
    )
    if rewrite:
        result.keys_before, result.keys_after = rewrite.keys_before, rewrite.keys_after
        result.error_between_frames = round(degrees(rewrite.error_between), 6)
    elif track:
        result.keys_before = result.keys_after = len(track.key_times()) if keys is None else keys
    if track:
        result.start, result.end = map(_frame, track.key_range)
    return result


def still_result(rotator: Rotator, status: str, mode: modes.Mode) -> TrackResult:
    return TrackResult(rotator.obj.name, rotator.bone, None, status, rotator.mode, mode)


def _frame(frame: float | None) -> float | None:
    """JSON has no way to say NaN."""
    return round(float(frame), 2) if frame is not None and isfinite(frame) else None
