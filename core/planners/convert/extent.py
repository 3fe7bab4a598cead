"""What a track does outside its keys, and how the converted curves can do the same."""

from dataclasses import dataclass, field
from fractions import Fraction
from math import ceil, floor, gcd, lcm

import numpy as np

from ...arrays import Array
from ...curves.keys import SAME_TIME, Curve, Cycles
from ...model.problems import Note, Refusal
from ...model.sampling import sample
from ...model.track import Track, TrackSet, check_length
from ...rotation import continuity, modes, quaternion

LONGEST_LOOP = 2000  # frames that separate loops may take to line up again
MARGIN_RANGE = (10, 500)  # frames fitted beyond what is visible, so that a shot can still grow
FAR_REPEATS = (1, 2, 3, 7, 40)
FAR_FRAMES = np.array([1.0, 2, 5, 17, 61, 233, 1000])
SAME_POSE = 2e-5
OFFSET = "REPEAT_OFFSET"


@dataclass
class Extent:
    """The frames to put keys on, and what carries the motion beyond them."""

    start: float
    end: float
    cycles: Cycles | None = None
    linear_ends: bool = False
    beyond: Array | None = None  # frames outside, at which the result is to be measured too
    unrolled: bool = False  # the frames hold motion that the source's keys do not describe
    forced: bool = False  # the motion beyond is lost, and the user has accepted that
    notes: list[Note] = field(default_factory=list)


def extent(track: Track, mode: str, force: bool) -> Extent:
    """Raises Refusal for endless motion that `mode` cannot express, unless forced."""
    start, end = track.key_range
    check_length(start, end)
    if all(curve.is_plain for curve in track.keyed):
        return Extent(start, end)
    result = _Survey(track, mode).extent(force)
    check_length(result.start, result.end)
    effects = [effect for curve in track.keyed for effect in curve.effects]
    if effects:
        spans = np.array([effect.frames or (-np.inf, np.inf) for effect in effects])
        first, last = np.clip([spans.min(), spans.max()], result.start, result.end)
        names = ", ".join(dict.fromkeys(effect.name for effect in effects))
        message = f"{names} fitted into the keys over frames {first:g} to {last:g}"
        result.notes.append(Note("modifier_fitted", message, first, last))
        result.unrolled = True
    return result


def _offsets(curve: Curve) -> bool:
    return bool(
        curve.cycles
        and OFFSET in curve.cycles[:2]
        and abs(curve.keys["co"][-1, 1] - curve.keys["co"][0, 1]) > 1e-6
    )


def _effective(curve: Curve) -> Cycles | None:
    """The curve's loop, with an offset of nothing counted as a plain repeat."""
    if curve.cycles is None or _offsets(curve):
        return curve.cycles
    before, after = ("REPEAT" if mode == OFFSET else mode for mode in curve.cycles[:2])
    return curve.cycles._replace(mode_before=before, mode_after=after)


class _Survey:
    def __init__(self, track: Track, mode: str) -> None:
        self.track, self.mode = track, mode
        self.set = TrackSet([track])
        self.start, self.end = track.key_range
        curves = self.set.curves
        sloped = {side: np.abs(curves.end_slopes(side)) > 1e-9 for side in (-1, 1)}
        self.moving: list[Curve] = []
        self.runs_on = False  # by linear extrapolation
        for i, curve in enumerate(track.curves):
            if curve is None:
                continue
            open_sides = (curve.cycles or Cycles("NONE", "NONE")).sides()
            runs_on = any(sloped[s][i] and (mode == "NONE" or n) for s, mode, n in open_sides)
            self.runs_on |= runs_on
            if not curves.still[i]:
                self.moving.append(curve)
        self.loops = [c for c in self.moving if c.cycles and c.end > c.start]
        self.effects = [effect for curve in self.moving for effect in curve.effects]

    def extent(self, force: bool) -> Extent:
        if not self.moving:
            cycles = next((_effective(c) for c in self.track.keyed if c.cycles), None)
            return Extent(self.start, self.end, cycles)
        if not (self.loops or self.effects or self.runs_on):
            return Extent(self.start, self.end)
        if result := self._same_loop() or self._longer_loop() or self._straight_on():
            return result
        drifts = any(
            _offsets(c) and any(mode == OFFSET and not n for _, mode, n in c.cycles.sides())
            for c in self.loops
            if c.cycles
        )
        if not (self.runs_on or drifts):
            return self._unrolled()
        cause = "linear extrapolation" if self.runs_on else "a loop with offset"
        reason = f"{cause} keeps it turning for ever, which {modes.label(self.mode)} curves cannot"
        if not force:
            advice = "Key the motion over the frames you need, or force it to stop after them"
            raise Refusal("endless", reason, advice)
        result = self._unrolled()
        result.forced = True
        result.beyond = np.r_[result.start - FAR_FRAMES, result.end + FAR_FRAMES]
        result.notes.append(Note("forced", reason, result.start, result.end, "warning"))
        return result

    def _matches(self, poses: Array, time: Array, slack: Array | float = 1) -> bool:
        error = quaternion.unit_distance(poses, self.set.poses(0, time))
        return bool((error < SAME_POSE * slack).all())

    def _lifted(self) -> tuple[Array, Array]:
        """Times within the keys, and the converted values there."""
        taken = sample(self.set, np.array([self.start]), np.array([self.end]))
        near = taken.values[0] if modes.is_euler(self.mode) and self.set.size == 3 else None
        return taken.samples.time, continuity.follow(taken.poses, self.mode, near)

    def _loop(self, end: float, cycles: Cycles) -> Extent:
        period = end - self.start
        phases = np.linspace(self.start, end, 13)
        beyond = [np.rint(phases + side * n * period) for side in (-1, 1) for n in FAR_REPEATS]
        return Extent(self.start, end, cycles, beyond=np.unique(np.concatenate(beyond)))

    def _same_loop(self) -> Extent | None:
        """All that moves loops alike, so the new curves can have the same modifier."""
        if self.effects or self.runs_on or len(self.loops) < len(self.moving):
            return None
        if any(abs(c.start - self.start) + abs(c.end - self.end) > SAME_TIME for c in self.loops):
            return None
        drifting = [curve for curve in self.loops if _offsets(curve)]
        cycles = _effective((drifting or self.loops)[0])
        assert cycles is not None
        plain = tuple("REPEAT" if part == OFFSET else part for part in cycles)
        if any(_effective(curve) not in (cycles, plain) for curve in self.loops):
            return None
        if drifting and not self._offset_carries_over(cycles):
            return None
        return self._loop(self.end, cycles)

    def _offset_carries_over(self, cycles: Cycles) -> bool:
        time, values = self._lifted()
        pick = np.linspace(0, len(time) - 1, 19).astype(np.intp)[1:-1]
        for side, mode, count in cycles.sides():
            for n in (n for n in FAR_REPEATS if mode == OFFSET and n <= (count or n)):
                shifted = values[pick] + side * n * (values[-1] - values[0])
                later = time[pick] + side * n * (self.end - self.start)
                if not self._matches(modes.as_quaternion(shifted, self.mode), later, n):
                    return False
        return True

    def _period(self) -> float:
        """After how many frames all the loops line up again."""
        lengths = [
            Fraction(c.end - c.start).limit_denominator(100) * (1 + ("MIRROR" in (c.cycles or ())))
            for c in self.loops
        ]
        whole = lcm(*(part.numerator for part in lengths))
        return whole / gcd(*(part.denominator for part in lengths))

    def _longer_loop(self) -> Extent | None:
        """The pose repeats after several loops: of different lengths, or adding up to a turn."""
        if len(self.loops) < len(self.moving) or not all(e.repeats for e in self.effects):
            return None
        if not all(c.cycles and c.cycles.for_ever for c in self.loops):
            return None
        period = self._period()
        least = max(1, ceil((self.end - self.start - SAME_TIME) / max(period, SAME_TIME)))
        for count in range(least, least + 72):
            span = count * period
            if not 0 < span <= max(LONGEST_LOOP, least * max(c.end - c.start for c in self.loops)):
                return None
            time = self.start + np.rint(np.linspace(0, span, 24)) + 0.375  # clear of any steps
            poses = self.set.poses(0, time)
            if all(self._matches(poses, time + n * span, 3) for n in (1, -1, 3)):
                result = self._loop(max(self.start + span, self.end), Cycles())
                result.unrolled = True
                if result.end > self.end:
                    message = f"its channels repeat together every {span:g} frames: the new loop"
                    result.notes.append(Note("loop_extended", message, result.start, result.end))
                return result
        return None

    def _straight_on(self) -> Extent | None:
        """The converted values also run on in straight lines."""
        if self.loops or self.effects:
            return None
        time, values = self._lifted()
        for side, end in ((-1, 0), (1, -1)):
            omega = self.set.velocities(0, time[[end]], side)[0]
            jacobian = modes.jacobian(values[end], self.mode)
            slope = np.linalg.lstsq(jacobian, omega, rcond=1e-6)[0]
            line = modes.as_quaternion(values[end] + side * FAR_FRAMES[:, None] * slope, self.mode)
            if not self._matches(line, time[end] + side * FAR_FRAMES, 1 + FAR_FRAMES / 50):
                return None
        beyond = np.r_[floor(self.start) - FAR_FRAMES, ceil(self.end) + FAR_FRAMES]
        return Extent(self.start, self.end, linear_ends=True, beyond=beyond)

    def _unrolled(self) -> Extent:
        """Keys over all the frames where the motion can be seen."""
        start, end = self._seen()
        check_length(start, end)
        frames = np.arange(floor(start), ceil(end) + 1.0)
        poses = self.set.poses(0, frames)
        before, after = (quaternion.unit_distance(poses, poses[i]) > 1e-6 for i in (0, -1))
        start, end = self.start, self.end
        if before.any():  # no keys are needed where it holds still
            start = min(start, frames[np.argmax(before) - 1])
            end = max(end, frames[len(frames) - np.argmax(after[::-1])])
        result = Extent(start, end, unrolled=True)
        if self.loops:
            self._continue_loop(result)
        return result

    def _seen(self) -> tuple[float, float]:
        margin = np.clip(2 * (self.end - self.start), *MARGIN_RANGE)
        first, last = self.track.visible or (self.start, self.end)
        far = {-1: min(first, self.start - margin), 1: max(last, self.end + margin)}
        frames = [self.start, self.end]
        for effect in self.effects:
            frames += (
                [effect.frames[0] - 1, effect.frames[1] + 1] if effect.frames else far.values()
            )
        if self.runs_on:
            frames += far.values()
        for curve in self.loops:
            for side, mode, count in curve.cycles.sides() if curve.cycles else ():
                edge = curve.end if side > 0 else curve.start
                if mode != "NONE":
                    finish = edge + side * (count * (curve.end - curve.start) + 1)
                    frames.append(finish if count else far[side])
        return min(frames), max(frames)

    def _continue_loop(self, result: Extent) -> None:
        """Past the fitted frames, repeat or hold: whichever is nearer to the source."""
        sides = [c.cycles.sides() for c in self.loops if c.cycles]
        if not any(mode != "NONE" and not n for pair in sides for _, mode, n in pair):
            message = f"its repeats are now keys, on frames {result.start:g} to {result.end:g}"
            result.notes.append(Note("loop_fitted", message, result.start, result.end))
            return
        first, last = result.start, result.end
        period = min(self._period(), LONGEST_LOOP)

        def whole_loops(frames: float) -> float:
            return ceil((frames - SAME_TIME) / period) * period

        # Where what comes before the keys also comes after them, one set of keys serves both.
        span = whole_loops(max(last - self.start, self.end - first))
        lead_in = np.arange(first, self.start)
        wraps = len(lead_in) > 0 and self._matches(self.set.poses(0, lead_in + span), lead_in)
        if wraps:
            result.start, result.end, result.beyond = self.start, self.start + span, lead_in
        else:
            span = whole_loops(last - first)

        inside = result.start + np.linspace(0, span, 199)[1:-1]
        poses, later = self.set.poses(0, inside), self.set.poses(0, inside + span)
        repeating = quaternion.unit_distance(poses, later).max()
        holding = quaternion.unit_distance(self.set.poses(0, np.array([result.end])), later).max()
        if repeating < holding:
            result.end, result.cycles = result.start + span, Cycles()
        elif wraps:
            result.cycles = Cycles(mode_after="NONE", frames=(first, result.end))
        message = (
            f"its channels do not repeat together, so the motion is kept on frames {first:g} to "
            f"{result.end:g}; beyond them it {'repeats' if repeating < holding else 'holds'}, "
            f"and is about {np.degrees(min(repeating, holding)):.2g}° off"
        )
        result.notes.append(Note("loop_fitted", message, first, result.end, "warning"))
