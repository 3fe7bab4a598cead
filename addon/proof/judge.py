"""Holds what one observer sees against the scene's limits."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, reduce
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Indices, Mask, Times, starts_of
from ...core.options.common import SceneLimits
from ...core.proof.movement import NOWHERE, within
from ...core.steps import Steps
from ..pipeline.plan import Change, TrackEdit
from ..pipeline.tracks import other_users
from ..scene.bindings import ActionIndex, Binding
from .excuses import Excuses, Spans
from .influence import Influence, own_part
from .noise import Noise
from .observers import rotators_moved
from .plays import clip_times
from .subjects import Observer, Play, Stretch, Subject

NEARLY = 0.85  # of the limit: while a track is being fitted again, mend these frames as well
STRETCHES_PER_STEP = 48


class Excess(NamedTuple):
    """How many times its limit the scene is, at some of a clip's frames (None: at any)."""

    times: Times | None
    ratio: Array


class Failure(NamedTuple):
    """A subject that is over its limit, at its worst."""

    column: int
    subject: Subject
    play: Play
    frame: int  # an index into the play's times
    amount: float
    excess: float

    @property
    def where(self) -> str:
        return self.play.where(self.subject, self.frame)


class Peaks(NamedTuple):
    """Each subject's largest value, and the frame of it."""

    amount: Array
    frame: Indices

    @classmethod
    def of(cls, amounts: Array, index: Indices, allowed: Array | float = 1.0) -> "Peaks":
        """Largest for what is `allowed` on each frame."""
        rows = (amounts / allowed).argmax(axis=0)
        return cls(amounts[rows, np.arange(len(rows))], index[rows])


class Outcome(NamedTuple):
    errors: Peaks  # all that was not meant
    judged: Peaks  # of that, what was not accepted either
    needs: list[tuple[TrackEdit, Excess]]


class Judge:
    """Plays stretch after stretch, takes out what is excused, and keeps each subject's peaks.

    The peaks tell what fails, and which edits need a closer fit on which frames.
    """

    def __init__(
        self,
        observer: Observer,
        actions: ActionIndex,
        changes: Sequence[Change],
        limits: SceneLimits,
    ) -> None:
        """`observer` must have recorded."""
        self.observer, self.actions, self.changes = observer, actions, changes
        self.limits = np.array([subject.limit(limits) for subject in observer.subjects])
        self.noise = Noise(self.limits)
        self._stretch_size = max(observer.chunk // STRETCHES_PER_STEP, 1)
        self.outcomes: dict[Stretch, Outcome] = {}
        self.all_was_meant = True  # so far, nothing that a change feeds should have stayed
        self._fed: dict[Change, Mask] = {}
        self._users: dict[Change, list[tuple[Binding, TrackEdit]]] = {}

    @cached_property
    def influence(self) -> Influence:
        changed = (own_part(r) for c in self.changes for r in rotators_moved(self.actions, c))
        return Influence((subject.part for subject in self.observer.subjects), changed)

    def stretch_at(self, play: Play, frame: int) -> Stretch:
        return Stretch(play, frame - frame % self._stretch_size, self._stretch_size)

    def fed_by(self, change: Change) -> Mask:
        """The subjects that the change can move."""
        if change not in self._fed:
            start = map(own_part, rotators_moved(self.actions, change))
            reached = set(self.influence.downstream(start))
            self._fed[change] = np.array([s.part in reached for s in self.observer.subjects])
        return self._fed[change]

    def learn(self, change: Change, subject: Subject) -> None:
        """An experiment has shown that the change moves the subject."""
        self.influence.add(own_part(change.rotator), subject.part)
        self._fed.clear()

    def compare(
        self, written: Sequence[Change], excuses: Excuses, refitted: Spans | None = None
    ) -> Steps[None]:
        """Play everything, or only the frames that show one of the `refitted` spans."""
        todo = []
        for play in self.observer.plays:
            firsts = range(0, len(play.times), self._stretch_size)
            stretches = [self.stretch_at(play, first) for first in firsts]
            if refitted is not None:
                shown = (self._frames_in(refitted, change, play, play.times) for change in written)
                stale = reduce(np.logical_or, shown, np.zeros(len(play.times), bool))
                stretches = [stretch for stretch in stretches if stale[stretch.frames].any()]
            steps = range(0, len(stretches), STRETCHES_PER_STEP)
            todo += [(play, stretches[i : i + STRETCHES_PER_STEP]) for i in steps]
        for done, (play, stretches) in enumerate(todo, start=1):
            frames = [stretch.frames for stretch in stretches]
            errors, judged = self.measure(play, np.concatenate(frames), written, excuses)
            rows = starmap(slice, pairwise(starts_of(map(len, frames))))
            for stretch, index, own in zip(stretches, frames, rows, strict=True):
                self.outcomes[stretch] = Outcome(
                    Peaks.of(errors[own], index),
                    Peaks.of(judged[own], index, self.noise.allowed(stretch)),
                    list(
                        self._needs(play, index, judged[own] / self.noise.allowed(stretch), written)
                    ),
                )
            yield done / len(todo)

    def measure(
        self, play: Play, index: Indices, written: Sequence[Change], excuses: Excuses
    ) -> tuple[Array, Array]:
        """(frames, subjects): the deviations that were not meant, and those not accepted either."""
        times, meant, accepted = play.times[index], {}, {}
        for change in written:
            meant[change] = self._frames_in(excuses.meant, change, play, times)
            if change.blend_frames and change.rotator.obj not in play.solo:
                meant[change] |= within(np.add(change.blend_frames, [-0.5, 0.5]), times)
            forced = bool(change.forced)
            accepted[change] = self._frames_in(excuses.accepted, change, play, times) | forced
        self.all_was_meant = self.all_was_meant and self._covers_all(meant, len(times))
        errors = self._without(self.observer.deviations(play, index), meant)
        return errors, self._without(errors, accepted)

    def failing_stretches(self) -> list[Stretch]:
        return [stretch for stretch in self.outcomes if (self._excess(stretch) > 1).any()]

    def _excess(self, stretch: Stretch) -> Array:
        """How many times what it is allowed each subject is, at its worst in the stretch."""
        peaks = self.outcomes[stretch].judged
        if (peaks.amount <= self.limits).all():  # the usual case, where noise does not matter
            return peaks.amount / self.limits
        rows = peaks.frame - stretch.first
        return peaks.amount / self.noise.allowed(stretch)[rows, np.arange(len(rows))]

    def failures(self) -> list[Failure]:
        """Worst first."""
        found: dict[int, Failure] = {}
        for stretch in self.failing_stretches():
            peaks, excess = self.outcomes[stretch].judged, self._excess(stretch)
            for i in np.flatnonzero(excess > 1).tolist():
                if i not in found or excess[i] > found[i].excess:
                    subject, frame = self.observer.subjects[i], int(peaks.frame[i])
                    found[i] = Failure(i, subject, stretch.play, frame, peaks.amount[i], excess[i])
        return sorted(found.values(), key=lambda failure: -failure.excess)

    def over_limit(self) -> set[str]:
        """The measures that pass their limit anywhere, also where that was forced."""
        over = (np.flatnonzero(o.errors.amount > self.limits) for o in self.outcomes.values())
        return {self.observer.subjects[i].measure for columns in over for i in columns}

    def needs(self) -> Iterator[tuple[TrackEdit, Excess]]:
        for outcome in self.outcomes.values():
            yield from outcome.needs

    def users_of(self, change: Change) -> list[tuple[Binding, TrackEdit]]:
        """Each way in which the change's edits can play."""
        if change not in self._users:
            self._users[change] = [
                (user.binding, edit)
                for source, edit in change.edits.items()
                for user in (source, *(other_users(self.actions, source) if edit.in_place else ()))
            ]
        return self._users[change]

    def _frames_in(self, spans: Spans, change: Change, play: Play, times: Times) -> Mask:
        found = np.zeros(len(times), bool)
        for binding, edit in self.users_of(change) if spans else ():
            if len(spans.get(edit, NOWHERE)):
                shown = clip_times(play, binding, times)
                found |= shown is None
                for own in shown or ():
                    found |= within(spans[edit], own)
        return found

    def _without(self, amounts: Array, frames: Mapping[Change, Mask]) -> Array:
        """The amounts, but zero on each change's frames for the subjects that it feeds."""
        active = [change for change, mask in frames.items() if mask.any()]
        if not active:
            return amounts
        when = np.array([frames[change] for change in active], np.float32)
        what = np.array([self.fed_by(change) for change in active], np.float32)
        return np.where(when.T @ what > 0, 0, amounts)

    def _covers_all(self, meant: Mapping[Change, Mask], frames: int) -> bool:
        """Whether all that the changes feed is meant to move, if only because its parent is."""
        if not any(mask.any() for mask in meant.values()):  # spares tracing what feeds what
            return not meant
        fed = np.any([self.fed_by(change) for change in meant], axis=0)
        return not self._without(np.tile(fed, (frames, 1)), meant).any()

    def _needs(
        self, play: Play, index: Indices, excess: Array, written: Sequence[Change]
    ) -> Iterator[tuple[TrackEdit, Excess]]:
        failing = (excess > 1).any(axis=0)
        for change in written if failing.any() else ():
            if not (change.edits and (fed := self.fed_by(change) & failing).any()):
                continue
            worst = excess[:, fed].max(axis=1)
            near = worst > NEARLY
            for binding, edit in self.users_of(change):
                shown = clip_times(play, binding, play.times[index[near]])
                for times in [None] if shown is None else shown:
                    yield edit, Excess(times, worst[near])
