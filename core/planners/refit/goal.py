"""What each span of one channel should play after an edit."""

import numpy as np

from ...arrays import Array, Indices, Mask, Times
from ...curves import keys as k
from ...curves.auto_handles import PLAIN_REACH, SMOOTH_REACH
from ...curves.keys import Keys
from ...record.turning import turned
from .history import History, count_within
from .plain import Placer, plain_curve, playable

NEW_PLAIN, OLD, OLD_PLAIN, PRESENT = range(4)


class Goal:
    """The new plain curve, plus the old correction stretched over each span, plus a bend.

    The bend is what it takes to arrive at an anchor with a given slope: see `aim`.
    """

    def __init__(
        self, keys: Keys, history: History, is_corrected: Mask, smoothing: bool, place: Placer
    ) -> None:
        self.is_corrected, self._old = is_corrected, history.old
        self.plain_reach = SMOOTH_REACH if smoothing else PLAIN_REACH
        self.plain = plain_curve(_unbaked(k.take(keys, history.anchors), keys), place)
        # Automatic handles depend on the neighbours that a key had before it was reversed.
        old_anchors = turned(_unbaked(history.old_anchors, history.old), history.reversed)
        old_plain = turned(plain_curve(old_anchors, place), history.reversed)
        self._curves = playable(self.plain, history.old, old_plain, keys)
        self.time, self._was = k.times(self.plain), history.was
        self.length = np.diff(self.time)
        self._pace = np.diff(self._was) / self.length
        self._gain = history.gain * is_corrected
        self._bend = np.zeros((len(self.length), 2))
        # A bend should stay near its key, but handles that also carry a correction cannot do that.
        has_added = count_within(k.times(history.old)[k.is_added(history.old)], history.was) > 0
        self._fading = np.where(has_added | ~is_corrected, 5, 2)
        fitted = keys["interpolation"][history.anchors]
        self.opening_interpolation = np.where(
            is_corrected, fitted[:-1], self.plain["interpolation"][:-1]
        )

    def then(self, span: Indices, time: Times) -> Times:
        """The old frames that these have come from."""
        return self._was[span] + (time - self.time[span]) * self._pace[span]

    def now(self, span: Indices, old_time: Times) -> Times:
        return self.time[span] + (old_time - self._was[span]) / self._pace[span]

    def _asked(self, span: Indices, time: Times) -> tuple[Indices, Times]:
        then = self.then(span, time)
        return np.repeat([NEW_PLAIN, OLD, OLD_PLAIN], len(time)), np.concatenate([time, then, then])

    def _share(self, span: Indices, time: Times) -> Array:
        return (time - self.time[span]) / self.length[span]

    def interpolation(self, span: Indices, ends: Times) -> Array:
        """What the segments between these (N, 2) frames should have."""
        key = np.searchsorted(k.times(self._old), self.then(span, ends.mean(axis=1))) - 1
        inner = self._old["interpolation"][key]
        return np.where(ends[:, 0] == self.time[span], self.opening_interpolation[span], inner)

    def _sum(self, span: Indices, time: Times, parts: Array) -> Array:
        plain, old, old_plain = parts.reshape(3, -1)
        s, (leaving, arriving), n = self._share(span, time), self._bend[span].T, self._fading[span]
        bend = self.length[span] * (leaving * s * (1 - s) ** n - arriving * (1 - s) * s**n)
        return plain + self._gain[span] * (old - old_plain) + bend

    def values(self, span: Indices, time: Times) -> Array:
        return self._sum(span, time, self._curves.values(*self._asked(span, time)))

    def miss(self, span: Indices, time: Times) -> Array:
        """How far the curve is from the goal as it stands."""
        curve, at = self._asked(span, time)
        present = np.full(len(time), PRESENT)
        found = self._curves.values(np.concatenate([present, curve]), np.concatenate([time, at]))
        return np.abs(found[: len(time)] - self._sum(span, time, found[len(time) :]))

    def one_sided(self, span: Indices, time: Times, side: int) -> tuple[Array, Array]:
        """The values and the slopes just before (side -1) or just after (side 1) each time."""
        values, slopes = self._curves.one_sided(*self._asked(span, time), side)
        plain, old, old_plain = slopes.reshape(3, -1)
        s, (leaving, arriving), n = self._share(span, time), self._bend[span].T, self._fading[span]
        bend = leaving * (1 - s) ** (n - 1) * (1 - s - n * s)
        bend += arriving * s ** (n - 1) * (s - n + n * s)
        correction = self._gain[span] * self._pace[span] * (old - old_plain)
        return self._sum(span, time, values), plain + correction + bend

    def anchor_slopes(self) -> Array:
        """(A, 2): arriving at each anchor and leaving it. Beyond the ends, the inner one."""
        span = np.arange(len(self.length))
        _, leaving = self.one_sided(span, self.time[:-1], 1)
        _, arriving = self.one_sided(span, self.time[1:], -1)
        return np.column_stack([np.append(leaving[0], arriving), np.append(leaving, arriving[-1])])

    def aim(self, change: Array) -> None:
        """Bend the spans, so that `anchor_slopes` changes by this much (A, 2)."""
        self._bend += np.column_stack([change[:-1, 1], change[1:, 0]])


def _unbaked(anchors: Keys, curve: Keys) -> Keys:
    """Baked keys are Linear whatever they were baked from. Smooth is the likelier."""
    inner = k.times(curve)[k.is_added(curve)]
    has_added = np.r_[np.diff(np.searchsorted(inner, k.times(anchors))) > 0, False]
    is_baked = has_added & (anchors["interpolation"] == k.LINEAR)
    style = np.where(is_baked, k.BEZIER, anchors["interpolation"]).astype(np.uint8)
    return anchors | {"interpolation": style}
