"""How a track is played, which its curves alone do not say, and whether that makes it a loop."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Poses, Times
from ...model.track import Track, TrackSet
from ...options.common import Frames
from ...rotation import modes

REPEAT, OFFSET = "REPEAT", "REPEAT_OFFSET"


@dataclass(frozen=True)
class Playback:
    fps: float = 24.0
    frames: Frames | None = None  # the clip's first and last frame; None for the track's own
    cyclic: bool = False  # the action is marked as a cycle
    repeated: bool = False  # a strip plays those frames over and over
    is_root: bool = True  # it carries the figure, so its turn may be a change of heading


@dataclass(frozen=True)
class Cycle:
    """The frames that play, or would play, as a loop. The last is also the first of the next."""

    start: float
    end: float
    shift: Array  # what Cycles modifiers add to each channel in the next cycle
    declared: bool  # something says that it is a loop
    restarts: bool  # Blender really does play it again, so that a gap is seen

    def following(self, played: TrackSet, elapsed: Times) -> Poses:
        """The poses this long after the end."""
        values = played.values(0, self.start + elapsed) + self.shift
        return modes.as_quaternion(values, played.mode)


def repeats(track: Track) -> bool:
    return any(curve.cycles and {REPEAT, OFFSET} & {*curve.cycles[:2]} for curve in track.keyed)


def channels_close(track: Track) -> bool:
    """Whether each channel ends on the value that it starts with."""
    return all(abs(c.keys["co"].item(1) - c.keys["co"].item(-1)) < 1e-3 for c in track.keyed)


def cycle_of(played: TrackSet, playback: Playback) -> Cycle:
    """The loop of the set's one track: that of its Cycles modifiers, or else the whole clip."""
    track, curves = played.tracks[0], played.curves
    shift = np.zeros(played.size)
    if not repeats(track):
        start, end = playback.frames or track.key_range
        return Cycle(start, end, shift, playback.cyclic or playback.repeated, playback.repeated)
    for channel, curve in enumerate(track.curves):
        if curve and curve.cycles and OFFSET in curve.cycles[:2]:
            shift[channel] = (
                curves.value[curves.last[channel]] - curves.value[curves.first[channel]]
            )
    moving = played.keyed & ~curves.still
    moving = moving if moving.any() else played.keyed
    return Cycle(curves.begin[moving].min(), curves.end[moving].max(), shift, True, True)


def loops_together(played: TrackSet) -> bool:
    """Whether all the moving channels of the set's one track repeat over the same frames."""
    moving = (
        curve
        for curve, still in zip(played.tracks[0].curves, played.curves.still, strict=True)
        if curve and not still
    )
    return len({(curve.cycles is None, curve.start, curve.end) for curve in moving}) <= 1
