"""A batch of tracks while it is being reduced, and the keys and handles that it ends up with."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array, Indices, Mask, Values, length, owners, starts_of
from ...curves import bezier
from ...curves.keys import ALIGNED, AUTO_CLAMPED, BEZIER, CONSTANT, FREE
from ...fitting.fit import Fit
from ...model.sampling import Samples
from . import pieces
from . import spline as splines
from .motion import Motion
from .reducible import Found
from .search import Search
from .spline import Coverage, Spline, of_next, of_previous

ROUNDING = 1.005  # the error ratio that storing keys may cause; the limits leave room for it


class Reduction:
    """`motion` holds only the `followed` samples. Indices refer to those, unless they say not."""

    def __init__(
        self,
        samples: Samples,
        followed: Indices,
        motion: Motion,
        points: Array,
        jumps: Indices,
        ends: pieces.Ends,
    ) -> None:
        self.samples, self.followed, self.motion, self._ends = samples, followed, motion, ends
        self.starts = np.searchsorted(followed, samples.starts)
        jumps = np.searchsorted(followed, jumps)
        self._outline = pieces.outline(motion, self.starts, points[followed], jumps, ends)
        self.search = Search(motion, self._outline.spline)
        self.played = motion.values.copy()  # as Blender would, when `check_stored` last ran
        self._planned = motion.values.copy()  # the same before rounding

    def keys_found(self, track: int) -> Found:
        spline = self.search.spline
        own = spline[np.arange(*np.searchsorted(spline.sample, self.starts[track : track + 2]))]
        return Found(self.motion.time[own.sample], own.value, own.slope)

    def start_from(self, earlier: Sequence[Found]) -> None:
        """Fill the outline with each track's keys from an earlier search of the same motion."""
        outline = self.search.spline
        time, value, slope = (np.concatenate(part, axis=-1) for part in zip(*earlier, strict=True))
        if not len(time):
            return
        track = owners(starts_of(len(found.time) for found in earlier))
        sample = np.searchsorted(self.followed, self.samples.index_of(track, time))

        # The ends of a piece keep their values, but get back the slopes that were fitted.
        first_on = np.searchsorted(sample, outline.sample)
        last_on = np.searchsorted(sample, outline.sample, "right") - 1
        old = np.clip(np.where(outline.is_last, first_on, last_on), 0, len(sample) - 1)
        fitted = (sample[old] == outline.sample) & ~outline.keeps_slope
        outline.slope[:, fitted] = slope[:, old[fitted]]

        # Pieces have only their two ends so far, so an odd number lie before a sample in one.
        place = np.searchsorted(outline.sample, sample)
        inside = (place % 2 == 1) & ~np.isin(sample, outline.sample)
        inside[1:] &= sample[1:] != sample[:-1]
        no = np.zeros(len(sample), bool)
        inner = Spline(sample, value, slope, no, no)[inside]
        self.search.spline = outline.inserted(place[inside], inner)

    def check_stored(self) -> bool:
        """Update `played`, and ask for more wherever rounding to float32 breaks a limit.

        Returns whether nothing had to be asked.
        """
        spline = self.search.spline
        if not len(spline):
            return True
        under = Coverage(self.motion, spline)
        planned = splines.play(spline, under)
        differs = (planned != self._planned.take(under.index, axis=1)).any(axis=0)
        changed = under.index[differs]
        self._planned[:, changed] = planned[:, differs]
        played = values_at(self.fit(), self.samples, self.followed[changed]).T
        self.played[:, changed] = played
        ratio = self.motion.error_ratios(changed, played)
        fails = (ratio > ROUNDING) & self.motion.may_key[changed]
        return not self.come_closer(changed[fails], 1.02 * ratio[fails], least=0.05)

    def come_closer(self, index: Indices, factor: Array, least: float) -> bool:
        """Allow `factor` times less error than these samples have, if their ratio is over `least`.

        Returns whether any of them now fails.
        """
        ratio = self.motion.error_ratios(index, self._planned[:, index])
        matters = (ratio > least) & (factor > ratio)
        self.motion.tighten(index[matters], factor[matters] / ratio[matters])
        return bool((factor[matters] > 1).any())

    def fit(self) -> Fit:
        """The keys, on indices into all the samples. The error between frames is left at 0."""
        spline, outline = self.search.spline, self._outline
        sample = np.union1d(outline.keys, spline.sample)
        starts, key = np.searchsorted(sample, self.starts), np.searchsorted(sample, spline.sample)
        co = np.empty((len(sample), len(spline.value), 2), np.float32)
        co[..., 0], co[..., 1] = self.motion.time[sample, None], self.motion.values[:, sample].T
        co[key, :, 1] = spline.value.T
        interpolation = np.full(len(sample), BEZIER, np.uint8)
        interpolation[np.searchsorted(sample, outline.keys[outline.stepped])] = CONSTANT

        slopes, shaped = self._slopes(key, starts, interpolation)
        left, right = _handles(co, slopes, starts)
        is_smooth = length(slopes[0] - slopes[1]) <= 1e-6 * length(slopes[0])
        manual = np.where(is_smooth, ALIGNED, FREE)
        types = np.where(shaped, manual, AUTO_CLAMPED).astype(np.uint8)
        types = np.repeat(types[:, None], co.shape[1], axis=1)
        sample = self.followed[sample]
        return Fit(starts, sample, co, interpolation, left, right, types, np.zeros(len(sample)))

    def _slopes(self, key: Indices, starts: Indices, interpolation: Array) -> tuple[Array, Mask]:
        """The slopes (2, keys, channels) on both sides of each key, and which keys need them.

        A key between holds or steps needs none: Blender's automatic handles are level there.
        """
        spline = self.search.spline
        slopes = np.zeros((2, len(interpolation), len(spline.value)))
        for side, has_segment in enumerate((~spline.is_first, ~spline.is_last)):
            slopes[side, key[has_segment]] = spline.slope.T[has_segment]
        shaped = np.zeros(len(interpolation), bool)
        shaped[key] = True
        # A handle that shapes nothing lines up with the other.
        idle = np.array([of_previous(interpolation), interpolation]) == CONSTANT
        idle[0, starts[:-1]] = idle[1, starts[1:] - 1] = True
        slopes = np.where(idle[..., None], slopes[::-1], slopes)
        for side, end in enumerate((starts[:-1], starts[1:] - 1)):
            outer = self._ends.slope[side].T
            given = np.isfinite(outer).all(axis=1)
            slopes[side, end[given]], shaped[end[given]] = outer[given], True
        return slopes, shaped


def _handles(co: Array, slopes: Array, starts: Indices) -> tuple[Array, Array]:
    """Left and right handles that reach a third of the way to the neighbouring keys."""
    time = co[:, 0, 0].astype(np.float64)
    after = of_next(time) - time
    before, first, last = of_previous(after), starts[:-1], starts[1:] - 1
    before[first], after[last] = after[first], before[last]
    before[first[first == last]] = after[first[first == last]] = 3
    left, right = co.copy(), co.copy()
    for handle, reach, slope in zip((left, right), (-before / 3, after / 3), slopes, strict=True):
        handle[..., 0] = (time + reach)[:, None]
        # The height comes from the rounded frame, so that float32 does not bend the slope.
        handle[..., 1] += (handle[..., 0] - time[:, None]) * slope
    return left, right


def values_at(fit: Fit, samples: Samples, index: Indices) -> Values:
    """What the stored keys play at these samples, (n, channels)."""
    key = np.searchsorted(fit.sample, index, "right") - 1
    values = fit.co[key, :, 1].astype(np.float64)
    inside = np.flatnonzero((index > fit.sample[key]) & (fit.interpolation[key] == BEZIER))
    key, time = key[inside], samples.time[fit.sample]
    share = (samples.time[index[inside]] - time[key]) / (time[key + 1] - time[key])
    a, b, y1, y2 = bezier.controls(fit.co[:-1], fit.right[:-1], fit.left[1:], fit.co[1:])
    u = bezier.parameter(share, a[key, 0], b[key, 0])[:, None]  # all channels reach alike
    values[inside] = bezier.point(u, values[inside], y1[key], y2[key], fit.co[key + 1, :, 1])
    return values
