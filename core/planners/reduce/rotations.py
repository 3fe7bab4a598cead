"""Reduces rotations. Sampling, loops, modifiers and the final curves are as in converting."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...arrays import Array, Indices, Poses, Values, maxima
from ...curves.keys import CONSTANT
from ...fitting.fit import Fit
from ...model.problems import Refusal
from ...model.rewrite import Rewrite
from ...options import ConvertOptions
from ...rotation import continuity, modes, quaternion
from ...steps import Steps
from ..convert import intent, targets
from ..convert.batch import sample_batch
from ..convert.extent import Extent
from ..convert.rewrites import rewrites
from ..convert.values import converted_values
from . import captures
from .motion import Motion, rotation_gauge
from .pieces import Ends
from .reducible import Reducible
from .reduction import Reduction, values_at

FINEST = 2e-7  # radians; float32 can tell no less


class Rotations:
    """Tracks of one mode on their way to another, all in place or all not."""

    def __init__(
        self, items: Sequence[Reducible], extents: Sequence[Extent], options: ConvertOptions
    ) -> None:
        self.items, self._mode = items, items[0].mode
        self._batch = batch = sample_batch([s.track for s in items], extents, options)
        self._retimed = targets.plays_between_frames(batch)

    def prepare(self) -> Steps[Reduction]:
        """Say what is to be followed, and how closely."""
        batch = self._batch
        samples, poses = batch.samples, batch.sampled.poses
        first, last = self._straighten_captures()
        values = self._values()
        # Twice a quaternion moves by about the angle that it turns.
        points = 2 * continuity.follow(poses, modes.QUATERNION, starts=samples.starts)
        yield 0.5

        allowed = targets.allowed_error(batch)
        between, gap = captures.inside(first, last)
        # A smooth curve through the frames lies an eighth of its bend off the straight line.
        allowed[between] += captures.bends(points, first, last)[gap] / 8
        in_channels = 2 * values if self._mode == modes.QUATERNION else values
        bend = (
            captures.bends(in_channels, first, last)[gap] * ~batch.sampled.added_for_speed[between]
        )
        followed = captures.followed(len(poses), between, bend, allowed[between])

        gauge = rotation_gauge(poses[followed], *self._limits(followed, allowed[followed]))
        time, may_key = samples.time[followed], samples.strict[followed]
        motion = Motion(self._mode, time, values[followed].T, gauge, may_key)
        ends = self._ends(values)
        yield 0.8
        return Reduction(samples, followed, motion, points, batch.jumps, ends)

    def rows(self, values: Values) -> Poses:
        """Channel values (n, channels) as a figure takes them."""
        return modes.as_quaternion(values, self._mode)

    def results(self, fit: Fit) -> list[Rewrite | Refusal]:
        batch = self._batch
        between = np.flatnonzero(~batch.samples.strict)
        played = self.rows(values_at(fit, batch.samples, between))
        error = quaternion.unit_distance(played, batch.sampled.poses[between])
        key = np.searchsorted(fit.sample, between) - 1
        fit.error_between = maxima(error, key, len(fit.sample)) * (fit.interpolation != CONSTANT)
        return rewrites(batch, self._mode, fit)

    def _straighten_captures(self) -> tuple[Indices, Indices]:
        """Go the short way between the frames of a capture, whatever its signs and handles do.

        Returns those gaps. One in which the source really spins is left as it is.
        """
        batch, poses = self._batch, self._batch.sampled.poses
        seen_between = self._retimed | batch.options.subframes
        first, last = captures.gaps(
            batch.samples, batch.marks.keyed & ~batch.unrolled, seen_between
        )
        path = np.r_[0, np.cumsum(quaternion.unit_distance(poses[1:], poses[:-1]))]
        plain = (path[last] - path[first] < np.pi) & ~np.isin(last, batch.jumps)
        intent.take_shortcuts(batch.sampled, first[plain], last[plain], batch.jumps)
        return first[plain], last[plain]

    def _values(self) -> Values:
        """Continuous values. In place they are the curves' own, but for signs and whole turns."""
        sampled = self._batch.sampled
        values = converted_values(sampled, self._mode)
        if self.items[0].spans is None:
            return values
        own = np.nan_to_num(sampled.values, posinf=0, neginf=0)
        own = modes.nearest_respelling(own, values, self._mode).apply(own)
        # Where the poses now take a shortcut, the curves' own values are those of the detour.
        valid = quaternion.unit_distance(self.rows(own), sampled.poses) < 1e-5
        valid |= self._batch.ends
        line = np.cumsum(np.maximum(np.diff(sampled.samples.time, prepend=0), 1e-9))
        return np.column_stack([np.interp(line, line[valid], column[valid]) for column in own.T])

    def _limits(self, followed: Indices, allowed: Array) -> tuple[Array, Array, Array]:
        """For each followed sample: an axis, and the error allowed about it and across it."""
        samples = self._batch.samples
        axis, twist, swing = np.zeros((len(followed), 3)), allowed.copy(), allowed.copy()
        bounds = pairwise(np.searchsorted(followed, samples.starts))
        for item, retimed, (start, stop) in zip(self.items, self._retimed, bounds, strict=True):
            if item.figure:
                seen = start + np.flatnonzero(samples.strict[followed[start:stop]] | retimed)
                turn, distance = item.figure.shares(item.bone)
                reach = item.figure.reach(item.bone, samples.time[followed[seen]])
                axis[seen] = reach.axis.T
                for limit, radius in ((twist, reach.across), (swing, reach.along)):
                    within_distance = distance / np.maximum(radius, 1e-12)
                    limit[seen] = np.minimum(np.minimum(limit[seen], turn), within_distance)
        return axis, np.maximum(twist, FINEST), np.maximum(swing, FINEST)

    def _ends(self, values: Values) -> Ends:
        batch, starts = self._batch, self._batch.samples.starts
        slope = np.full((2, values.shape[1], len(self.items)), np.nan)
        if any(extent.linear_ends for extent in batch.extents):
            target = targets.target_for(batch, self._mode)
            runs_on = np.array([extent.linear_ends for extent in batch.extents])
            slope[0][:, runs_on] = target.tangents(starts[:-1][runs_on])[0].T
            slope[1][:, runs_on] = target.tangents(starts[1:][runs_on] - 1)[1].T
        for i, item in enumerate(self.items):
            if item.outer_slopes is not None:
                ends = [starts[i], starts[i + 1] - 1]
                spelling = modes.nearest_respelling(
                    batch.sampled.values[ends], values[ends], self._mode
                )
                slope[:, :, i] = item.outer_slopes * spelling.sign
        pairs = zip(self.items, batch.extents, strict=True)
        return Ends(slope, np.array([s.loops or e.cycles is not None for s, e in pairs]))
