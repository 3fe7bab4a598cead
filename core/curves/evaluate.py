"""Evaluates many F-curves at once, as Blender would.

Constant, linear and Bezier keys are worked out here. For the rest, a curve's `play` is asked.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..arrays import Array, Indices, Mask, Times, owners, starts_of
from . import bezier
from .keys import BEZIER, CONSTANT, HANDLES, LINEAR, SAME_TIME, Curve, column


class CurveSet:
    """The keys of several curves, end to end. Methods take a curve index for every time."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        self.curves = curves
        self.starts: Indices = starts_of(len(curve.keys["co"]) for curve in curves)
        # For each key:
        self.owner: Indices = owners(self.starts)  # its curve
        self.co = self.column("co")
        self.time, self.value = np.ascontiguousarray(self.co.T, dtype=np.float64)
        self.interpolation = self.column("interpolation")
        # Which of two keys on one frame plays there depends on how Blender searches for it.
        self.doubled: Mask = np.diff(self.time, prepend=0) <= 2 * SAME_TIME
        self.doubled[self.starts[:-1]] = False

        # For each curve:
        self.first, self.last = self.starts[:-1], self.starts[1:] - 1  # its keys
        self.begin, self.end = self.time[self.first], self.time[self.last]
        self.opaque: Mask = np.array([bool(curve.effects) for curve in curves])
        self._linear_ends = np.array([curve.linear_ends for curve in curves])
        self._loops = np.array([curve.cycles is not None for curve in curves])

        # For the segment after each key; a curve's last key holds:
        self.shape = self.interpolation.copy()
        self.shape[self.last] = CONSTANT
        self.span = np.diff(self.time, append=0)
        self.span[self.span <= 0] = np.inf
        self.rise = np.diff(self.value, append=0)
        self.rise[self.last] = 0
        self._slope = self.rise / self.span * (self.shape == LINEAR)

        # Every curve gets its own stretch of one time line, so that one search serves them all.
        self._shift = np.cumsum(self.end - self.begin + 1) - self.end
        self._line = self.time + self._shift[self.owner]
        self._has_bezier = bool((self.shape == BEZIER).any())
        self._may_ask_blender = any(
            flags.any() for flags in (self._loops, self.opaque, self.shape > BEZIER, self.doubled)
        )

    def column(self, name: str) -> Array:
        """One property of every key, with its default where a curve does not have it."""
        present = [curve.keys[name] for curve in self.curves if name in curve.keys]
        if len(present) == len(self.curves):
            return np.concatenate(present)
        result = column({"co": self.co}, name).copy()
        if present:
            has_it = np.array([name in curve.keys for curve in self.curves])
            result[has_it[self.owner]] = np.concatenate(present)
        return result

    @cached_property
    def _handles(self) -> list[Array]:
        return [self.column(name) for name in HANDLES]

    @cached_property
    def _controls(self) -> tuple[Array, ...]:
        left, right = self._handles
        return bezier.controls(self.co, right, np.roll(left, -1, 0), np.roll(self.co, -1, 0))

    @cached_property
    def moves(self) -> Mask:
        """Whether the segment after each key changes the value."""
        moves = np.abs(self.rise) > 1e-7
        if self._has_bezier:
            bulge = np.maximum(*(np.abs(y - self.value) for y in self._controls[2:]))
            moves |= (self.shape == BEZIER) & (bulge > 1e-7)
        return moves

    @cached_property
    def _curved(self) -> Mask:
        return self.moves & (self.shape == BEZIER)

    @cached_property
    def still(self) -> Mask:
        """Whether each curve has one value at all times."""
        moving = np.bincount(self.owner, self.moves) > 0
        sloped = (self.end_slopes(-1) != 0) | (self.end_slopes(1) != 0)
        return ~(moving | sloped | self.opaque)

    def end_slopes(self, side: int) -> Array:
        """Each curve's slope before its first key (side -1) or after its last (side 1).

        A linear key carries on the line from its neighbour, and any other its outer handle.
        """
        if not self._linear_ends.any():
            return np.zeros(len(self.curves))
        key = self.last if side > 0 else self.first
        neighbour = np.clip(key - side, self.first, self.last)
        style = self.interpolation[key]
        aim = np.where((style == LINEAR)[:, None], self.co[neighbour], self._handles[side > 0][key])
        run, rise = (aim.astype(np.float64) - self.co[key]).T
        sloped = self._linear_ends & (style != CONSTANT) & (run != 0)
        return np.divide(rise, run, out=np.zeros(len(key)), where=sloped)

    def key_before(self, curve: Indices, time: Times, side: int = 1) -> Indices:
        """The key whose segment plays just after (side 1) or just before (side -1) each time."""
        position = np.clip(time, self.begin[curve], self.end[curve]) + self._shift[curve]
        key = np.searchsorted(self._line, position + side * SAME_TIME) - 1
        return key if side > 0 else np.maximum(key, self.first[curve])

    def values(self, curve: Indices, time: Times) -> Array:
        """All are first taken as straight lines. Bezier segments and the rest then correct that."""
        key = self.key_before(curve, time)
        elapsed = np.maximum(time - self.time[key], 0)
        values = self.value[key] + self._slope[key] * elapsed
        if self._has_bezier:
            inside = np.flatnonzero(self._curved[key] & (elapsed > SAME_TIME))
            u, _, _, *heights = self._bezier(key[inside], elapsed[inside])
            values[inside] = bezier.point(u, *heights)
        if self._linear_ends.any():
            values += np.minimum(time - self.begin[curve], 0) * self.end_slopes(-1)[curve]
            values += np.maximum(time - self.end[curve], 0) * self.end_slopes(1)[curve]
        for source, index in self._for_blender(curve, time, key):
            values[index] = _play(source, time[index])
        return values

    def one_sided(self, curve: Indices, time: Times, side: int) -> tuple[Array, Array]:
        """The value and the slope just before (side -1) or just after (side 1) each time."""
        beside = time + 1.5 * side * SAME_TIME
        key = self.key_before(curve, time, side)
        key = np.where(beside > self.end[curve], self.last[curve], key)
        elapsed = np.maximum(time - self.time[key], 0)
        slopes = self._slope[key]
        values = self.value[key] + slopes * elapsed
        if self._has_bezier:
            inside = np.flatnonzero(self.shape[key] == BEZIER)
            values[inside], slopes[inside] = self._with_slopes(key[inside], elapsed[inside])
        for outward, edge in ((-1, self.begin[curve]), (1, self.end[curve])):
            outside = np.flatnonzero((beside - edge) * outward > 0)
            slopes[outside] = self.end_slopes(outward)[curve[outside]]
            values[outside] += slopes[outside] * (time - edge)[outside]
        for source, index in self._for_blender(curve, beside, key):
            values[index], slopes[index] = _play_one_sided(source, time[index], side)
        return values, slopes

    def _bezier(self, key: Indices, elapsed: Array) -> tuple[Array, ...]:
        """For `elapsed` frames after each key: the curve parameter, two reaches, four values."""
        a, b, y1, y2 = (part.take(key) for part in self._controls)
        u = bezier.parameter(np.minimum(elapsed / self.span[key], 1), a, b)
        return u, a, b, self.value[key], y1, y2, self.value[key + 1]

    def _with_slopes(self, key: Indices, elapsed: Array) -> tuple[Array, Array]:
        """The values and slopes of the Bezier segments after these keys."""
        u, a, b, *heights = self._bezier(key, elapsed)
        values = bezier.point(u, *heights)
        u = np.clip(u, 1e-7, 1 - 1e-7)  # a handle of no length has a slope only in the limit
        run = np.maximum(bezier.rate(u, 0, a, 1 - b, 1), 1e-12) * self.span[key]
        return values, bezier.rate(u, *heights) / run

    def _for_blender(
        self, curve: Indices, time: Times, key: Indices
    ) -> Iterator[tuple[Curve, Indices]]:
        """The samples that the keys do not decide, grouped by curve."""
        if not self._may_ask_blender:
            return
        outside = (time < self.begin[curve]) | (time > self.end[curve])
        unknown = self.opaque[curve] | (self.shape[key] > BEZIER) | (self._loops[curve] & outside)
        unknown |= self.doubled[key] & (np.abs(time - self.time[key]) < SAME_TIME)
        index = np.flatnonzero(unknown)
        index = index[np.argsort(curve[index], kind="stable")]
        for group in np.split(index, np.flatnonzero(np.diff(curve[index])) + 1):
            if len(group):
                yield self.curves[curve[group[0]]], group


def _play(curve: Curve, time: Times) -> Array:
    if curve.play is None:
        raise ValueError("a curve with easing or modifiers needs a `play` function")
    return curve.play(time).astype(np.float64)


def _play_one_sided(curve: Curve, time: Times, side: int) -> tuple[Array, Array]:
    """Values and slopes from a parabola through three points beside each time.

    The time itself is not played, since it may be on a jump.
    """
    step = side * np.maximum(1 / 64, 4 * np.spacing(np.abs(time).astype(np.float32)))
    near, middle, far = (_play(curve, time + n * step) for n in (1, 2, 3))
    return 3 * (near - middle) + far, (8 * middle - 5 * near - 3 * far) / (2 * step)
