"""Finds few keys on which a spline stays within what each sample allows.

All work happens in windows: a few neighbouring keys, between two that stay as they are. Windows
cannot affect each other, so those of every track are tried at once, and each is kept or dropped by
itself. `mend` adds keys until every sample passes, and `thin` tries windows with one key fewer.
A round of either costs a few passes over the samples, however long the tracks are.
"""

from collections.abc import Generator, Iterator, Sequence

import numpy as np

from ...arrays import Array, Indices, Mask, ranges, starts_of
from . import spline as splines
from .motion import Motion
from .spline import Coverage, Spline, of_next, of_previous

# For each try at a window, the error ratio from which no further try is worth while.
THINNING_TRIES = (9.0, 4.0, 2.5, 1.9, 1.55, 1.35, 1.22, 1.13, 1.07, 1.0)
MENDING_TRIES = (3.0, 3.0, 2.0, 1.5, 1.2, 1.0)
MENDING_MARGIN = 2  # segments on each side of a failing one that may change to help it
MOST_MENDING_ROUNDS = 100  # halving takes 20 for the longest track; beyond that, the proof decides
FAR_OFF = 3.0  # from this error ratio on, a key in the next segment will not help
VERY_FAR_OFF = 30.0
LONGEST_SHIFT = 0.25  # of the way to the next key, in one try


class Search:
    """A spline on its way to fewer keys. Methods that yield do so to let a job draw or cancel."""

    def __init__(self, motion: Motion, spline: Spline) -> None:
        self.motion, self.spline = motion, spline
        self._rounds = 0

    def mend(self) -> Iterator[None]:
        """Refit around each failing segment, and split those that still fail, until none does."""
        if not len(self.spline):
            return
        worst = self._error_ratios(self.spline, Coverage(self.motion, self.spline))[1]
        for _ in range(MOST_MENDING_ROUNDS):
            if not (worst > 1).any():
                return
            windows, keys = self._windows(*self._around(worst > 1))
            self.spline[keys], refitted = yield from self._settle(windows, MENDING_TRIES)
            worst[keys[~windows.is_last]] = refitted[~windows.is_last]
            worst = self._split(worst)
            yield

    def thin(self, width: int) -> Iterator[None]:
        """Cut the spline into windows of `width` segments, and try each with one fewer."""
        first, count = self._tiles(width)
        if not len(first):
            return
        windows, keys = self._windows(first, count)
        dropped = starts_of(count)[:-1] + 1
        trial = windows[np.delete(np.arange(len(windows)), dropped)]
        # The keys that remain start out dense and sparse where the old ones were.
        step, window = ranges(np.zeros_like(count), count - 1)
        among_old = dropped[window] - 1 + step * ((count - 1) / (count - 2))[window]
        old_ranks = self.motion.rank[windows.sample]
        self._move_keys(trial, np.interp(among_old, np.arange(len(windows)), old_ranks))

        trial, worst = yield from self._settle(trial, THINNING_TRIES)
        passes = trial.per_piece(np.maximum, worst) <= 1
        self.spline[np.delete(keys, dropped)[passes[window]]] = trial[passes[window]]
        self.spline = self.spline[np.delete(np.arange(len(self.spline)), keys[dropped[passes]])]

    def _settle(
        self, windows: Spline, tries: Sequence[float]
    ) -> Generator[None, None, tuple[Spline, Array]]:
        """The best found for each window with the keys it has, and each segment's error ratio.

        Each try fits the keys, then slides them, and gives more weight to the samples that were
        missed most (Lawson's method), which turns least squares into least worst.
        """
        keys = np.arange(len(windows))
        best, best_worst = windows[keys], np.where(windows.is_last, 0, np.inf)
        record = np.full(int(windows.is_last.sum()), np.inf)
        under = Coverage(self.motion, windows)
        weight = self.motion.weight.take(under.index)
        for hopeless in tries:
            shift = splines.fit(self.motion, windows, under, weight)
            ratio, worst = self._error_ratios(windows, under)
            window, peak = windows.piece, windows.per_piece(np.maximum, worst)
            better = (peak < record)[window]
            best[keys[better]], best_worst[keys[better]] = windows[better], worst[better]
            record = np.fmin(record, peak)
            yield

            unfinished = (record > 1) & (record < hopeless)
            if not unfinished.any():
                break
            stays = unfinished[window]
            weight *= 0.3 + np.minimum(ratio / under.spread(peak[window] + 1e-9), 1)
            weight = weight[under.spread(stays)]
            windows, keys, record = windows[stays], keys[stays], record[unfinished]
            self._slide(windows, (shift / under.span)[stays])
            under = Coverage(self.motion, windows)
        return best, best_worst

    def _error_ratios(self, spline: Spline, under: Coverage) -> tuple[Array, Array]:
        """Each sample's, and each segment's worst."""
        ratio = self.motion.error_ratios(under.index, splines.play(spline, under))
        # Where no key fits in, what happens between the two keys cannot be helped.
        worst = np.where(self._lengths(spline) == 1, ratio[under.first], under.maxima(ratio))
        return ratio, np.where(spline.is_last, 0.0, worst)

    def _lengths(self, spline: Spline) -> Indices:
        """Of the segment after each key, in places where a key may be; 0 at a piece's end."""
        rank = self.motion.rank[spline.sample]
        return np.asarray((of_next(rank) - rank) * ~spline.is_last)

    def _slide(self, spline: Spline, share: Array) -> None:
        """Move each inner key by a share of the segment after it."""
        after = self._lengths(spline)
        shift = np.clip(share * after, -LONGEST_SHIFT * of_previous(after), LONGEST_SHIFT * after)
        shift[spline.is_first] = 0
        # A key moves less than half way to its neighbour, so two never meet.
        shift = np.clip(np.rint(shift), -((of_previous(after) - 1) // 2), (after - 1) // 2)
        shift[spline.is_first | spline.is_last] = 0
        self._move_keys(spline, self.motion.rank[spline.sample] + shift)

    def _move_keys(self, spline: Spline, rank: Array) -> None:
        spline.sample = self.motion.places[np.floor(rank + 0.5).astype(np.intp)]

    def _windows(self, first: Indices, count: Indices) -> tuple[Spline, Indices]:
        """Runs of keys as pieces of their own, and which key each of theirs is."""
        keys, _ = ranges(first, count)
        windows, starts = self.spline[keys], starts_of(count)
        begin, end = starts[:-1], starts[1:] - 1
        windows.keeps_slope[begin] |= ~self.spline.is_first[first]
        windows.keeps_slope[end] |= ~windows.is_last[end]
        windows.is_last[end] = True
        return windows, keys

    def _around(self, failing: Mask) -> tuple[Indices, Indices]:
        """The first key and the number of keys of each window that covers these segments."""
        for _ in range(MENDING_MARGIN):
            failing = (failing | of_next(failing) | of_previous(failing)) & ~self.spline.is_last
        edges = np.flatnonzero(np.diff(failing, prepend=False, append=False))
        return edges[::2], edges[1::2] - edges[::2] + 1

    def _tiles(self, width: int) -> tuple[Indices, Indices]:
        """As `_around`, for windows that cover everything. They are cut elsewhere each round."""
        self._rounds += 1
        spline, key = self.spline, np.arange(len(self.spline))
        number = key - np.flatnonzero(spline.is_first)[spline.piece]
        cuts = np.flatnonzero(
            ((number + self._rounds) % width == 0) | (number == 0) | spline.is_last
        )
        count = np.diff(cuts) + 1
        can_lose_one = (count > 2) & ~spline.is_last[cuts[:-1]]
        return cuts[:-1][can_lose_one], count[can_lose_one]

    def _split(self, worst: Array) -> Array:
        """Add keys in failing segments. Returns `worst` again, for the keys as they then are."""
        spline, motion, length = self.spline, self.motion, self._lengths(self.spline)
        self._pin(np.flatnonzero((worst > 1) & (length == 1)), worst)
        # Of several near misses in a row only the worst is split, which may do for them all.
        miss = np.where((worst > 1) & (length > 1), worst, 0)
        is_peak = (miss > 0) & (miss >= of_next(miss)) & (miss >= of_previous(miss))
        parts = 1 + (is_peak | (miss > FAR_OFF)) + ((miss > VERY_FAR_OFF) & (length > 2))
        step, key = ranges(np.zeros(len(spline), np.intp), parts)
        self.spline = spline[key]
        self.spline.keeps_slope &= step == 0
        added = length[key] * step // parts[key]
        self._move_keys(self.spline, motion.rank[self.spline.sample] + added)
        return worst[key]

    def _pin(self, keys: Indices, worst: Array) -> None:
        """These keys miss their own samples, and no key fits in beside them: put them right on.

        If one is there already, more was asked than float32 can tell, and so less is asked.
        """
        sample = self.spline.sample[keys]
        wanted = self.motion.values[:, sample]
        is_on = np.abs(self.spline.value[:, keys] - wanted).max(axis=0) < 1e-9
        self.motion.pinned[sample], self.spline.value[:, keys] = True, wanted
        self.motion.gauge[..., sample[is_on]] /= 2 * worst[keys[is_on]]
