"""For motion that no modifier can carry over: keys on all the frames where it can be seen."""

from math import ceil, floor

import numpy as np

from ....curves.keys import SAME_TIME, Cycles
from ....model.problems import Note
from ....model.track import check_length
from ....rotation import quaternion
from ..extent import Extent
from .exact import LONGEST_LOOP, common_period
from .source import Source

MARGIN_RANGE = (10, 500)  # frames fitted beyond what is visible, so that a shot can still grow


def unrolled(source: Source) -> Extent:
    result = Extent(*_where_it_moves(source, *_seen(source)), unrolled=True)
    if any(not count for *_, count in source.loop_sides()):
        _continue_loop(source, result)
    elif source.loops:
        message = f"its repeats are now keys, on frames {result.start:g} to {result.end:g}"
        result.notes.append(Note("loop_fitted", message, result.start, result.end))
    return result


def _seen(source: Source) -> tuple[float, float]:
    """The frames that hold all that ends, and of endless motion what is shown, with a margin."""
    margin = np.clip(2 * (source.end - source.start), *MARGIN_RANGE)
    first, last = source.track.visible or (source.start, source.end)
    far = {-1: min(first, source.start - margin), 1: max(last, source.end + margin)}
    frames = [source.start, source.end]
    for effect in source.effects:
        frames += [effect.frames[0] - 1, effect.frames[1] + 1] if effect.frames else far.values()
    if source.runs_on:
        frames += far.values()
    for curve, side, _, count in source.loop_sides():
        edge = curve.end if side > 0 else curve.start
        frames.append(edge + side * (count * (curve.end - curve.start) + 1) if count else far[side])
    return min(frames), max(frames)


def _where_it_moves(source: Source, start: float, end: float) -> tuple[float, float]:
    """These frames less the holds at either end, which need no keys, but never less the keys."""
    check_length(start, end)
    frames = np.arange(floor(start), ceil(end) + 1.0)
    poses = source.poses(frames)
    has_left, will_move = (quaternion.unit_distance(poses, poses[i]) > 1e-6 for i in (0, -1))
    if not has_left.any():
        return source.start, source.end
    first, last = np.argmax(has_left) - 1, len(frames) - np.argmax(will_move[::-1])
    return min(source.start, frames[first]), max(source.end, frames[last])


def _continue_loop(source: Source, result: Extent) -> None:
    """Past the fitted frames, repeat or hold: whichever is nearer to the source."""
    first, last = result.start, result.end
    period = min(common_period(source), LONGEST_LOOP)

    def whole_loops(frames: float) -> float:
        return ceil((frames - SAME_TIME) / period) * period

    # Where what comes before the keys also comes after them, one set of keys serves both.
    span = whole_loops(max(last - source.start, source.end - first))
    lead_in = np.arange(first, source.start)
    wraps = len(lead_in) > 0 and source.plays(source.poses(lead_in + span), lead_in)
    if wraps:
        result.start, result.end, result.beyond = source.start, source.start + span, lead_in
    else:
        span = whole_loops(last - first)

    repeating, holding = _errors_afterwards(source, result, span)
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


def _errors_afterwards(source: Source, extent: Extent, span: float) -> tuple[float, float]:
    """How far off the next `span` frames would be if the keys repeat, and if the last holds."""
    inside = extent.start + np.linspace(0, span, 199)[1:-1]
    later, last = source.poses(inside + span), source.poses(np.array([extent.end]))
    repeating = quaternion.unit_distance(source.poses(inside), later).max()
    return repeating, quaternion.unit_distance(last, later).max()
