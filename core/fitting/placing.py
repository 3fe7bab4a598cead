"""Decides where keys are added: split what fails, then take back what is not needed."""

from itertools import product

import numpy as np

from ..arrays import Array, dot, maxima
from ..curves.keys import BEZIER, CONSTANT, LINEAR
from ..rotation import modes, quaternion
from . import handles
from .segments import Segments, errors, measured
from .target import Target

NEAR_MISS = 30  # up to this error_ratio one well-placed key may do, so several places are tried
SMALL_FLIP = np.radians(2)


class Placer:
    def __init__(self, target: Target) -> None:
        self.target = target
        self.places = np.flatnonzero(target.samples.strict)

    def segments(self, plain: Segments) -> Segments:
        """Fitted segments in place of the measured `plain` ones between the required keys."""
        target = self.target
        wrong = (plain.error_ratio > 1) | self._overturns(plain)
        curved = (plain.interpolation == BEZIER) | (wrong & (plain.interpolation != CONSTANT))
        todo = self._fit(plain.first[curved], plain.last[curved])
        done = [plain[~curved]]
        while target.may_add:
            failing = (todo.error_ratio > 1) & (self._room(todo.first, todo.last) > 0)
            if not failing.any():
                break
            done.append(todo[~failing])
            todo = self._split(todo[failing])
        if not (target.may_add or target.exact):
            self._break_tangents(todo)
        segments = Segments.in_order(*done, todo)
        if len(segments) > len(plain) + 1:
            segments = self._thin(segments)
        return self._without_flips(segments)

    def _break_tangents(self, segments: Segments) -> None:
        """With no key to add, give up a smooth key where that at least halves the error."""
        failing = np.flatnonzero(segments.error_ratio > 1)
        free = handles.fit(self.target, segments.first[failing], segments.last[failing], True)
        worth_it = free.error_ratio < segments.error_ratio[failing] / 2
        segments[failing[worth_it]] = free[worth_it]
        self.target.make_corners(np.r_[free.first[worth_it], free.last[worth_it]])

    def _overturns(self, segments: Segments) -> Array:
        """Quaternion keys over 180° apart flip as soon as their handles are touched."""
        if self.target.mode != modes.QUATERNION or not self.target.may_add:
            return np.zeros(len(segments), bool)
        values = self.target.values
        return dot(values[segments.first], values[segments.last]) < -1e-6

    def _fit(self, first: Array, last: Array) -> Segments:
        segments = handles.fit(self.target, first, last)
        if not self.target.exact:
            segments.error_ratio[self._overturns(segments)] += 1.01
        return segments

    def _room(self, first: Array, last: Array) -> Array:
        return np.searchsorted(self.places, last) - np.searchsorted(self.places, first) - 1

    def _place(self, first: Array, last: Array, share: Array | float) -> Array:
        """The sample that can take a key, `share` of the way between two keys."""
        room = self._room(first, last)
        step = np.clip(np.rint(share * (room + 1)), 1, room).astype(np.intp)
        return self.places[np.searchsorted(self.places, first) + step]

    def _best_chain(self, chains: Array) -> list[Segments]:
        """Given ways (rows, ways, keys) to key each stretch, the segments of its best way."""
        rows, count = len(chains), len(self.target.values)
        valid = (np.diff(chains, axis=2) > 0).all(axis=2)
        codes = chains[..., :-1] * count + chains[..., 1:]
        codes[~valid] = (chains[..., 0] * count + chains[..., -1])[~valid, None]
        unique, which = np.unique(codes, return_inverse=True)
        fitted, which = self._fit(*np.divmod(unique, count)), which.reshape(codes.shape)
        fitted.error_ratio[which[~valid]] = np.inf
        error_ratio = np.clip(fitted.error_ratio[which], 1e-9, 1e12)
        # A failing segment needs about error_ratio ** (1/4) pieces.
        cost = np.ceil(error_ratio**0.25).sum(axis=2) - 1 / (1 + error_ratio.max(axis=2))
        chosen = which[np.arange(rows), cost.argmin(axis=1)]
        return [fitted[piece] for piece in chosen.T]

    def _split(self, segments: Segments) -> Segments:
        first, last = segments.first, segments.last
        error, index, owner = errors(self.target, segments)
        error /= self.target.allowance[index]
        peak = np.flatnonzero(error == maxima(error, owner, len(segments))[owner])
        worst = np.full(len(segments), 0.5)
        worst[owner[peak]] = (index[peak] - first[owner[peak]]) / (last - first)[owner[peak]]
        worst = np.clip(worst, 0.2, 0.8)
        near = segments.error_ratio < NEAR_MISS
        shares = np.stack([worst, *(np.where(near, s, worst) for s in (0.5, 1 - worst))], axis=1)
        first, last = first[:, None], last[:, None]
        chains = np.stack(np.broadcast_arrays(first, self._place(first, last, shares), last), -1)
        return Segments.in_order(*self._best_chain(chains))

    def _thin(self, segments: Segments) -> Segments:
        """Replace one, two or three added keys by one fewer, wherever the result still passes."""
        tried: set[tuple[int, ...]] = set()
        for added in (1, 2, 3):
            count = 0
            while count != len(segments):
                count, segments = len(segments), self._merge(segments, added, tried)
        return segments

    def _merge(self, segments: Segments, added: int, tried: set[tuple[int, ...]]) -> Segments:
        if len(segments) <= added:
            return segments
        window = np.arange(len(segments) - added)[:, None] + np.arange(added + 1)
        window = window[~self.target.required[segments.first[window[:, 1:]]].any(axis=1)]
        old = np.column_stack([segments.first[window], segments.last[window[:, -1]]])
        fresh = np.array([tuple(keys) not in tried for keys in old.tolist()], bool)
        if not fresh.any():
            return segments
        window, old = window[fresh], old[fresh]

        # Each new key goes somewhere between two of the old ones.
        shifts = np.array(list(product((0.2, 0.5, 0.8), repeat=added - 1)))
        first, last = old[:, None, :1], old[:, None, -1:]
        inner = old[:, None, 1:-2] + shifts * np.diff(old[:, None, 1:-1])
        places = self._place(first, last, (inner - first) / (last - first))
        ends = [np.broadcast_to(end, (*places.shape[:2], 1)) for end in (first, last)]
        parts = self._best_chain(np.concatenate([ends[0], places, ends[1]], axis=2))
        passes = np.all([part.error_ratio <= 1 for part in parts], axis=0)
        tried.update(map(tuple, old[~passes].tolist()))

        kept, chosen = np.ones(len(segments), bool), np.zeros(len(old), bool)
        for candidate in np.flatnonzero(passes):
            if kept[window[candidate, 0]]:
                kept[window[candidate]], chosen[candidate] = False, True
        return Segments.in_order(segments[kept], *(part[chosen] for part in parts))

    def _without_flips(self, segments: Segments) -> Segments:
        """Where no key fits in and handles swing wide of the motion, go straight instead."""
        target = self.target
        tight = self._room(segments.first, segments.last) == 0
        suspect = np.flatnonzero(
            tight & (segments.error_ratio > 1) & (segments.interpolation == BEZIER)
        )
        if not len(suspect) or target.exact:
            return segments
        curved = segments[suspect]
        error, _, owner = errors(target, curved)
        step = quaternion.unit_distance(target.poses[curved.first], target.poses[curved.last])
        straight = curved[np.arange(len(curved))]
        straight.interpolation[:] = LINEAR
        measured(target, straight)
        wide = maxima(error, owner, len(curved)) > np.maximum(SMALL_FLIP, step / 2)
        better = wide & (straight.error_ratio < curved.error_ratio)
        segments[suspect[better]] = straight[better]
        return segments
