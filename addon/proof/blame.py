"""Finds by experiment which changes move the scene, once a closer fit has not helped.

First the scene is asked whether it can be judged at all: if it differs from itself, or jumps when
the old keys are nudged by a rounding error, that is not the fault of any bone. Then halves of the
suspects are written and played on the worst frames, until single changes remain.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from ...core.arrays import Array, Indices
from ...core.curves.keys import respelled
from ...core.steps import Steps
from ..pipeline.draft import Draft
from ..pipeline.plan import Change
from ..scene import read, write
from ..scene.rotators import property_of
from .influence import own_part
from .judge import Excuses, Failure, Judge
from .subjects import Play

MOST_PROBES = 12  # frames on which an experiment is played
NUDGE = 2e-5  # in every channel: about 0.001°

# Writes just these changes, and takes them back on leaving.
Trial = Callable[[Sequence[Change]], AbstractContextManager[Draft]]


def _probes(failures: Sequence[Failure]) -> dict[Play, Indices]:
    frames: dict[Play, list[int]] = {}
    for play, frame in list(dict.fromkeys((f.play, f.frame) for f in failures))[:MOST_PROBES]:
        frames.setdefault(play, []).append(frame)
    return {play: np.array(sorted(found)) for play, found in frames.items()}


class Inquiry:
    """To be made when nothing is written."""

    def __init__(self, judge: Judge, written: Sequence[Change], excuses: Excuses, trial: Trial):
        self._judge, self._written, self._excuses, self._trial = judge, written, excuses, trial
        self._failures = judge.failures()
        self._probes = _probes(self._failures)

    def culprits(self) -> Steps[dict[Change, Failure]]:
        """The changes to blame, each with the worst that it does. None, if the scene is."""
        if plain := self._plainly_guilty():
            return plain
        upstream = set(self._judge.influence.upstream(f.subject.part for f in self._failures))
        suspects = [change for change in self._written if own_part(change.rotator) in upstream]
        if self._is_unstable(suspects):
            return {}
        yield 0.0
        found = yield from self._search(suspects)
        if not found and len(suspects) < len(self._written):
            found = yield from self._search(self._written)
            for change, failure in found.items():
                self._judge.learn(change, failure.subject)
            if found:  # with that known, they may be excused, or need only a closer fit
                return {}
        if not found:  # it does not happen again, so the scene does not replay
            amounts = np.zeros(len(self._judge.limits))
            amounts[[f.column for f in self._failures]] = [f.amount for f in self._failures]
            self._judge.add_noise(amounts)
        return found

    def _plainly_guilty(self) -> dict[Change, Failure]:
        """A rotator's own rotation, with no driver on it, can only be moved by its own change."""
        own = {f.subject.part: f for f in self._failures if f.subject.part.stage == "own"}
        parts = {change: own_part(change.rotator) for change in self._written}
        return {
            change: own[part]
            for change, part in parts.items()
            if part in own and len(self._judge.influence.upstream([part])) == 1
        }

    def _is_unstable(self, suspects: Sequence[Change]) -> bool:
        """Allow for the scene's own noise. Returns whether that explains every failure."""
        with self._trial([]) as draft:
            self._judge.observer.look_at(draft)
            for play, index in self._probes.items():
                self._judge.add_noise(self._judge.observer.unsteadiness(play, index))
        for sign in (1, -1):
            with self._trial([]) as draft:
                for change in suspects:
                    _nudge(draft, change, sign * NUDGE)
                self._judge.observer.look_at(draft)
                self._judge.add_noise(self._worst([]))
        self._failures = self._judge.failures()
        self._probes = _probes(self._failures)
        return not self._failures

    def _worst(self, written: Sequence[Change]) -> Array:
        measure = self._judge.measure
        seen = (measure(p, i, written, self._excuses)[1] for p, i in self._probes.items())
        return np.concatenate(list(seen)).max(axis=0)

    def _fails(self, changes: Sequence[Change]) -> Failure | None:
        with self._trial(changes) as draft:
            self._judge.observer.look_at(draft)
            amounts = self._worst(changes)
        excess = amounts / self._judge.allowed
        again = (
            f._replace(amount=amounts[f.column], excess=excess[f.column]) for f in self._failures
        )
        # Of what it moves, a turn is the easiest to picture.
        found = [failure for failure in again if failure.excess > 1]
        return max(found, key=lambda f: (f.subject.measure == "turn", f.excess), default=None)

    def _search(self, suspects: Sequence[Change]) -> Steps[dict[Change, Failure]]:
        failure = self._fails(suspects) if suspects else None
        yield 0.5
        if not failure:
            return {}
        if len(suspects) == 1:
            return {suspects[0]: failure}
        middle = len(suspects) // 2
        found = yield from self._search(suspects[:middle])
        found |= yield from self._search(suspects[middle:])
        if found:
            return found
        # They fail only together. Blame the one that tips the balance.
        passing, failing = middle, len(suspects)
        while failing - passing > 1:
            count = (passing + failing) // 2
            passing, failing = (
                (passing, count) if self._fails(suspects[:count]) else (count, failing)
            )
            yield 0.5
        return {suspects[failing - 1]: failure}


def _nudge(draft: Draft, change: Change, amount: float) -> None:
    """Shift the old keys and the unkeyed pose a little, in alternating directions."""
    holder, name = change.rotator.holder, property_of(change.rotator.mode)
    values = [value + amount * (-1) ** i for i, value in enumerate(getattr(holder, name))]
    draft.journal.set(holder, name, values)
    for fcurve in {fcurve for source in change.edits for fcurve in source.fcurves}:
        if len(fcurve.keyframe_points):
            curve = read.read_curve(fcurve, read.EVERYTHING)
            keys = respelled(curve.keys, 1.0, amount * (-1) ** fcurve.array_index)
            write.edit_curve(draft.journal, fcurve, replace(curve, keys=keys))
    for action in {source.clip.action for source in change.edits}:
        draft.journal.on_undo(action.update_tag)
        action.update_tag()
