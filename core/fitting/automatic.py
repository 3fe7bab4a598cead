"""Gives fitted handles back to Blender wherever its automatic ones keep the motion too.

Automatic handles follow the animator's next edit, so they are worth more than fitted ones. All are
made automatic at first. Then, round by round, the fitted ones return around each segment that has
become too far off. A round only takes handles back, so at worst the fit ends as it began.
"""

import numpy as np

from ..arrays import Array, Indices, Mask, owners, ranges, starts_of
from ..curves import auto_handles
from ..curves.keys import AUTO_CLAMPED, BEZIER
from .fit import Fit
from .segments import measured
from .target import Target

LEVEL = 1e-6  # in channel values: a smaller rise is none


def predicted(target: Target, fit: Fit) -> tuple[Array, Array, Mask]:
    """Blender's left and right handles for these keys, and which keys it holds flat.

    Tracks without a Bezier key play no handles, and are not worth the time: theirs have no length.
    """
    left, right, flat = fit.co.copy(), fit.co.copy(), np.ones(fit.co.shape[:2], bool)
    counts = np.diff(fit.starts)
    is_curved = np.logical_or.reduceat(fit.interpolation == BEZIER, fit.starts[:-1])
    is_curved |= counts == 1  # Blender places no handles on a lone key
    key, track = ranges(fit.starts[:-1][is_curved], counts[is_curved])
    sample, starts = fit.sample[key], starts_of(counts[is_curved])
    time, values = target.samples.time[sample], target.stored[sample].astype(np.float64)
    smoothing = target.smoothing[is_curved][track]
    left[key], right[key], flat[key] = auto_handles.predict(time, values, starts, smoothing)
    return left, right, flat


def hand_back(target: Target, fit: Fit, error_ratio: Array, is_fitted: Mask) -> None:
    """Change `fit` in place. `error_ratio` is that of each segment, and `is_fitted` by track."""
    if not (fit.interpolation == BEZIER).any():
        return
    handles, leading = _Handles(target, fit), fit.leading()
    limit = np.maximum(error_ratio, 1)  # a segment that fails already may not get worse
    has_fitted = is_fitted[owners(fit.starts)[leading]] & (fit.interpolation[leading] == BEZIER)
    changed = np.ones(len(fit.sample), bool)
    while changed.any():
        changed |= handles.take_back_linked()
        handles.put_in()
        again = has_fitted & (changed[leading] | changed[leading + 1])
        trial = measured(target, fit.segments(leading[again]))
        fit.error_between[leading[again]] = trial.error_between
        changed = handles.take_back(leading[again][trial.error_ratio > limit[again]])
    handles.set_types()


class _Handles:
    """Both kinds of handle for every key and channel, and which of the two each has for now."""

    def __init__(self, target: Target, fit: Fit) -> None:
        self._fit, self._fitted = fit, (fit.left, fit.right)
        self._left, self._right, self._flat = predicted(target, fit)
        height = fit.co[..., 1]
        level = np.maximum(*(np.abs(side[..., 1] - height) for side in self._fitted)) < LEVEL
        rise = np.abs(np.diff(height, axis=0, append=height[-1:]))
        self._holds = level & (np.maximum(rise, np.roll(rise, 1, axis=0)) < LEVEL)

        self._automatic = np.ones(height.shape, bool)
        for end in (fit.starts[:-1], fit.starts[1:] - 1):  # Blender would level a slope that plays
            self._automatic[end] = level[end] | ~target.open_ended[:, None]
        # With smoothing, Blender works out each run of keys between two flat ones as a whole.
        self._linked = ~self._flat & target.smoothing[owners(fit.starts), None]
        self._run = np.cumsum(self._flat.T.ravel()).reshape(height.shape[::-1]).T

    def take_back_linked(self) -> Mask:
        """A run with one manual key would not be as predicted, so all its keys become manual.

        Returns the keys that this changes.
        """
        manual, broken = ~self._automatic, np.zeros(self._run.max() + 1, bool)
        # A flat key opens one run and closes the one before.
        broken[self._run[manual]] = broken[self._run[manual & self._flat] - 1] = True
        lost = self._automatic & self._linked & broken[self._run]
        self._automatic &= ~lost
        return np.asarray(lost.any(axis=1))

    def take_back(self, failing: Indices) -> Mask:
        """Return to the fitted handles around the segments after these keys.

        Channels that hold still stay automatic until nothing else is left to take back. Returns
        the keys that this changes.
        """
        automatic = self._automatic
        failing = failing[(automatic[failing] | automatic[failing + 1]).any(axis=1)]
        moving = automatic & ~self._holds
        others_remain = (moving[failing] | moving[failing + 1]).any(axis=1, keepdims=True)
        changed = np.zeros(len(automatic), bool)
        for key in (failing, failing + 1):
            automatic[key] &= self._holds[key] & others_remain
            changed[key] = True
        return changed

    def put_in(self) -> None:
        """Give the fit the handles as they are chosen now."""
        self._fit.left = np.where(self._automatic[..., None], self._left, self._fitted[0])
        self._fit.right = np.where(self._automatic[..., None], self._right, self._fitted[1])

    def set_types(self) -> None:
        fit = self._fit
        # A key between straight segments has no fitted handles to return to, and needs none.
        automatic = self._automatic | (fit.handle_type == AUTO_CLAMPED)
        fit.left[automatic], fit.right[automatic] = self._left[automatic], self._right[automatic]
        fit.handle_type = np.where(automatic, AUTO_CLAMPED, fit.handle_type).astype(np.uint8)
