"""Carries the added keys of edited spans to the goal, and fits the handles between them.

The keys keep their share of the span, on whole frames, and take the goal's value and slope. That
leaves the handles' reach to be fitted. Where that is not enough, a span that has added keys gets a
few spare ones. Those are not carried next time, so keys never pile up.
"""

from dataclasses import dataclass, fields

import numpy as np

from ...arrays import Array, Indices, Mask, Times
from ...curves import bezier
from ...curves import keys as k
from ...curves.keys import Keys
from ...record.pairing import NEW, anchors_of
from .goal import Goal
from .history import History

PROBES = np.arange(1, 10) / 10  # where in a segment its miss is measured
REACH_RANGE = (0.04, 0.96)  # of the segment: a handle can still be grabbed, and passes no key
FITTING_ROUNDS = 4
SPLITTING_ROUNDS = 3
LEAST_GAP = 0.2  # frames between a carried key and the animator's


@dataclass
class Segments:
    """The stretches between neighbouring keys, in order, in the spans that are made anew."""

    span: Indices
    ends: Times  # (N, 2), like all that follow
    row: Indices  # of the recorded keys that its two come from, or NEW
    value: Array
    slope: Array
    reach: Array  # of the two handles, as shares of the segment
    is_set: Mask  # the handles that are the animator's
    interpolation: Array  # (N)
    miss: Array  # (N) the worst difference from the goal

    def __getitem__(self, index: Array) -> "Segments":
        return Segments(*(getattr(self, f.name)[index] for f in fields(self)))

    def offsets(self) -> Array:
        """(N, 2, 2): from each of the two keys to its handle."""
        run = self.reach * np.diff(self.ends) * (1, -1)
        return np.stack([run, run * self.slope], axis=-1)


class Carrier:
    def __init__(self, goal: Goal, history: History, anchors: Keys, tolerance: float) -> None:
        self._goal, self._history, self._tolerance = goal, history, tolerance
        reach = np.abs(k.handle_offsets(anchors)[..., 0])
        self._their_reach = np.where(k.their_handles(anchors), reach, np.nan)
        old = history.old
        gaps = np.maximum(np.diff(k.times(old), prepend=-np.inf, append=np.inf), k.SAME_TIME)
        self._old_reach = np.abs(k.handle_offsets(old)[..., 0]) / np.c_[gaps[:-1], gaps[1:]]

    def segments(self, anew: Mask, may_add: Mask, step: float) -> Segments:
        """For the spans to make `anew`. Spare keys go on multiples of `step` frames."""
        span, time, row = self._carried_keys(anew & self._goal.is_corrected)
        spares = np.bincount(span, minlength=len(anew)) * may_add
        for attempt in range(SPLITTING_ROUNDS + 1):
            found = self._fitted(self._between(np.flatnonzero(anew), span, time, row))
            middle = np.rint(found.ends.mean(axis=1) / step) * step
            has_room = np.minimum(middle - found.ends[:, 0], found.ends[:, 1] - middle) >= LEAST_GAP
            found.miss[~has_room] = 0  # the tolerance is for frames, and it has none inside
            wanted = np.flatnonzero(found.miss > self._tolerance)
            split = []
            for i in wanted[np.argsort(-found.miss[wanted])].tolist():
                if spares[found.span[i]] > 0 and found.interpolation[i] != k.CONSTANT:
                    spares[found.span[i]] -= 1
                    split.append(i)
            if not split or attempt == SPLITTING_ROUNDS:
                break
            span, time = np.r_[span, found.span[split]], np.r_[time, middle[split]]
            row = np.r_[row, np.full(len(split), NEW)]
        return found

    def _carried_keys(self, spans: Mask) -> tuple[Indices, Times, Indices]:
        """The span, the new frame and the recorded row of each added key that is carried."""
        goal, old, was = self._goal, self._history.old, self._history.was
        row = np.flatnonzero(~anchors_of(old) & ~k.has_role(old, k.SPARE))
        span = np.searchsorted(was, k.times(old)[row]) - 1  # -1 before the first
        within = np.r_[spans, False][span]
        row, span = row[within], span[within]
        then = k.times(old)[row]
        time = goal.now(span, then)
        is_stretched = np.abs(goal.length - np.diff(was))[span] > k.SAME_TIME
        step = np.where((then * 4 % 1 == 0) & (then % 1 != 0), 0.25, 1.0)
        time = np.where(is_stretched, np.rint(time / step) * step, time)
        fits = (time >= goal.time[span] + LEAST_GAP) & (time <= goal.time[span + 1] - LEAST_GAP)
        time, first = np.unique(time[fits].astype(np.float32), return_index=True)
        return span[fits][first], time.astype(np.float64), row[fits][first]

    def _between(self, spans: Indices, span: Indices, time: Times, row: Indices) -> Segments:
        """The segments of these spans with these keys inside, and the reach that they had."""
        goal, history = self._goal, self._history
        span = np.r_[spans, span, spans]
        time = np.r_[goal.time[spans], time, goal.time[spans + 1]]
        row = np.r_[history.row[spans], row, history.row[spans + 1]]
        order = np.lexsort((time, span))
        pairs = np.c_[order[:-1], order[1:]][np.diff(span[order]) == 0]
        span, ends, row = span[pairs[:, 0]], time[pairs], row[pairs]

        leaving, arriving = (
            goal.one_sided(span, ends[:, 0], 1),
            goal.one_sided(span, ends[:, 1], -1),
        )
        value, slope = np.stack([leaving, arriving], axis=-1)
        reach = np.c_[self._old_reach[row[:, 0], 1], self._old_reach[row[:, 1], 0]]
        is_as_before = (
            (row != NEW).all(axis=1) & (np.diff(row)[:, 0] == 1) & (reach > 0).all(axis=1)
        )
        is_as_before &= goal.is_corrected[span]
        reach = np.where(is_as_before[:, None], np.minimum(reach, 1), goal.plain_reach)
        theirs = np.c_[self._their_reach[span, 1], self._their_reach[span + 1, 0]]
        is_set = np.isfinite(theirs) & (ends == np.c_[goal.time[span], goal.time[span + 1]])
        reach[is_set] = np.minimum(theirs / np.diff(ends), 1)[is_set]
        style = goal.interpolation(span, ends)
        return Segments(span, ends, row, value, slope, reach, is_set, style, np.zeros(len(span)))

    def _fitted(self, segments: Segments) -> Segments:
        """Gauss-Newton on the two reaches. Handles that are close are left, to stay automatic."""
        time = segments.ends[:, :1] + PROBES * np.diff(segments.ends)
        span = np.repeat(segments.span, len(PROBES))
        wanted = self._goal.values(span, time.ravel()).reshape(time.shape)
        segments.miss[:] = np.inf
        todo, reach = np.arange(len(time)), segments.reach.copy()
        for _ in range(FITTING_ROUNDS + 1):
            trial = segments[todo]
            played, effect = _played(trial, reach)
            miss = played - wanted[todo]
            worst = np.abs(miss).max(axis=1)
            better = worst < trial.miss
            segments.reach[todo[better]], segments.miss[todo[better]] = reach[better], worst[better]
            unfinished = (worst > self._tolerance / 3) & (trial.interpolation == k.BEZIER)
            if not unfinished.any():
                break
            effect *= ~trial.is_set[:, None]
            gram = effect.swapaxes(1, 2) @ effect
            gram += (1e-3 * np.trace(gram, axis1=1, axis2=2) + 1e-18)[:, None, None] * np.eye(2)
            change = np.linalg.solve(gram, effect.swapaxes(1, 2) @ miss[..., None])[..., 0]
            moved = np.clip(reach - np.clip(change, -0.2, 0.2), *REACH_RANGE)
            todo, reach = todo[unfinished], np.where(trial.is_set, reach, moved)[unfinished]
        segments.miss[segments.interpolation == k.CONSTANT] = 0
        return segments


def _played(segments: Segments, reach: Array) -> tuple[Array, Array]:
    """The values (N, P) at the probes, and how each of the two reaches moves them (N, P, 2)."""
    a, b = reach.T[..., None]
    start, end = segments.value.T[..., None]
    leaving, arriving = (segments.slope * np.diff(segments.ends)).T[..., None]
    u = bezier.parameter(PROBES + 0 * a, a, b, 1e-6)
    heights = start, start + a * leaving, end - b * arriving, end
    slope = bezier.rate(u, *heights) / np.maximum(bezier.rate(u, 0, a, 1 - b, 1), 1e-3)
    near, far = 3 * u * (1 - u) ** 2, 3 * u * u * (1 - u)
    effect = np.stack([near * (leaving - slope), far * (slope - arriving)], axis=-1)
    is_curved = (segments.interpolation == k.BEZIER)[:, None]
    return np.where(is_curved, bezier.point(u, *heights), start + PROBES * (end - start)), effect
