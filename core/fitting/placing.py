"""Decides where keys are added: split what fails, then take back the keys that are not needed.

Splitting alone leaves too many, because an early key is placed before its neighbours are known.
So runs of added keys are then tried with one key fewer, in several places each.
"""

from itertools import product

import numpy as np

from ..arrays import Array, Indices, Mask, dot, maxima
from ..curves.keys import BEZIER, CONSTANT, LINEAR
from ..rotation import modes, quaternion
from ..steps import Steps
from . import handles
from .segments import Segments, errors, measured
from .target import Target

NEAR_MISS = 30  # up to this error ratio one well-placed key may do, so several places are tried
SMALL_FLIP = np.radians(2)  # a swing between two frames that no one will see

Tried = set[tuple[int, ...]]  # runs of keys, by their samples, that cannot do with one fewer


class Placer:
    def __init__(self, target: Target) -> None:
        self.target = target
        self.places = np.flatnonzero(target.samples.strict)  # the samples that may take a key

    def segments(self, unfitted: Segments) -> Steps[Segments]:
        """Fitted segments in place of these measured ones between the required keys."""
        target, style = self.target, unfitted.interpolation
        fails = (unfitted.error_ratio > 1) | self._over_half_turn(unfitted)
        curved = (style == BEZIER) | (fails & (style != CONSTANT))
        done, todo = [unfitted[~curved]], self._fit(unfitted.first[curved], unfitted.last[curved])
        while target.may_add:
            yield 0.6 - 0.5 / len(done)
            failing = (todo.error_ratio > 1) & (self._room(todo.first, todo.last) > 0)
            if not failing.any():
                break
            done.append(todo[~failing])
            todo = self._split(todo[failing])
        if not (target.may_add or target.exact):
            self._break_tangents(todo)
        segments = Segments.in_order(*done, todo)
        if len(segments) > len(unfitted) + 1:
            segments = yield from self._thin(segments)
        return self._without_flips(segments)

    def _fit(self, first: Indices, last: Indices) -> Segments:
        segments = handles.fit(self.target, first, last)
        if not self.target.exact:
            segments.error_ratio[self._over_half_turn(segments)] += 1.01
        return segments

    def _over_half_turn(self, segments: Segments) -> Mask:
        """Quaternion keys over 180° apart flip as soon as their handles are touched: they fail."""
        if self.target.mode != modes.QUATERNION or not self.target.may_add:
            return np.zeros(len(segments), bool)
        values = self.target.values
        return dot(values[segments.first], values[segments.last]) < -1e-6

    def _room(self, first: Indices, last: Indices) -> Array:
        """How many keys would fit between these two."""
        return np.searchsorted(self.places, last) - np.searchsorted(self.places, first) - 1

    def _place(self, first: Indices, last: Indices, share: Array) -> Indices:
        """The sample that can take a key, `share` of the way between two keys."""
        room = self._room(first, last)
        step = np.clip(np.rint(share * (room + 1)), 1, room).astype(np.intp)
        return self.places[np.searchsorted(self.places, first) + step]

    def _best_way(self, first: Indices, last: Indices, shares: Array) -> list[Segments]:
        """Try several ways to put keys between `first` and `last`, and keep the best for each.

        `shares` (stretches, ways, keys) says how far along each key goes. Returns every stretch's
        first segment, then every stretch's second, and so on.
        """
        first, last = (np.tile(end[:, None, None], (shares.shape[1], 1)) for end in (first, last))
        keys = np.concatenate([first, self._place(first, last, shares), last], axis=2)
        in_order = (np.diff(keys, axis=2) > 0).all(axis=2)

        # Ways have segments in common. Number each pair of keys, so as to fit it only once.
        count = len(self.target.values)
        pairs = np.where(
            in_order[..., None], keys[..., :-1] * count + keys[..., 1:], first * count + last
        )
        distinct, which = np.unique(pairs, return_inverse=True)
        fitted, which = self._fit(*np.divmod(distinct, count)), which.reshape(pairs.shape)
        fitted.error_ratio[which[~in_order]] = np.inf

        # A cubic's error falls with the fourth power of its length, which tells how many pieces a
        # segment will end up in. The fewest pieces win, and then the smallest error.
        ratio = np.clip(fitted.error_ratio[which], 1e-9, 1e12)
        cost = np.ceil(ratio**0.25).sum(axis=2) - 1 / (1 + ratio.max(axis=2))
        chosen = which[np.arange(len(keys)), cost.argmin(axis=1)]
        return [fitted[piece] for piece in chosen.T]

    def _split(self, segments: Segments) -> Segments:
        """Add a key to each, where it misses most. A near miss also tries two other places."""
        worst = np.clip(self._worst_places(segments), 0.2, 0.8)
        near = segments.error_ratio < NEAR_MISS
        shares = np.stack([worst, *(np.where(near, s, worst) for s in (0.5, 1 - worst))], axis=1)
        return Segments.in_order(*self._best_way(segments.first, segments.last, shares[..., None]))

    def _worst_places(self, segments: Segments) -> Array:
        """How far along each segment, from 0 to 1, its error ratio is highest."""
        error, index, owner = errors(self.target, segments)
        ratio = error / self.target.allowance[index]
        peak = np.flatnonzero(ratio == maxima(ratio, owner, len(segments))[owner])
        first, last = segments.first[owner[peak]], segments.last[owner[peak]]
        share = np.full(len(segments), 0.5)
        share[owner[peak]] = (index[peak] - first) / (last - first)
        return share

    def _thin(self, segments: Segments) -> Steps[Segments]:
        """Replace one, two or three added keys by one fewer, for as long as that gains any."""
        tried: Tried = set()
        for added in (1, 2, 3):
            count = 0
            while count != len(segments):
                count, segments = len(segments), self._with_one_fewer(segments, added, tried)
                yield 0.6 + 0.1 * added
        return segments

    def _with_one_fewer(self, segments: Segments, added: int, tried: Tried) -> Segments:
        """Try every run of `added` added keys with one fewer, and take those that pass."""
        runs, old = self._untried_runs(segments, added, tried)
        if not len(runs):
            return segments
        # Each new key goes somewhere between two of the old ones.
        shifts = np.array(list(product((0.2, 0.5, 0.8), repeat=added - 1)))
        inner = old[:, None, 1:-2] + shifts * np.diff(old[:, None, 1:-1])
        first, last = old[:, None, :1], old[:, None, -1:]
        parts = self._best_way(old[:, 0], old[:, -1], (inner - first) / (last - first))
        passes = np.all([part.error_ratio <= 1 for part in parts], axis=0)
        tried.update(map(tuple, old[~passes].tolist()))

        # Of runs that overlap, the earliest is taken.
        stays, taken = np.ones(len(segments), bool), np.zeros(len(runs), bool)
        for run in np.flatnonzero(passes):
            if stays[runs[run, 0]]:
                stays[runs[run]], taken[run] = False, True
        return Segments.in_order(segments[stays], *(part[taken] for part in parts))

    def _untried_runs(
        self, segments: Segments, added: int, tried: Tried
    ) -> tuple[Indices, Indices]:
        """The segments (runs, added + 1) around `added` added keys in a row, and all their keys."""
        runs = np.arange(len(segments) - added)[:, None] + np.arange(added + 1)
        runs = runs[~self.target.required[segments.first[runs[:, 1:]]].any(axis=1)]
        keys = np.column_stack([segments.first[runs], segments.last[runs[:, -1]]])
        untried = np.array([tuple(run) not in tried for run in keys.tolist()], bool)
        return runs[untried], keys[untried]

    def _break_tangents(self, segments: Segments) -> None:
        """With no key to add, give up a smooth key where that at least halves the error."""
        failing = np.flatnonzero(segments.error_ratio > 1)
        first, last = segments.first[failing], segments.last[failing]
        free = handles.fit(self.target, first, last, free_slopes=True)
        worth_it = free.error_ratio < segments.error_ratio[failing] / 2
        segments[failing[worth_it]] = free[worth_it]
        self.target.make_corners(np.r_[first[worth_it], last[worth_it]])

    def _without_flips(self, segments: Segments) -> Segments:
        """Where no key fits in and handles swing wide of the motion, go straight instead."""
        target = self.target
        is_full = self._room(segments.first, segments.last) == 0
        fails = (segments.error_ratio > 1) & (segments.interpolation == BEZIER)
        suspect = np.flatnonzero(is_full & fails)
        if not len(suspect) or target.exact:
            return segments
        curved, straight = segments[suspect], segments[suspect]
        straight.interpolation[:] = LINEAR
        measured(target, straight)
        error, _, owner = errors(target, curved)
        step = quaternion.unit_distance(target.poses[curved.first], target.poses[curved.last])
        swings_wide = maxima(error, owner, len(curved)) > np.maximum(SMALL_FLIP, step / 2)
        better = swings_wide & (straight.error_ratio < curved.error_ratio)
        segments[suspect[better]] = straight[better]
        return segments
