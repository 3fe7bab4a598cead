"""What a track's own curves do outside their keys: hold, loop, run on, or follow a modifier."""

import numpy as np

from ....arrays import Array, Poses, Times, Values
from ....curves.keys import OFFSET, Curve, Cycles
from ....model.sampling import sample
from ....model.track import Track, TrackSet
from ....rotation import continuity, modes, quaternion
from ....rotation.modes import Mode

SAME_POSE = 2e-5  # radians


class Source:
    """One track, with its curves sorted by what they do."""

    def __init__(self, track: Track) -> None:
        self.track, self.played = track, TrackSet([track])
        self.start, self.end = track.key_range
        pairs = zip(track.curves, self.played.curves.still, strict=True)
        self.moving = [curve for curve, is_still in pairs if curve and not is_still]
        self.loops = [curve for curve in self.moving if curve.cycles and curve.end > curve.start]
        self.effects = [effect for curve in self.moving for effect in curve.effects]
        self.runs_on = self._is_extrapolated()

    def _is_extrapolated(self) -> bool:
        """Whether a curve ends in a sloping line, on a side where it does not loop for ever."""
        slopes = {side: self.played.curves.end_slopes(side) for side in (-1, 1)}
        return any(
            abs(slopes[side][i]) > 1e-9 and (mode == "NONE" or count)
            for i, curve in enumerate(self.track.curves)
            if curve
            for side, mode, count in (curve.cycles or Cycles("NONE", "NONE")).sides()
        )

    def loop_sides(self) -> list[tuple[Curve, int, str, int]]:
        """For each side on which a curve loops: the curve, the side, the mode and the count."""
        sides = ((c, *side) for c in self.loops if c.cycles for side in c.cycles.sides())
        return [side for side in sides if side[2] != "NONE"]

    def poses(self, time: Times) -> Poses:
        return self.played.poses(0, time)

    def plays(self, poses: Poses, time: Times, slack: Array | float = 1) -> bool:
        """Whether the track has these poses at these times, within `slack` times the rounding."""
        return bool((quaternion.unit_distance(poses, self.poses(time)) < SAME_POSE * slack).all())

    def converted(self, mode: Mode) -> tuple[Times, Values]:
        """Times within the keys, and continuous values for them in `mode`."""
        taken = sample(self.played, np.array([self.start]), np.array([self.end]))
        near = taken.values[0] if modes.is_euler(mode) and self.played.size == 3 else None
        return taken.samples.time, continuity.follow(taken.poses, mode, near)


def gains_offset(curve: Curve) -> bool:
    """Whether each repeat of the curve starts from another value than the one before."""
    rise = curve.keys["co"][-1, 1] - curve.keys["co"][0, 1]
    return bool(curve.cycles and OFFSET in curve.cycles[:2] and abs(rise) > 1e-6)


def loop_of(curve: Curve) -> Cycles | None:
    """The curve's loop, with an offset of nothing counted as a plain repeat."""
    if curve.cycles is None or gains_offset(curve):
        return curve.cycles
    return without_offset(curve.cycles)


def without_offset(cycles: Cycles) -> Cycles:
    before, after = ("REPEAT" if mode == OFFSET else mode for mode in cycles[:2])
    return cycles._replace(mode_before=before, mode_after=after)
