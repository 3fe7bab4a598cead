"""The ways in which converted curves can go on for ever just as the source does.

Each returns None if it does not apply.
"""

from fractions import Fraction
from math import ceil, floor, gcd, lcm

import numpy as np

from ....curves.keys import OFFSET, SAME_TIME, Cycles
from ....model.problems import Note
from ....rotation import modes
from ....rotation.modes import Mode
from ..extent import Extent
from .source import Source, gains_offset, loop_of, without_offset

LONGEST_LOOP = 2000  # frames that separate loops may take to line up again
MOST_REPEATS = 72  # that an offset may take to add up to whole turns: 5° each
# Where endless motion is tested: in these repeats, or this many frames past the keys.
FAR_REPEATS = (1, 2, 3, 7, 40)
FAR_FRAMES = np.array([1.0, 2, 5, 17, 61, 233, 1000])


def same_loop(source: Source, mode: Mode) -> Extent | None:
    """All that moves loops alike, so the new curves can have the same modifier."""
    loops = source.loops
    if source.effects or source.runs_on or len(loops) < len(source.moving):
        return None
    if any(abs(c.start - source.start) + abs(c.end - source.end) > SAME_TIME for c in loops):
        return None
    gaining = [curve for curve in loops if gains_offset(curve)]
    cycles = loop_of((gaining or loops)[0])
    assert cycles is not None
    if any(loop_of(curve) not in (cycles, without_offset(cycles)) for curve in loops):
        return None
    if gaining and not _offset_carries_over(source, mode, cycles):
        return None
    return _loop(source.start, source.end, cycles)


def longer_loop(source: Source) -> Extent | None:
    """The pose repeats after several loops: of different lengths, or adding up to a turn."""
    loops = source.loops
    if len(loops) < len(source.moving) or not all(effect.repeats for effect in source.effects):
        return None
    if not all(curve.cycles and curve.cycles.for_ever for curve in loops):
        return None
    span = _repeats_after(source)
    if span is None:
        return None
    result = _loop(source.start, max(source.start + span, source.end), Cycles())
    result.unrolled = True
    if result.end > source.end:
        message = f"its channels repeat together every {span:g} frames: the new loop"
        result.notes.append(Note("loop_extended", message, result.start, result.end))
    return result


def straight_on(source: Source, mode: Mode) -> Extent | None:
    """The source is extrapolated, and the converted values also run on in straight lines."""
    if source.loops or source.effects:
        return None
    time, values = source.converted(mode)
    for side, end in ((-1, 0), (1, -1)):
        velocity = source.played.velocities(0, time[[end]], side)[0]
        slope = np.linalg.lstsq(modes.jacobian(values[end], mode), velocity, rcond=1e-6)[0]
        line = modes.as_quaternion(values[end] + side * FAR_FRAMES[:, None] * slope, mode)
        if not source.plays(line, time[end] + side * FAR_FRAMES, 1 + FAR_FRAMES / 50):
            return None
    beyond = np.r_[floor(source.start) - FAR_FRAMES, ceil(source.end) + FAR_FRAMES]
    return Extent(source.start, source.end, linear_ends=True, beyond=beyond)


def common_period(source: Source) -> float:
    """After how many frames all the loops line up again."""
    lengths = [
        Fraction(c.end - c.start).limit_denominator(100) * (1 + ("MIRROR" in (c.cycles or ())))
        for c in source.loops
    ]
    whole = lcm(*(part.numerator for part in lengths))
    return whole / gcd(*(part.denominator for part in lengths))


def _loop(start: float, end: float, cycles: Cycles) -> Extent:
    phases, period = np.linspace(start, end, 13), end - start
    beyond = [np.rint(phases + side * n * period) for side in (-1, 1) for n in FAR_REPEATS]
    return Extent(start, end, cycles, beyond=np.unique(np.concatenate(beyond)))


def _offset_carries_over(source: Source, mode: Mode, cycles: Cycles) -> bool:
    """Whether offsetting the converted values gives the poses that offsetting the old ones does."""
    time, values = source.converted(mode)
    pick = np.linspace(0, len(time) - 1, 19).astype(np.intp)[1:-1]
    for side, repeat, count in cycles.sides():
        for n in (n for n in FAR_REPEATS if repeat == OFFSET and n <= (count or n)):
            shifted = values[pick] + side * n * (values[-1] - values[0])
            later = time[pick] + side * n * (source.end - source.start)
            if not source.plays(modes.as_quaternion(shifted, mode), later, n):
                return False
    return True


def _repeats_after(source: Source) -> float | None:
    """The fewest frames that cover the keys and after which the pose repeats, if few enough."""
    period = common_period(source)
    least = max(1, ceil((source.end - source.start - SAME_TIME) / max(period, SAME_TIME)))
    longest = max(LONGEST_LOOP, least * max(curve.end - curve.start for curve in source.loops))
    for span in (count * period for count in range(least, least + MOST_REPEATS)):
        if not 0 < span <= longest:
            break
        time = source.start + np.rint(np.linspace(0, span, 24)) + 0.375  # clear of any steps
        poses = source.poses(time)
        if all(source.plays(poses, time + n * span, 3) for n in (1, -1, 3)):
            return span
    return None
