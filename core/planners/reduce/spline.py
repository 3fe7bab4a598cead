"""Smooth curves through keys, and the values and slopes that fit a motion best.

Handles that reach a third of the way to the next key make each segment a plain cubic in time. The
curve is then linear in its keys' values and slopes, so the best ones come from one linear solve.
"""

from dataclasses import dataclass, fields

import numpy as np

from ...arrays import Array, Indices, Mask, Values, starts_of
from .motion import Motion

# A segment's cubic from its (value, slope × span) at both ends: rows are the powers of time.
HERMITE = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [-3, -2, 3, -1], [2, 1, -2, 1]], np.float64)
# The products of each two of those four shapes, as polynomials of degree 6.
PRODUCTS = np.array([np.convolve(a, b) for a in HERMITE.T for b in HERMITE.T])
# How far both end slopes are from the straight line between the keys, squared.
BENDS = np.array([[1, 1, -1, 0], [1, 0, -1, 1]], np.float64)
BENDING = BENDS.T @ BENDS
STIFFNESS = 0.003  # of a segment one sample long; it fades fast as samples take over
KINK_FELT = 0.25  # the share of a kink that the keys around it cannot make up for, roughly


def of_next(per_key: Array) -> Array:
    """Each key's neighbour's entry. It wraps round, and is quicker than `np.roll`."""
    return np.concatenate([per_key[..., 1:], per_key[..., :1]], axis=-1)


def of_previous(per_key: Array) -> Array:
    return np.concatenate([per_key[..., -1:], per_key[..., :-1]], axis=-1)


@dataclass
class Spline:
    """Pieces of curve, end to end, each with two keys or more. Keys run along the last axis.

    A piece's first and last key keep their frame and value. Where one piece ends on the sample
    on which the next begins, that sample has two keys.
    """

    sample: Indices
    value: Values  # (channels, keys)
    slope: Values  # per frame
    is_last: Mask  # of its piece
    keeps_slope: Mask  # only ever at the ends of a piece

    def __len__(self) -> int:
        return len(self.sample)

    def __getitem__(self, keys: Indices | Mask) -> "Spline":
        return Spline(*(getattr(self, part.name)[..., keys] for part in fields(self)))

    def __setitem__(self, keys: Indices | Mask, other: "Spline") -> None:
        """Take over where the keys are and how they slope, but not how they form pieces."""
        self.sample[keys] = other.sample
        self.value[:, keys], self.slope[:, keys] = other.value, other.slope

    def inserted(self, before: Indices, other: "Spline") -> "Spline":
        """With each of the other's keys put in before one of these."""
        parts = ((getattr(self, part.name), getattr(other, part.name)) for part in fields(self))
        return Spline(*(np.insert(own, before, new, axis=-1) for own, new in parts))

    @property
    def is_first(self) -> Mask:
        return of_previous(self.is_last)

    @property
    def piece(self) -> Indices:
        """The piece that each key belongs to."""
        return np.cumsum(self.is_last) - self.is_last

    def per_piece(self, reduction: np.ufunc, values: Array) -> Array:
        """The sum or the largest of each piece's values, given one for every key."""
        return np.asarray(reduction.reduceat(values, np.flatnonzero(self.is_first)))


class Coverage:
    """The samples under a spline. Each key covers those from its own up to the next key's."""

    def __init__(self, motion: Motion, spline: Spline) -> None:
        following = np.where(spline.is_last, spline.sample, of_next(spline.sample))
        begin = motion.time[spline.sample]
        self.counts = np.maximum(following - spline.sample, 1)
        self.span = np.where(spline.is_last, 1, motion.time[following] - begin)
        starts = starts_of(self.counts)
        self.first = starts[:-1]
        self.index = np.arange(starts[-1]) + self.spread(spline.sample - self.first)
        # How far through its segment each sample is, from 0 to 1.
        self.share = (motion.time.take(self.index) - self.spread(begin)) / self.spread(self.span)

    def spread(self, per_key: Array) -> Array:
        return np.repeat(per_key, self.counts, axis=-1)

    def sums(self, per_sample: Array) -> Array:
        return np.add.reduceat(per_sample, self.first, axis=-1)

    def maxima(self, per_sample: Array) -> Array:
        return np.maximum.reduceat(per_sample, self.first)


def play(spline: Spline, under: Coverage) -> Values:
    """The curves' values (channels, n) at the covered samples."""
    leave, arrive = spline.slope * under.span, of_next(spline.slope) * under.span
    rise = of_next(spline.value) - spline.value
    played = under.spread(leave + arrive - 2 * rise)
    for coefficient in (3 * rise - 2 * leave - arrive, leave, spline.value):
        played *= under.share
        played += under.spread(coefficient)
    return played


def fit(motion: Motion, spline: Spline, under: Coverage, weight: Array) -> Array:
    """Give the keys the values and slopes that miss the samples least, by weighted least squares.

    Each segment ties only its own two keys together, so the equations are block tridiagonal.
    Returns the number of frames by which each key would best be moved for a still better fit.
    """
    matrix, pull = (part * ~spline.is_last for part in _segment_equations(motion, under, weight))
    # A key's equations come from the segment after it and from the one before.
    own = matrix[:2, :2] + of_previous(matrix[2:, 2:])
    before, after = of_previous(matrix[2:, :2]), matrix[:2, 2:].copy()
    wanted = pull[:2] + of_previous(pull[2:])

    # The equation of a value or slope that is given says just that.
    is_end, pinned = spline.is_first | spline.is_last, motion.pinned[spline.sample]
    spline.value[:, pinned & ~is_end] = motion.values[:, spline.sample[pinned & ~is_end]]
    kept = is_end | pinned, spline.keeps_slope
    for row, (mask, known) in enumerate(zip(kept, (spline.value, spline.slope), strict=True)):
        keys = np.flatnonzero(mask)
        own[row][:, keys] = before[row][:, keys] = after[row][:, keys] = 0
        own[row, row, keys], wanted[row][:, keys] = 1, known[:, keys]
    longest = int(np.diff(np.flatnonzero(spline.is_last), prepend=-1).max())
    spline.value, spline.slope = _solve_tridiagonal(before, own, after, wanted, longest)
    return _best_shifts(spline, under.span, matrix, pull)


def _best_shifts(spline: Spline, span: Array, matrix: Array, pull: Array) -> Array:
    """One Gauss-Newton step for the time of each key.

    Acceleration jumps at a key. Sliding the key a little along the curve does what a kink there
    would do, of the size of that jump times the distance. So find the kink that the samples ask
    for, and slide the key as far as gives it.
    """
    ends = np.array([spline.value, spline.slope, of_next(spline.value), of_next(spline.slope)])
    chord, leave, arrive = (ends[2] - ends[0]) / span, ends[1], ends[3]
    at_start = (6 * chord - 4 * leave - 2 * arrive) / span
    at_end = (4 * arrive + 2 * leave - 6 * chord) / span
    jump = at_start - of_previous(at_end)
    unmet = pull[1] - np.einsum("jk,jck->ck", matrix[1], ends)  # on the leaving slope alone
    after, before = matrix[1, 1], of_previous(matrix[3, 3])
    resistance = KINK_FELT * (jump * jump).sum(axis=0) * after * before
    push = -(jump * unmet).sum(axis=0) * (after + before)
    return np.asarray(push / np.maximum(resistance, np.abs(push) / 1e6 + 1e-300))


def _segment_equations(motion: Motion, under: Coverage, weight: Array) -> tuple[Array, Array]:
    """The normal equations of each segment alone: (4, 4, keys) and (4, channels, keys)."""
    values = motion.values.take(under.index, axis=1)
    values *= weight
    term = weight.copy()
    moments, pulls = [under.sums(term)], [under.sums(values)]
    for power in range(1, 7):
        term *= under.share
        moments.append(under.sums(term))
        if power < 4:
            values *= under.share
            pulls.append(under.sums(values))
    matrix = np.einsum("ap,pk->ak", PRODUCTS, np.array(moments)).reshape(4, 4, -1)
    # A short segment has too few samples to decide its slopes, so it prefers to be straight.
    matrix += BENDING[..., None] * (STIFFNESS * moments[0] / under.counts.astype(np.float64) ** 5)
    wanted = np.einsum("pa,pck->ack", HERMITE, np.array(pulls))
    # From slopes per segment to slopes per frame, which neighbouring segments share.
    matrix[1::2] *= under.span
    matrix[:, 1::2] *= under.span
    wanted[1::2] *= under.span
    return matrix, wanted


def _solve_tridiagonal(
    before: Array, own: Array, after: Array, wanted: Array, longest: int
) -> Array:
    """Parallel cyclic reduction, on 2×2 blocks with the keys along the last axis.

    Each round removes a key's ties to its neighbours, and leaves far weaker ones to the keys
    twice as far off. It ends when those lie outside the `longest` piece.
    """
    stride = 1
    while True:
        (a, b), (c, d) = own
        inverse = np.array([[d, -b], [-c, a]]) / (a * d - b * c)
        rows = _times(inverse, np.concatenate([before, after, wanted], axis=1))
        if stride >= longest or np.abs(rows[:, :4]).max() < 1e-12:
            return rows[:, 4:]
        from_before = _times(rows[:, :2], np.roll(rows, stride, axis=-1))
        from_after = _times(rows[:, 2:4], np.roll(rows, -stride, axis=-1))
        own = np.eye(2)[..., None] - from_before[:, 2:4] - from_after[:, :2]
        before, after = -from_before[:, :2], -from_after[:, 2:4]
        wanted = rows[:, 4:] - from_before[:, 4:] - from_after[:, 4:]
        stride *= 2


def _times(left: Array, right: Array) -> Array:
    return np.asarray(np.einsum("ijk,jlk->ilk", left, right))
