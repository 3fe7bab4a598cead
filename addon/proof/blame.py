"""Finds by experiment which changes move the scene, once a closer fit has not helped.

First the scene is asked whether it can be judged at all: if it differs from itself, or jumps when
the old keys are nudged by a rounding error, that is not the fault of any bone. Then halves of the
suspects are written and played on the worst frames, until single changes remain.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from ...core.arrays import Indices
from ...core.curves.keys import respelled
from ...core.steps import Steps
from ..pipeline.draft import Draft
from ..pipeline.plan import Change
from ..scene import read, write
from ..scene.rotators import property_of
from .excuses import Excuses
from .influence import own_part
from .judge import Failure, Judge
from .observers import rotators_moved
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


class BlameSearch:
    """To be made when nothing is written."""

    def __init__(self, judge: Judge, written: Sequence[Change], excuses: Excuses, trial: Trial):
        self._judge, self._written, self._excuses, self._trial = judge, written, excuses, trial
        self._take_stock()

    def culprits(self) -> Steps[dict[Change, Failure]]:
        """The changes to blame, each with the worst that it does. Empty if none is."""
        self._allow_for_cycles()
        yield 0.1
        if plain := self._plainly_guilty():
            return plain
        yield from self._allow_for_rounding()
        suspects = self._suspects()
        found = yield from self._search(suspects)
        if not found and self._failures and len(suspects) < len(self._written):
            unforeseen = yield from self._search(self._written)
            for change, failure in unforeseen.items():
                self._judge.learn(change, failure.subject)
            if unforeseen:  # with that known, they may be excused, or need only a closer fit
                return {}
        if not found:  # it does not happen again, so the scene does not replay
            amounts = np.zeros(len(self._judge.limits))
            amounts[[f.column for f in self._failures]] = [f.amount for f in self._failures]
            self._judge.noise.add(amounts)
        return found

    def _take_stock(self) -> None:
        self._failures = self._judge.failures()
        self._probes = _probes(self._failures)

    def _suspects(self) -> list[Change]:
        upstream = set(self._judge.influence.upstream(f.subject.part for f in self._failures))
        actions = self._judge.actions
        return [
            change
            for change in self._written
            if any(own_part(rotator) in upstream for rotator in rotators_moved(actions, change))
        ]

    def _plainly_guilty(self) -> dict[Change, Failure]:
        """A rotator's own rotation, with no driver on it, can only be moved by its own change."""
        own = {f.subject.part: f for f in self._failures if f.subject.part.aspect == "own"}
        parts = {change: own_part(change.rotator) for change in self._written}
        return {
            change: own[part]
            for change, part in parts.items()
            if part in own and len(self._judge.influence.upstream([part])) == 1
        }

    def _allow_for_cycles(self) -> None:
        with self._trial([]) as draft:
            self._judge.observer.look_at(draft)
            for play, index in self._probes.items():
                self._judge.noise.add(self._judge.observer.unsteadiness(play, index))
        self._take_stock()

    def _allow_for_rounding(self) -> Steps[None]:
        """A straight limb, or a switch on its threshold, is unsteady only on some frames."""
        judge, suspects = self._judge, self._suspects()
        probed = [
            judge.stretch_at(p, frame) for p, index in self._probes.items() for frame in index
        ]
        others = [stretch for stretch in judge.failing_stretches() if stretch not in probed]
        for stretches in (set(probed), others):
            found = False
            for sign in (1, -1) if stretches else ():
                with self._trial([]) as draft:
                    for change in suspects:
                        _nudge(draft, change, sign * NUDGE)
                    judge.observer.look_at(draft)
                    for stretch in stretches:
                        amounts = judge.observer.deviations(stretch.play, stretch.frames)
                        found |= judge.noise.add_within(stretch, amounts)
                        yield 0.2
            if not found:
                break
        self._take_stock()

    def _fails(self, changes: Sequence[Change]) -> Failure | None:
        """The worst of the known failures that these changes bring about by themselves."""
        judge, found = self._judge, []
        with self._trial(changes) as draft:
            judge.observer.look_at(draft)
            for play, index in self._probes.items():
                amounts = judge.measure(play, index, changes, self._excuses)[1]
                for frame, row in zip(index.tolist(), amounts, strict=True):
                    stretch = judge.stretch_at(play, frame)
                    excess = row / judge.noise.allowed(stretch)[frame - stretch.first]
                    found += [
                        Failure(f.column, f.subject, play, frame, row[f.column], excess[f.column])
                        for f in self._failures
                        if excess[f.column] > 1
                    ]
        # Of all that it moves, a turn is the easiest to picture.
        return max(found, key=lambda f: (f.subject.measure == "turn", f.excess), default=None)

    def _search(self, suspects: Sequence[Change]) -> Steps[dict[Change, Failure]]:
        failure = self._fails(suspects) if suspects and self._failures else None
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
