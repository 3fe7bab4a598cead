"""Puts a track's flips into words."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Mask
from ...curves.keys import CONSTANT, SAME_TIME
from ...model.kinds import Kind, Severity
from ...model.problems import Note, Refusal
from ...model.track import Track
from ...rotation import modes, quaternion
from ...rotation.modes import Mode
from . import repairing
from .gaps import Gaps, gaps_of
from .intent import judge, judge_wraps


@dataclass(frozen=True)
class Flip(Note):
    certain: bool = True  # if not, the long way may be meant
    obstacle: Refusal | None = None  # why it cannot be respelled


def find(track: Track) -> list[Flip]:
    """The flips of one track, in order of time."""
    return describe(gaps_of(track))


def describe(gaps: Gaps, shortest: bool = False) -> list[Flip]:
    """With `shortest`, deliberate turns count too."""
    verdict = judge(gaps)
    shown = gaps.long_way if shortest else verdict.certain | verdict.unclear
    flips = _across_keys(gaps)
    if not shown.any():
        return flips
    modified, unaligned = repairing.modified(gaps), repairing.unaligned(gaps)
    curves, start = gaps.played.curves, gaps.time[:-1]
    keys = np.array([curves.key_before(c, start) for c in gaps.played.channels(0, start)])
    stepped = ~(curves.moves[keys] & (curves.shape[keys] != CONSTANT)).any(axis=0)
    for gap in np.flatnonzero(shown).tolist():
        certain = bool(verdict.certain[gap])
        what = _what_happens(gaps, gap) + ("" if certain else ", which may be meant")
        severity: Severity = "error" if certain else "warning"
        if stepped[gap]:
            what, severity = f"{what} (unseen while the keys are stepped)", "note"
        obstacle = (
            repairing.MODIFIED if modified[gap] else repairing.UNALIGNED if unaligned[gap] else None
        )
        first, last = gaps.time[gap : gap + 2].tolist()
        flips.append(Flip(_kind(gaps.mode), what, first, last, severity, certain, obstacle))
    return sorted(flips, key=lambda flip: flip.start or 0)


def mended(gaps: Gaps, chosen: Mask) -> Note:
    """What to say once the chosen gaps are repaired."""
    count = int(chosen.sum())
    message = "1 flip now goes" if count == 1 else f"{count:,} flips now go"
    start, end = gaps.time[:-1][chosen][0], gaps.time[1:][chosen][-1]
    return Note("fixed", f"{message} the short way", float(start), float(end))


def _kind(mode: Mode) -> Kind:
    if modes.is_euler(mode):
        return "euler_jump"
    return "quaternion_flip" if mode == modes.QUATERNION else "axis_flip"


def _what_happens(gaps: Gaps, gap: int) -> str:
    if gaps.mode == modes.QUATERNION:
        poses = modes.as_quaternion(gaps.values[gap : gap + 2], gaps.mode)
        turn = np.degrees(quaternion.unit_distance(*poses))
        return (
            f"its quaternion changes sign, and turns {360 - turn:.0f}° where {turn:.0f}° would do"
        )
    if not gaps.swaps[gap]:
        channel = int(np.argmax(np.abs(gaps.step.offset[gap])))
        return _wrap(gaps.mode, channel, gaps.change[gap, channel])
    if modes.is_euler(gaps.mode):
        return "its angles swap to the other Euler solution, so it tumbles between the keys"
    return "its axis reverses, so it snaps between the keys"


def _wrap(mode: Mode, channel: int, change: float) -> str:
    name = "XYZ"[channel] if modes.is_euler(mode) else "its angle"
    short = change - modes.TURN * round(change / modes.TURN)
    return (
        f"{name} jumps by {round(np.degrees(change))}° where {round(np.degrees(short))}° would do"
    )


def _across_keys(gaps: Gaps) -> list[Flip]:
    """Wraps in one channel with another channel's key in the middle of them."""
    curves, flips = gaps.played.curves, []
    for channel in np.flatnonzero(modes.angle_channels(gaps.mode)).tolist():
        own = slice(curves.first[channel], curves.last[channel] + 1)
        time, value = curves.time[own], curves.value[own, None]
        if len(time) in (1, len(gaps.time)):
            continue
        change, duration = np.diff(value, axis=0), np.maximum(np.diff(time), SAME_TIME)[:, None]
        ends = np.maximum(np.abs(value[1:]), np.abs(value[:-1]))
        certain, unclear = (mask[:, 0] for mask in judge_wraps(change, ends, duration, duration))
        wide = (np.abs(change[:, 0]) > np.pi) & (curves.shape[own][:-1] != CONSTANT)
        for key in np.flatnonzero(wide & (certain | unclear)):
            start, end = time[key : key + 2].tolist()
            first, last = np.searchsorted(gaps.time, [start + SAME_TIME, end - SAME_TIME])
            if last > first and not gaps.long_way[first - 1 : last].any():
                what = _wrap(gaps.mode, channel, change[key, 0])
                sure = bool(certain[key])
                kind = _kind(gaps.mode)
                flips.append(Flip(kind, what, start, end, "warning", sure, repairing.UNALIGNED))
    return sorted(flips, key=lambda flip: flip.start or 0)
