"""The stage Loop on one track, whether it is a capture or keyed by hand."""

from dataclasses import replace
from math import radians

import numpy as np

from ...arrays import Array, Poses, Times, length
from ...model.problems import Note, Refusal
from ...model.sampling import grid
from ...model.track import Track, TrackSet
from ...options import CleanOptions
from ...rotation import modes, quaternion
from . import captured, loop, rekeying
from .capture_stages import spins_too_fast
from .loop import Correction
from .motion import turned
from .notes import angle_text, stage_note
from .playback import Cycle, Playback, channels_close, cycle_of, loops_together, repeats
from .rekeying import Rekeyed, Sampling
from .scope import NO_SPANS, SLACK
from .splicing import with_key_at

NO_GAP = radians(0.005)
NO_KINK = radians(0.01)  # a frame
CONTEXT = 12  # samples on each side of the seam that show how rough a capture is


def chosen_cycle(played: TrackSet, spans: Array, playback: Playback) -> Cycle:
    """A frame range or selection that is less than the whole cycle is itself the loop."""
    cycle = cycle_of(played, playback)
    start, end = max(cycle.start, spans[0, 0]), min(cycle.end, spans[-1, 1])
    if start <= cycle.start + SLACK and end >= cycle.end - SLACK:
        return cycle
    return Cycle(start, end, np.zeros(played.size), True, False)


def heading_of(played: TrackSet, cycle: Cycle, playback: Playback) -> Array | None:
    """The turn by which the track is meant to end ahead of its start, if there is one."""
    if cycle.restarts or not playback.is_root:
        return None
    times = np.linspace(cycle.start, cycle.end, int(cycle.end - cycle.start) + 1)
    return loop.change_of_heading(played.poses(0, times))


class LoopStage:
    """Only the last `options.loop` frames change, so the first pose is still the one to cut to."""

    def __init__(self, track: Track, spans: Array, playback: Playback, options: CleanOptions):
        self.played, self.options, self.fps = TrackSet([track]), options, playback.fps
        self.cycle = chosen_cycle(self.played, spans, playback)
        self.start, self.end = self.cycle.end - options.loop, self.cycle.end
        self.notes: list[Note] = []
        if self.start < self.cycle.start - SLACK:
            frames = max(self.end - self.cycle.start, 0)
            reason = f"it is {frames:g} frames long, and the loop is to close over {options.loop}"
            raise Refusal("too_short", reason, "Close it over fewer frames")
        self._loops_apart = repeats(track) and not loops_together(self.played)
        if self._loops_apart and not channels_close(track):
            advice = "Give all its channels the same Cycles modifier and the same end frames"
            raise Refusal("loop", "its channels do not loop together", advice)
        self.heading = heading_of(self.played, self.cycle, playback)

    def run(self) -> Rekeyed | None:
        if self._loops_apart:
            return None  # each channel is a closed loop of its own
        if self.heading is not None:
            message = (
                f"it turns steadily by {angle_text(float(length(self.heading)))} over the clip, "
                "which looks meant, so that turn is kept and each cycle starts where the last ended"
            )
            self.notes.append(Note("turn_kept", message, self.cycle.start, self.end))
        times = self._captured_tail()
        return self._close_hand_keys() if times is None else self._close_capture(times)

    def _captured_tail(self) -> Times | None:
        """The samples that lead up to the last frame, if a capture covers the whole blend."""
        for times in captured.captures(self.played.tracks[0], self.fps):
            first, last = np.searchsorted(times, [self.start + SLACK, self.end + SLACK])
            if first > 0 and last >= 3 and times[last - 1] >= self.end - SLACK:
                tail = times[max(min(first - 1, last - CONTEXT), 0) : last]
                too_fast = spins_too_fast(self.played.values(0, times), self.played.mode)
                return None if too_fast else tail
        return None

    def _ahead(self, poses: Poses) -> Poses:
        return poses if self.heading is None else turned(poses, self.heading)

    def _close_capture(self, times: Times) -> Rekeyed | None:
        values = self.played.values(0, times)
        poses = modes.as_quaternion(values, self.played.mode)
        spacing = times[-1] - times[-2]
        count = int(np.clip((self.end - self.cycle.start) / spacing + 1, 3, CONTEXT))
        following = self._ahead(self.cycle.following(self.played, spacing * np.arange(count)))
        correction = loop.closing_samples(self.start, times, poses, following)
        if _is_nothing(correction):
            return None
        closed = correction.apply(poses, times)
        self._shield_what_follows(correction)
        rekeyed = rekeying.on_samples(self.played, [Sampling(times, values, closed)], NO_SPANS)
        return self._finished(rekeyed, times, poses, closed)

    def _close_hand_keys(self) -> Rekeyed | None:
        """The animator's keys stay on their frames and take the corrected poses."""
        correction = self._correction_from_curves()
        if _is_nothing(correction):
            return None
        track = self.played.tracks[0]
        steps = captured.steps_into(track)
        if ((steps > self.start + SLACK) & (steps < self.end + SLACK)).any():
            reason = "its last keys are stepped, so there is no motion to blend the gap into"
            raise Refusal("stepped", reason, "Copy the first pose to the last frame")
        samples = grid(np.array([self.start]), np.array([self.end]), self.options.subframes)
        keyed = captured.distinct([captured.own_times(curve) for curve in track.keyed])
        inner = keyed[(keyed > self.start + SLACK) & (keyed < self.end - SLACK)]
        keys = np.r_[self.start, inner, self.end]
        first_track = np.zeros(len(keys), np.intp)
        samples.include(first_track, keys, strict=True)
        required = np.zeros(len(samples.time), bool)
        required[samples.index_of(first_track, keys)] = True
        # Between two keys the blend's start is no pose of the animator's. Its end is the loop's.
        own = required.copy()
        is_between = keyed.min(initial=np.inf) < self.start < keyed.max(initial=-np.inf)
        if is_between and np.abs(keyed - self.start).min() > SLACK:
            own[np.argmax(required)] = False
        played, poses = self.played, self.played.poses(0, samples.time)

        def velocities(_: Array, times: Times, side: int) -> Array:
            speeds = played.velocities(0, times, side)
            speeds[times > self.end - SLACK] = played.velocities(0, np.array([self.end]), -1)
            return correction.velocities(played.poses(0, times), speeds, times)

        closed = correction.apply(poses, samples.time)
        # Reducing will fit these keys again, and the two errors must not add up.
        tolerance = self.options.tolerance_radians / (20 if self.options.reduce else 1)
        self._shield_what_follows(correction)
        rekeyed = rekeying.fitted(
            self.played, samples, closed, velocities, required, own, tolerance
        )
        strict = samples.strict
        return self._finished(rekeyed, samples.time[strict], poses[strict], closed[strict])

    def _correction_from_curves(self) -> Correction:
        played, end = self.played, np.array([self.end])
        values, slopes = played.one_sided(0, np.array([self.cycle.start]), 1)
        leave = modes.angular_velocity(values + self.cycle.shift, slopes, played.mode)[0]
        if self.heading is not None:
            leave = quaternion.rotate(quaternion.from_rotation_vector(self.heading), leave)
        goal = self._ahead(self.cycle.following(played, np.zeros(1)))[0]
        last, arrive = played.poses(0, end)[0], played.velocities(0, end, -1)[0]
        if (np.abs(captured.steps_into(played.tracks[0]) - self.end) < SLACK).any():
            arrive = leave  # a step has no speed to match
        return loop.closing(self.start, self.end, last, arrive, goal, leave)

    def _goes_on(self) -> bool:
        return self.played.tracks[0].key_range[1] > self.end + SLACK

    def _shield_what_follows(self, correction: Correction) -> None:
        """Frames after the loop stay as they are, so they no longer join its last pose."""
        if self._goes_on():
            self.played = TrackSet([with_key_at(self.played.tracks[0], np.floor(self.end) + 1)])
            if (gap := float(length(correction.gap))) > self.options.tolerance_radians:
                message = (
                    f"the frames after the loop are as they were, so it jumps by {angle_text(gap)} "
                    f"after frame {self.end:g}; play the loop's frames only"
                )
                self.notes.append(Note("moved", message, self.end, np.floor(self.end) + 1))

    def _finished(
        self, rekeyed: Rekeyed | None, times: Times, before: Poses, after: Poses
    ) -> Rekeyed | None:
        done = f"its loop was closed over {self.options.loop} frames"
        self.notes += stage_note("loop_closed", done, times, before, after)
        if rekeyed and self._goes_on():
            seam = np.array([[self.end, np.floor(self.end) + 1]])
            return replace(rekeyed, spans=np.r_[rekeyed.spans, seam])
        return rekeyed


def _is_nothing(correction: Correction) -> bool:
    return bool(length(correction.gap) < NO_GAP and length(correction.speed) < NO_KINK)
