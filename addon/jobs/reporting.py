"""Puts what happened to a bone into the report's words."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import degrees
from typing import Any

from ...core.problems import Note, Refusal
from ...core.report import LEFT_ALONE, Finding, TrackResult
from ...core.rewrite import Rewrite
from ...core.rotation import modes
from ...core.track import Track
from ..scene.access import Holds
from ..scene.clips import Clip
from ..scene.rotators import Rotator


@dataclass(frozen=True)
class Run:
    """How a job is run, as opposed to what it does."""

    progress: Callable[[float], None] = lambda share: None
    plots: bool = False
    holds: Holds = field(default_factory=Holds)


def finding(rotator: Rotator, clip: Clip | None, note: Note, **extra: Any) -> Finding:
    return Finding(
        note.kind,
        f"{rotator.name}: {note.message}.",
        note.severity,
        rotator.obj.name,
        rotator.bone,
        clip.action.name if clip else None,
        *(None if frame is None else round(float(frame), 2) for frame in (note.start, note.end)),
        **extra,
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
    )


def write_failure(error: Exception) -> Refusal:
    reason = f"writing failed and was undone ({type(error).__name__}: {error})"
    return Refusal("write_failed", reason, "Try again, and report this if it persists")


def over_tolerance(error: float, clip: Clip) -> Refusal:
    reason = f"the new curves would be {degrees(error):.3g}° off"
    advice = "Allow keys on subframes, or raise the tolerance"
    return Refusal("tolerance", reason, advice).within(clip.action.name)


def track_result(
    rotator: Rotator,
    status: str,
    clip: Clip | None = None,
    track: Track | None = None,
    plan: Rewrite | None = None,
    error: float = 0.0,
    delta: bool = False,
) -> TrackResult:
    result = TrackResult(
        rotator.obj.name,
        rotator.bone,
        clip.action.name if clip else None,
        status,
        rotator.mode,
        rotator.mode,
        clip.slot if clip else None,
        delta,
        error=round(degrees(error), 6),
    )
    if plan:
        result.to_mode = plan.mode
        result.keys_before, result.keys_after = plan.keys_before, plan.keys_after
        result.error_between_frames = round(degrees(plan.error_between), 6)
    elif track:
        result.keys_before = result.keys_after = len(track.key_times())
    if track and all(abs(frame) < 1e30 for frame in track.key_range):
        result.start, result.end = track.key_range
    return result
