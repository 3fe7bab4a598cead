"""Says how far a stage moved the motion."""

from math import degrees

from ...arrays import Poses, Times
from ...model.kinds import Kind
from ...model.problems import Note
from ...report.results import counted
from ...rotation import quaternion
from .rekeying import SAME_POSE


def angle_text(angle: float) -> str:
    """An angle in radians, with as many decimals as its size deserves."""
    size = degrees(angle)
    return f"{size:.0f}°" if size >= 9.95 else f"{round(size, 3):.2g}°"


def stage_note(kind: Kind, done: str, times: Times, before: Poses, after: Poses) -> list[Note]:
    """One note with the frames that moved and the largest angle, or none if nothing moved."""
    moved = quaternion.unit_distance(before, after)
    frames = times[moved > SAME_POSE]
    if not len(frames):
        return []
    return [moved_note(kind, done, frames[0], frames[-1], float(moved.max()))]


def moved_note(kind: Kind, done: str, start: float, end: float, angle: float) -> Note:
    message = f"{done}, which moved it by up to {angle_text(angle)}"
    return Note(kind, message, start, end, change=round(degrees(angle), 6))


def flips_note(start: Times, end: Times) -> Note:
    """For the flips that were removed between these pairs of keys."""
    message = f"{counted(len(start), 'flip')} between keys removed, so that it goes the short way"
    return Note("flip_removed", message, start[0], end[-1])
