"""How far a scene differs for no reason of Respin's, which is added to what it is allowed."""

from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.arrays import Array
from .subjects import Stretch

NOISE_REACH = 2  # frames to either side of one that is seen to be unsteady
NOISE_MARGIN = 3  # a few frames show only part of how much a subject can differ from itself


class Noise:
    def __init__(self, limits: Array) -> None:
        """`limits` has one for each subject."""
        self._limits = limits
        self._everywhere = np.zeros(len(limits))
        self._within: dict[Stretch, Array] = {}  # (frames, subjects)

    def add(self, amounts: Array) -> None:
        """Allow for an amount for each subject, on every frame."""
        self._everywhere = np.maximum(self._everywhere, self._notable(amounts))

    def add_within(self, stretch: Stretch, amounts: Array) -> bool:
        """Allow for (frames, subjects) amounts. Returns whether any is worth it."""
        notable = self._notable(amounts)
        if notable.any():
            padded = np.pad(notable, ((NOISE_REACH, NOISE_REACH), (0, 0)))
            nearby = sliding_window_view(padded, 2 * NOISE_REACH + 1, axis=0).max(axis=-1)
            self._within[stretch] = np.maximum(self._within.get(stretch, 0), nearby)
        return bool(notable.any())

    def largest(self, stretch: Stretch | None = None) -> Array:
        """For each subject: in the stretch, or anywhere."""
        places = self._within if stretch is None else self._within.keys() & {stretch}
        found = (self._within[place].max(axis=0) for place in places)
        return reduce(np.maximum, found, self._everywhere)

    def allowed(self, stretch: Stretch) -> Array:
        """(frames, subjects): the limits, widened by the noise."""
        noise = np.maximum(self._everywhere, self._within.get(stretch, 0))
        shape = len(stretch.frames), len(self._limits)
        return np.broadcast_to(self._limits + NOISE_MARGIN * noise, shape)

    def _notable(self, amounts: Array) -> Array:
        return amounts * (amounts > self._limits / NOISE_MARGIN)
