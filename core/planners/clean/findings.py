"""What Check says about spikes, jitter and seams. Clean mends each with one of its stages."""

from dataclasses import dataclass
from math import radians

import numpy as np

from ...arrays import Poses, Times, length
from ...model.kinds import Severity
from ...model.problems import Note
from ...model.track import Track, TrackSet
from ...rotation import modes, quaternion
from . import captured, jitter, loop, spikes
from .loop_stage import CONTEXT, heading_of
from .motion import turns
from .notes import angle_text
from .playback import OFFSET, Cycle, Playback, channels_close, cycle_of, loops_together, repeats

SMALLEST_GAP = radians(0.5)
CLEAR_GAP = radians(3)
SMALLEST_KINK = radians(2)  # a sample


@dataclass(frozen=True)
class Blemish(Note):
    """`remedy` is the stage that mends it, if one does."""

    cutoff: float | None = None  # Hz


def in_capture(times: Times, poses: Poses, fps: float) -> list[Blemish]:
    """The spikes and the jitter of one captured part of a track."""
    thrown = spikes.find(poses)
    found = [_spike(spike, times) for spike in thrown]
    if noise := jitter.find(spikes.bridged(poses, thrown) if thrown else poses):
        hertz = noise.cutoff * fps / (times[1] - times[0])
        hertz = min(round(hertz * 2) / 2 if hertz > 1 else float(f"{hertz:.1g}"), fps / 2)
        found.append(
            Blemish(
                "jitter",
                f"it jitters by about {angle_text(noise.size)}",
                times[noise.first],
                times[noise.last],
                remedy="smooth",
                advice=f"Smooth it at {hertz:g} Hz",
                cutoff=hertz,
            )
        )
    return found


def _spike(spike: spikes.Spike, times: Times) -> Blemish:
    count = spike.last - spike.first + 1
    span = "one frame" if count == 1 else f"{count} frames"
    doubt = "" if spike.clear else ", which may be meant"
    return Blemish(
        "spike",
        f"its pose is thrown off by {angle_text(spike.size)} for {span}{doubt}",
        times[spike.first],
        times[spike.last],
        "warning" if spike.clear else "note",
        remedy="spikes",
        advice="Clean it with Spikes" if spike.clear else "If it is not, clean it with Spikes",
    )


def at_seam(track: Track, playback: Playback, parts: list[Times]) -> list[Blemish]:
    """A finding if the track loops, and jumps where it starts again. `parts` are its captures."""
    if not (playback.cyclic or playback.repeated or repeats(track)):
        return []
    if not parts and _ends_as_it_starts(track, playback):
        return []
    played = TrackSet([track])
    cycle = cycle_of(played, playback)
    if cycle.end - cycle.start < 2:
        return []
    if len(captured.steps_into(track)):
        return []  # among stepped poses, the seam is one more step
    return _gap(played, cycle, playback) or _kink(played, cycle, parts)


def _ends_as_it_starts(track: Track, playback: Playback) -> bool:
    """A quick look at the keys, which is enough for most loops that are keyed by hand."""
    start, end = track.key_range
    first, last = playback.frames or track.key_range
    whole = repeats(track) or (first <= start and last >= end)
    return whole and channels_close(track)


def _after_the_seam(played: TrackSet, cycle: Cycle) -> Poses:
    """The pose that plays straight after the last. Channels with Cycles each start again alone."""
    track = played.tracks[0]
    if not repeats(track):
        return cycle.following(played, np.zeros(1))
    values = played.values(0, np.array([cycle.end]))
    for channel, curve in enumerate(track.curves):
        if curve and curve.cycles and "REPEAT" in curve.cycles[:2] and OFFSET not in curve.cycles:
            values[0, channel] += curve.keys["co"][0, 1] - curve.keys["co"][-1, 1]
    return modes.as_quaternion(values, played.mode)


def _gap(played: TrackSet, cycle: Cycle, playback: Playback) -> list[Blemish]:
    poses = played.poses(0, np.array([cycle.start, cycle.start + 1, cycle.end - 1, cycle.end]))
    gap = float(quaternion.unit_distance(poses[-1], _after_the_seam(played, cycle)[0]))
    if gap < SMALLEST_GAP:
        return []
    message = f"its loop jumps by {angle_text(gap)} from the last frame to the first"
    if heading_of(played, cycle, playback) is not None:
        message += ", after a steady turn that looks meant"
        advice = "To carry the turn on, give it Cycles modifiers set to Repeat with Offset"
        return [Blemish("loop_seam", message, cycle.end, cycle.end, advice=advice)]
    # A gap no larger than a frame's own turn passes for a little haste.
    pace = quaternion.unit_distance(poses[::2], poses[1::2]).max()
    clear = gap > max(CLEAR_GAP, 2 * pace)
    remedy: str | None = "loop"
    advice = "Clean it with Loop"
    if repeats(played.tracks[0]) and not loops_together(played):
        remedy, advice = None, "End each channel on the value that it starts with"
    severity: Severity = "warning" if clear else "note"
    return [
        Blemish("loop_seam", message, cycle.end, cycle.end, severity, remedy=remedy, advice=advice)
    ]


def _kink(played: TrackSet, cycle: Cycle, parts: list[Times]) -> list[Blemish]:
    """Only in a capture: between hand keys, a corner is a matter of style."""
    if not parts or parts[-1][-1] < cycle.end - 0.5:
        return []
    spacing = parts[-1][1] - parts[-1][0]
    elapsed = spacing * np.arange(min(CONTEXT, int((cycle.end - cycle.start) / spacing) + 1))
    if len(elapsed) < 5:
        return []
    arriving = turns(played.poses(0, cycle.end - elapsed[::-1]))
    leaving = turns(cycle.following(played, elapsed))
    kink = float(length(loop.kink(arriving, leaving)))
    if kink < max(SMALLEST_KINK, 5 * loop.roughness(arriving, leaving)):
        return []
    message = f"its speed jumps by {angle_text(kink / spacing)} a frame where its loop starts again"
    advice = "If that is not meant, clean it with Loop"
    return [Blemish("loop_seam", message, cycle.end, cycle.end, remedy="loop", advice=advice)]
