"""The stages Spikes and Smooth, which work on the captured parts of one track."""

from dataclasses import dataclass, field
from math import radians

import numpy as np

from ...arrays import Array, Poses, Times, Values, length
from ...model.problems import Note, Refusal
from ...model.track import ZERO_LENGTH, TrackSet
from ...options import CleanOptions
from ...report.results import counted
from ...rotation import euler, modes, quaternion
from ...steps import Steps
from . import loop, rekeying, smooth, spikes
from .motion import ease, turn, turned, turns
from .notes import flips_note, stage_note
from .playback import Playback, cycle_of
from .rekeying import SAME_POSE, Rekeyed, Sampling
from .scope import SLACK, within

CLOSED = radians(0.01)
BLEND = 0.7  # periods of the cut-off over which smoothing fades in at the end of a range


@dataclass
class CaptureStages:
    """Runs the two stages on the `spans` of the set's one track, and notes what each did."""

    played: TrackSet
    spans: Array
    playback: Playback
    options: CleanOptions
    notes: list[Note] = field(default_factory=list)

    def run(self, parts: list[Times]) -> Steps[Rekeyed | None]:
        """Whichever stage is chosen, a capture goes the short way from each sample to the next."""
        yield 0
        samplings = [part for times in parts if (part := self._sampled(times))]
        if not samplings:
            return None
        self._note_flips(samplings)
        if self.options.spikes:
            yield 0.2
            samplings = [self._without_spikes(part) for part in samplings]
        if self.options.smooth:
            yield 0.4
            samplings = [self._smoothed(part, self.options.smooth) for part in samplings]
        yield 0.7
        return rekeying.on_samples(self.played, samplings, self.spans)

    def _sampled(self, times: Times) -> Sampling | None:
        """None for a spin that only its curves can tell, which Loop and Reduce work from."""
        values, mode = self.played.values(0, times), self.played.mode
        if mode == modes.QUATERNION:
            for frame in times[length(values) < ZERO_LENGTH][:1]:
                reason = f"the quaternion has zero length at frame {frame:g}"
                raise Refusal("zero_quaternion", reason, "Key a real pose there")
        elif spins_too_fast(values, mode):
            if not (self.options.spikes or self.options.smooth):
                return None
            reason = "it spins by more than half a turn from one key to the next"
            raise Refusal("too_fast", reason, "Clean it without Spikes and Smooth")
        return Sampling(times, values, modes.as_quaternion(values, mode))

    def _note_flips(self, samplings: list[Sampling]) -> None:
        for times, values, _ in samplings:
            inside = within(self.spans, times)
            at = np.flatnonzero(rekeying.flips(values, self.played.mode) & inside[1:] & inside[:-1])
            if len(at):
                self.notes.append(flips_note(times[at], times[at + 1]))

    def _without_spikes(self, part: Sampling) -> Sampling:
        found, inside = spikes.find(part.poses), within(self.spans, part.times)
        chosen = [spike for spike in found if inside[spike.first : spike.last + 1].all()]
        if not chosen:
            return part
        poses = spikes.bridged(part.poses, found, chosen)
        done = f"{counted(len(chosen), 'spike')} bridged"
        self.notes += stage_note("spikes_removed", done, part.times, part.poses, poses)
        return part._replace(poses=poses)

    def _smoothed(self, part: Sampling, hertz: float) -> Sampling:
        times, spacing = part.times, part.times[1] - part.times[0]
        cutoff = hertz / self.playback.fps * spacing
        advance = self._advance(part)
        if advance is None:
            ideal = smooth.smoothed(part.poses, cutoff)
        else:
            ideal = smooth.smoothed_loop(part.poses, cutoff, advance)
        share = self._share(times, max(BLEND / cutoff, 2) * spacing, advance is not None)
        change = turn(part.poses, ideal) * share[:, None]
        poses = turned(part.poses, change * (length(change) > SAME_POSE)[:, None])
        self.notes += stage_note("smoothed", f"smoothed at {hertz:g} Hz", times, part.poses, poses)
        return part._replace(poses=poses)

    def _advance(self, part: Sampling) -> Poses | None:
        """If the part is one cycle of a closed loop, the rotation from each cycle to the next."""
        cycle = cycle_of(self.played, self.playback)
        if max(abs(part.times[0] - cycle.start), abs(part.times[-1] - cycle.end)) > SLACK:
            return None
        first = modes.as_quaternion(part.values[0], self.played.mode)
        following = cycle.following(self.played, np.zeros(1))[0]
        advance = quaternion.multiply(following, quaternion.conjugate(first))
        steps = turns(part.poses)
        jitter = loop.roughness(steps)
        gap = quaternion.unit_distance(part.poses[-1], quaternion.multiply(advance, part.poses[0]))
        if cycle.declared or self.options.loop:
            return advance if gap <= CLOSED + jitter else None
        # Nothing says that it is a loop, so it has to look like one beyond doubt.
        seamless = gap <= CLOSED and length(loop.kink(steps, steps)) <= CLOSED + 3 * jitter
        return advance if seamless else None

    def _share(self, times: Times, blend: float, is_loop: bool) -> Array:
        """How much each sample is smoothed: it fades out towards any motion that stays."""
        start, end = self.played.tracks[0].key_range
        share = np.zeros(len(times))
        for first, stop in np.searchsorted(times, self.spans + np.array([-SLACK, SLACK])):
            own = times[first:stop]
            if len(own) < 2:
                continue
            free = own[0] <= start + SLACK, own[-1] >= end - SLACK
            if is_loop and not all(free):
                free = False, False
            inside = np.minimum(
                np.where(free[0], np.inf, own - own[0]), np.where(free[1], np.inf, own[-1] - own)
            )
            share[first:stop] = ease(inside / min(blend, (own[-1] - own[0]) / 3))
        return share


def spins_too_fast(values: Values, mode: modes.Mode) -> bool:
    """Whether an angle steadily gains over half a turn a sample, which poses alone cannot show."""
    change = np.diff(values[:, modes.angle_channels(mode)], axis=0)
    fast = (np.abs(change) > np.pi) & (np.abs(euler.wrap(change)) > np.pi / 8)
    alike = fast[1:] & fast[:-1] & (np.abs(np.diff(change, axis=0)) < np.pi / 4)
    return bool((alike[2:] & alike[1:-1] & alike[:-2]).any())
