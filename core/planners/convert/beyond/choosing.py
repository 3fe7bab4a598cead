"""Chooses a track's extent: an exact way to go on if there is one, else keys where it is seen."""

import numpy as np

from ....curves.keys import OFFSET
from ....model.problems import Note, Refusal
from ....model.track import Track, check_length
from ....rotation import modes
from ....rotation.modes import Mode
from ..extent import Extent
from . import exact
from .source import Source, gains_offset, loop_of
from .unrolling import unrolled


def extent_of(track: Track, mode: Mode, force: bool) -> Extent:
    """Raises Refusal for endless motion that `mode` cannot express, unless forced."""
    check_length(*track.key_range)
    if all(curve.is_plain for curve in track.keyed):
        return Extent(*track.key_range)
    result = _choose(Source(track), mode, force)
    check_length(result.start, result.end)
    if effects := [effect for curve in track.keyed for effect in curve.effects]:
        spans = np.array([effect.frames or (-np.inf, np.inf) for effect in effects])
        first, last = np.clip([spans.min(), spans.max()], result.start, result.end)
        names = ", ".join(dict.fromkeys(effect.name for effect in effects))
        message = f"{names} fitted into the keys over frames {first:g} to {last:g}"
        result.notes.append(Note("modifier_fitted", message, first, last))
        result.unrolled = True
    return result


def _choose(source: Source, mode: Mode, force: bool) -> Extent:
    if not source.moving:
        cycles = next((loop_of(curve) for curve in source.track.keyed if curve.cycles), None)
        return Extent(source.start, source.end, cycles)
    if not (source.loops or source.effects or source.runs_on):
        return Extent(source.start, source.end)
    found = exact.same_loop(source, mode) or exact.longer_loop(source)
    if found := found or exact.straight_on(source, mode):
        return found
    gains_for_ever = any(
        repeat == OFFSET and not count and gains_offset(curve)
        for curve, _, repeat, count in source.loop_sides()
    )
    if source.runs_on or gains_for_ever:
        return _cut_short(source, mode, force)
    return unrolled(source)


def _cut_short(source: Source, mode: Mode, force: bool) -> Extent:
    """Motion that never comes back to a pose can only be kept for a while."""
    cause = "linear extrapolation" if source.runs_on else "a loop with offset"
    reason = f"{cause} keeps it turning for ever, which {modes.label(mode)} curves cannot"
    if not force:
        advice = "Key the motion over the frames you need, or force it to stop after them"
        raise Refusal("endless", reason, advice)
    result = unrolled(source)
    result.forced = True
    result.beyond = np.r_[result.start - exact.FAR_FRAMES, result.end + exact.FAR_FRAMES]
    result.notes.append(Note("forced", reason, result.start, result.end, "warning"))
    return result
