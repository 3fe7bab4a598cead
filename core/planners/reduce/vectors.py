"""Reduces locations and scales, always in place. The three channels share their key times."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...arrays import Array, Indices, Values, length, maxima
from ...curves.keys import CONSTANT, Curve
from ...fitting.fit import Fit
from ...model.problems import Refusal
from ...model.rewrite import Rewrite
from ...model.sampling import grid
from ...model.track import TrackSet
from ...options import ConvertOptions
from ...steps import Steps
from ..convert import intent
from ..convert.rewrites import keys_per_track
from ..convert.targets import BETWEEN_FRAMES, CAPTURE_SLACK
from . import captures
from .motion import Motion
from .pieces import Ends
from .reducible import Reducible
from .reduction import Reduction

FINEST = 2e-7  # of a value; float32 can tell no less


class Vectors:
    """Locations, or scales, with the same methods as `Rotations`."""

    def __init__(self, items: Sequence[Reducible], options: ConvertOptions) -> None:
        self.items, self._options = items, options
        self._tracks = tracks = TrackSet([item.track for item in items])
        curves = tracks.curves
        begin, end = np.array([item.track.key_range for item in items]).T
        still = curves.still.reshape(-1, 3).all(axis=1)
        self._samples = samples = grid(begin, end, options.subframes, still)
        key = np.flatnonzero(tracks.keyed[curves.owner])
        key_track, key_time = curves.owner[key] // 3, curves.time[key]
        samples.include(key_track, key_time, strict=True)
        key_sample = samples.index_of(key_track, key_time)
        self._marks = intent.marks_of(curves, key, key_sample, len(samples.time))
        after_step = np.roll((curves.shape == CONSTANT) & curves.moves, 1)[key]
        self._after_steps = np.unique(key_sample[after_step])

    def prepare(self) -> Steps[Reduction]:
        """Say what is to be followed, and how closely."""
        items, samples = self.items, self._samples
        values = self._tracks.values(samples.track, samples.time)
        magnitude = np.maximum(maxima(length(values), samples.track, len(items)), 1e-6)
        points = values / magnitude[samples.track, None]
        allowed = np.maximum(self._allowed(values), FINEST * magnitude[samples.track])
        jumps = self._jumps(self._after_steps, values, allowed)
        followed = self._loosen_between_frames(values, allowed)
        yield 0.6

        gauge = np.eye(3)[..., None] / allowed[followed]
        time, may_key = samples.time[followed], samples.strict[followed]
        motion = Motion(None, time, values[followed].T, gauge, may_key)
        slopes = [
            np.full((2, 3), np.nan) if s.outer_slopes is None else s.outer_slopes for s in items
        ]
        ends = Ends(np.stack(slopes, axis=-1), np.array([item.loops for item in items]))
        return Reduction(samples, followed, motion, points, jumps, ends)

    def rows(self, values: Values) -> Values:
        """Channel values (n, channels) as a figure takes them."""
        return values

    def results(self, fit: Fit) -> list[Rewrite | Refusal]:
        """Rewrites without poses to prove: the scene proof measures what they move."""
        before = np.bincount(self._samples.track[self._marks.keyed]).tolist()
        per_track = keys_per_track(fit, self._marks)
        return [
            Rewrite(item.mode, [Curve(keys) for keys in channels], count, len(channels[0]["co"]))
            for item, channels, count in zip(self.items, per_track, before, strict=True)
        ]

    def _allowed(self, values: Values) -> Array:
        """How far each sample may be missed, in the channels' own units."""
        allowed, tolerance = np.empty(len(values)), self._options.tolerance_radians
        for item, bounds in zip(self.items, pairwise(self._samples.starts), strict=True):
            own = slice(*bounds)
            time = self._samples.time[own]
            if item.figure is None:
                raise ValueError("a location or scale is reduced within a figure's distance")
            _, distance = item.figure.shares(item.bone)
            reach = item.figure.reach(item.bone, time)
            if item.part == "location":
                allowed[own] = distance / np.maximum(reach.stretch, 1e-6)
            else:
                # Scaling by a share moves the skin as far as turning by that angle does.
                radius = np.where(reach.along > 0, reach.along, item.size)
                scale = np.abs(values[own])
                least = np.maximum(scale.min(axis=1), 0.05 * scale.max())  # zero hides a bone
                allowed[own] = np.minimum(distance / radius, tolerance) * least
            if closer := item.track.closer:
                allowed[own] *= np.minimum(closer.at(time), 1)
        return allowed

    def _jumps(self, suspect: Indices, values: Values, allowed: Array) -> Indices:
        """Those of the samples after a stepped key where the step is too big to smooth over."""
        samples = self._samples
        before, _ = self._tracks.one_sided(samples.track[suspect], samples.time[suspect], -1)
        return suspect[length(values[suspect] - before) > allowed[suspect]]

    def _loosen_between_frames(self, values: Values, allowed: Array) -> Indices:
        """Raise `allowed` where no frame is, and return the samples that are worth following."""
        samples = self._samples
        retimed = np.array([item.track.retimed for item in self.items])
        allowed[~samples.strict & ~retimed[samples.track]] *= BETWEEN_FRAMES
        first, last = captures.gaps(samples, self._marks.keyed, retimed)
        between, gap = captures.inside(first, last)
        bend, step = captures.bends(values, first, last), length(values[last] - values[first])
        allowed[between] = np.maximum(allowed[between], CAPTURE_SLACK * step[gap]) + bend[gap] / 8
        return captures.followed(len(values), between, bend[gap], allowed[between])
