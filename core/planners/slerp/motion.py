"""The motion that slerp or squad asks for in a batch of spans, as a target for the fitter."""

from collections.abc import Callable, Sequence
from math import radians

import numpy as np

from ...arrays import Array, Indices, Mask, Poses, Times, dot, length, maxima, ranges, running_sum
from ...curves.keys import BEZIER
from ...fitting.target import MARGIN, Target
from ...model.sampling import grid
from ...model.track import TrackSet
from ...options import SlerpOptions
from ...rotation import continuity, interpolation, modes, quaternion
from .spans import Spans

QUATERNION_TOLERANCE = radians(0.01)
HALF_TURN = np.pi + 1e-4
EASES: dict[str, Callable[[Array], Array]] = {
    "CONSTANT": lambda s: s,
    "IN": lambda s: s * s,
    "OUT": lambda s: s * (2 - s),
    "IN_OUT": lambda s: s * s * (3 - 2 * s),
}


def blended(present: Poses, ideal: Poses, amount: float) -> Poses:
    turn = interpolation.turn_between(present, quaternion.matching_sign(ideal, present))
    return interpolation.turned(present, amount * turn)


class SpanMotion:
    """To the fitter every span is a track of its own. `owner` is each span's track in `now`.

    `kept` has, for each track, the times inside its spans that must stay keys.
    """

    def __init__(
        self,
        now: TrackSet,
        owner: Indices,
        spans: Spans,
        kept: Sequence[Times],
        options: SlerpOptions,
    ) -> None:
        self.now, self.owner, self.spans, self.options = now, owner, spans, options
        self.mode = now.mode
        self.is_partial = options.amount < 1
        self.by_handles = self.mode == modes.QUATERNION and not self.is_partial
        self.tolerance = options.tolerance_radians
        if self.by_handles:
            self.tolerance = min(self.tolerance, QUATERNION_TOLERANCE)
        self.origin = modes.as_quaternion(spans.first, self.mode)
        self.angle = length(spans.turn)
        self._sample()
        self._kept = self._include(kept)
        self.present = now.poses(owner[self.samples.track], self.samples.time)
        steps = np.r_[0, quaternion.unit_distance(self.present[1:], self.present[:-1])]
        steps[self.samples.starts[:-1]] = 0
        self._covered = running_sum(steps, self.samples.starts)
        self.path_length = self._covered[self.samples.starts[1:] - 1]
        self.progress = self._progress()
        self.poses = self._ideal = self._poses(self.samples.track, self.progress)
        if self.is_partial:
            self.poses = blended(self.present, self._ideal, options.amount)

    def _sample(self) -> None:
        """Frames, and enough instants between them to see a brief or a fast span whole."""
        spans = self.spans
        self.samples = grid(spans.start, spans.end, self.options.subframes)
        ends = np.stack([spans.first, spans.last], axis=1).reshape(-1, spans.first.shape[1])
        travel = np.maximum(self.now.travel(ends)[::2], self.angle)
        wanted = np.where(travel > radians(5), np.clip(travel / radians(15), 24, 5000), 4)
        wanted = np.where(wanted > np.diff(self.samples.starts), wanted, 1).astype(np.intp)
        step, span = ranges(np.ones_like(wanted), wanted - 1)
        time = spans.start[span] + (spans.end - spans.start)[span] * step / wanted[span]
        self.samples.include(span, time, strict=False)

    def _include(self, kept: Sequence[Times]) -> Indices:
        """Puts a sample on each kept key. Only a track with one span has any."""
        times = [kept[track] for track in self.owner.tolist()]
        span, time = np.repeat(np.arange(len(times)), list(map(len, times))), np.concatenate(times)
        self.samples.include(span, time, strict=True)
        return self.samples.index_of(span, time)

    def _share(self, span: Array, time: Array) -> Array:
        return (time - self.spans.start[span]) / (self.spans.end - self.spans.start)[span]

    def _progress(self) -> Array:
        span = self.samples.track
        share = self._share(span, self.samples.time)
        if self.options.ease != "KEEP":
            return EASES[self.options.ease](share)
        moves = self.path_length[span] > 1e-9
        return np.where(moves, self._covered / np.maximum(self.path_length, 1e-9)[span], share)

    def _poses(self, span: Array, progress: Array) -> Array:
        spans, turn = self.spans, self.spans.turn[span]
        if self.options.method == "SLERP":
            return interpolation.turned(self.origin[span], turn * progress[:, None])
        # Squad is defined up to half a turn, so a longer one goes through poses along its arc.
        pieces = np.maximum(np.ceil(self.angle[span] / HALF_TURN), 1)
        piece = np.clip(np.floor(progress * pieces), 0, pieces - 1)
        part, duration = turn / pieces[:, None], ((spans.end - spans.start)[span] / pieces)[:, None]
        leave = np.where((piece == 0)[:, None], spans.leave[span] * duration, part)
        arrive = np.where((piece == pieces - 1)[:, None], spans.arrive[span] * duration, part)
        start = interpolation.turned(self.origin[span], part * piece[:, None])
        return interpolation.squad_segment(start, part, leave, arrive, progress * pieces - piece)

    def velocities(self, span: Array, time: Array, side: int) -> Array:
        """At samples. At a span's ends, both sides give the velocity inside it."""
        ideal = self._ideal_velocities(span, time, side)
        if not self.is_partial:
            return ideal
        # Let both motions run on for an instant, and see how far their blend has turned.
        at, instant = self.samples.index_of(span, time), 1e-4
        present, ideal = (
            quaternion.multiply(quaternion.from_rotation_vector(instant * omega), poses[at])
            for omega, poses in (
                (self._present_velocities(span, time, side), self.present),
                (ideal, self._ideal),
            )
        )
        later = blended(present, ideal, self.options.amount)
        return quaternion.angular_velocity(self.poses[at], (later - self.poses[at]) / instant)

    def _present_velocities(self, span: Array, time: Array, side: int) -> Array:
        share = self._share(span, time)
        before, after = (self.now.velocities(self.owner[span], time, s) for s in (-1, 1))
        ahead = (share < 1e-9) | ((side > 0) & (share < 1 - 1e-9))
        return np.where(ahead[:, None], after, before)

    def _ideal_velocities(self, span: Array, time: Array, side: int) -> Array:
        share = self._share(span, time)
        if self.options.ease == "KEEP":
            speed = length(self._present_velocities(span, time, side))
            rate = speed / np.maximum(self.path_length[span], 1e-9)
            return quaternion.rotate(self.origin[span], self.spans.turn[span]) * rate[:, None]
        ease, step = EASES[self.options.ease], 1e-6
        low, high = np.maximum(share - step, 0), np.minimum(share + step, 1)
        earlier, later = self._poses(span, ease(low)), self._poses(span, ease(high))
        frames = (high - low) * (self.spans.end - self.spans.start)[span]
        return quaternion.angular_velocity(earlier, (later - earlier) / frames[:, None])

    @property
    def judged(self) -> Array:
        """The samples on which the tolerance has to hold."""
        return self.samples.strict | self.by_handles

    @property
    def allowance(self) -> Array:
        return np.where(self.judged, MARGIN, 2) * self.tolerance

    def jumps(self) -> Mask:
        """The spans in which a partial blend would jump: half a turn away, it changes sides."""
        towards = quaternion.multiply(
            quaternion.conjugate(self.present), quaternion.matching_sign(self._ideal, self.present)
        )
        swaps = (dot(towards[1:], towards[:-1]) < 0) & self.samples.continues() & self.is_partial
        return np.bincount(self.samples.track[1:], swaps, len(self.spans)) > 0

    def already_right(self, reachable: Array | float = 0) -> Array:
        """The spans that play as asked, or about as well as a fit with this error_ratio would."""
        span, count = self.samples.track, len(self.spans)
        error = quaternion.unit_distance(self.present, self.poses)
        right = self._within_tolerance(error)
        right |= maxima(error / self.allowance, span, count) <= 3 * reachable
        every = np.arange(count)
        usual = self.angle / (self.spans.end - self.spans.start)
        for time, side in ((self.spans.start, 1), (self.spans.end, -1)):
            miss = self.now.velocities(self.owner, time, side) - self.velocities(every, time, side)
            right &= length(miss) <= 0.01 * usual + 1e-5
        keeps_timing = self.options.ease == "KEEP" and not self.is_partial
        return right | self._on_the_arc() if keeps_timing else right

    def _on_the_arc(self) -> Array:
        span, starts = self.samples.track, self.samples.starts
        relative = quaternion.multiply(quaternion.conjugate(self.origin[span]), self.present)
        axis = (self.spans.turn / np.maximum(self.angle, 1e-30)[:, None])[span]
        along = dot(relative[:, 1:], axis)
        off = 2 * length(relative[:, 1:] - axis * along[:, None])
        reached = np.unwrap(2 * np.arctan2(along, relative[:, 0]))
        turned = reached[starts[1:] - 1] - reached[starts[:-1]]
        return self._within_tolerance(off) & (np.abs(turned - self.angle) < 0.1)

    def _within_tolerance(self, error: Array) -> Array:
        """Per span. Between frames, anything short of a visible swerve will do."""
        error = error / np.where(self.judged, 1, 20)
        return maxima(error, self.samples.track, len(self.spans)) <= self.tolerance

    def target(self) -> tuple[Target, modes.Respelling]:
        """The target, and how each span's last key must be respelled to end it."""
        spans, samples, mode = self.spans, self.samples, self.mode
        span, first, last = samples.track, samples.starts[:-1], samples.starts[1:] - 1
        values = continuity.follow(self.poses, mode, spans.first, samples.starts)
        values += modes.whole_turns(values[first], spans.first, mode)[span]
        if not modes.is_euler(mode):  # the keys keep their lengths, so grow from one to the other
            part = slice(0 if mode == modes.QUATERNION else 1, None)
            sizes = length(spans.first[:, part])[span], length(spans.last[:, part])[span]
            values[:, part] *= np.maximum(sizes[0] + (sizes[1] - sizes[0]) * self.progress, 1e-3)[
                :, None
            ]
        ending = modes.nearest_respelling(spans.last, values[last], mode)
        values[first], values[last] = spans.first, ending.apply(spans.last)

        required = np.zeros(len(span), bool)
        required[first] = required[last] = required[self._kept] = True
        if self.by_handles:
            required[self._waypoints()] = True
        target = Target(
            mode,
            samples,
            self.poses,
            values,
            self.velocities,
            self.allowance,
            required,
            np.full(len(span), BEZIER, np.uint8),
            smoothing=np.ones(len(spans), bool),
            open_ended=np.zeros(len(spans), bool),
            may_add=not self.by_handles,
            exact=True,
            planar=self.by_handles and self.options.method == "SLERP",
        )
        return target, ending

    def _waypoints(self) -> Array:
        """Quaternion handles can shape up to half a turn. A longer one needs keys on the way."""
        pieces = np.where(self.angle > HALF_TURN, np.ceil(self.angle / radians(150)), 1).astype(
            np.intp
        )
        step, span = ranges(np.ones_like(pieces), pieces - 1)
        places = np.flatnonzero(self.samples.strict)
        line = 2 * self.samples.track[places] + self.progress[places]
        nearest = np.rint(np.interp(2 * span + step / pieces[span], line, np.arange(len(places))))
        return places[nearest.astype(np.intp)]
