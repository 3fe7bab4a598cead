"""Reads all that a conversion needs and works out its plan. Changes nothing."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.model.problems import Refusal
from ...core.model.track import not_a_number
from ...core.options import ConvertOptions
from ...core.planners.convert import branches
from ...core.planners.convert.plan import convert, convert_pose
from ...core.rotation import euler, modes
from ...core.steps import finish
from ..scene import links, nla, read
from ..scene.access import Access, read_only
from ..scene.bindings import ActionIndex
from ..scene.dependents import dependents
from ..scene.drivers import Drivers
from ..scene.read import TrackSource
from ..scene.rotators import PROPERTIES, Rotator, property_of
from .changes import Change, Edit
from .run import Run


class Planner:
    def __init__(self, actions: ActionIndex, options: ConvertOptions, run: Run) -> None:
        self.actions, self.options, self.run = actions, options, run
        self.changes: list[Change] = []
        self._access = Access(actions, run.holds)
        self._edits: dict[Any, Edit] = {}

    def add(
        self, rotator: Rotator, mode: str, sources: Sequence[TrackSource] | None = None
    ) -> None:
        """Plan to take a rotator to `mode`, unless there is nothing to do."""
        sources = read.sources(self.actions, rotator) if sources is None else sources
        if rotator.mode == mode:
            reducing = self.options.reduce
            stray = (s.modes != [mode] or (reducing and s.fcurves) for s in sources)
            if not any(stray):
                return
        change = Change(rotator, mode, refusal=self._access.to_rotator(rotator))
        self.changes.append(change)
        for source in sources:
            source.include_muted()
            key = source.identity(), mode, _posed_axes(source, mode)
            if key not in self._edits:
                self._edits[key] = self._read(source, mode)
            change.edits[source] = self._edits[key]

    def _read(self, source: TrackSource, mode: str) -> Edit:
        edit = Edit(source, mode)
        if not source.fcurves or property_of(mode, source.delta) not in PROPERTIES:
            return edit
        whole = len(source.fcurves) == len(modes.rest(mode)) or source.rotator.mode == mode
        if source.modes == [mode] and whole and not self.options.reduce:
            return edit
        try:
            edit.track = source.read(self.actions, read.MARKS)
        except Refusal as refusal:
            edit.refusal = refusal
        return edit

    def finish(self) -> list[Change]:
        """Fit the curves, and find what stands in each rotator's way."""
        self._plan_stored_poses()
        drivers = Drivers()
        for change in self.changes:
            found = dependents(
                drivers, change.rotator, change.old_modes, change.mode, change.tracks
            )
            change.dependents = found
            for obstacle in found.obstacles:
                change.object_to(obstacle, self.options.force)
        self._fit()
        matched: set[Edit] = set()
        for change in self.changes:
            for source, edit in change.edits.items():
                action = source.clip.action
                if edit.refusal:
                    change.refuse(edit.refusal.within(action.name))
                elif (locked := read_only(action)) and edit.touches_curves:
                    change.object_to(locked, self.options.force)
            if not change.refusal:
                _match_branches(change, matched)
        return [change for change in self.changes if self._achieves_something(change)]

    def _plan_stored_poses(self) -> None:
        """The values that play where there is no curve are converted too."""
        groups: dict[tuple[str, str, bool], list[Change]] = defaultdict(list)
        for change in (c for c in self.changes if c.rotator.mode != c.mode):
            for delta in (False, True) if change.rotator.bone is None else (False,):
                groups[change.rotator.mode, change.mode, delta].append(change)
        for (old, new, delta), changes in groups.items():
            values = np.array([change.rotator.stored(old, delta) for change in changes])
            finite = np.isfinite(values).all(axis=1)
            values[~finite] = modes.rest(old)
            name = property_of(new, delta)
            for change, pose, sound in zip(
                changes, convert_pose(values, old, new), finite, strict=True
            ):
                if not sound:
                    change.refuse(not_a_number("its current rotation"))
                elif name in PROPERTIES:
                    change.stored[name] = pose.tolist()
                    links.keep_overridden(change.rotator, new, delta, change.stored[name])
                elif abs(euler.wrap(pose[0])) > 1e-6 or any(
                    s.delta and s.fcurves for s in change.edits
                ):
                    reason = "it has a delta rotation, which Blender does not offer in axis-angle"
                    advice = "Clear the delta rotation, or choose another mode"
                    change.object_to(Refusal("delta", reason, advice), self.options.force)

    def _fit(self) -> None:
        wanted = (edit for c in self.changes if not c.refusal for edit in c.edits.values())
        todo = [(edit, edit.track) for edit in dict.fromkeys(wanted) if edit.track]
        results = finish(
            convert([track for _, track in todo], [edit.mode for edit, _ in todo], self.options),
            lambda share: self.run.progress(0.1 + 0.6 * share),
        )
        for (edit, _), result in zip(todo, results, strict=True):
            if isinstance(result, Refusal):
                edit.refusal = result
                continue
            in_place = edit.source.modes == [edit.mode] == [edit.source.rotator.mode]
            if not in_place or result.keys_after < result.keys_before:
                edit.plan = result

    @staticmethod
    def _achieves_something(change: Change) -> bool:
        edits = change.edits.values()
        new_mode = change.rotator.mode != change.mode
        return bool(new_mode or change.refusal or any(edit.touches_curves for edit in edits))


def _posed_axes(source: TrackSource, mode: str) -> tuple[bool, ...]:
    """Whether partly keyed Euler curves can stay as they are depends on the whole stored pose."""
    if not (modes.is_euler(mode) and modes.is_euler(source.mode)) or len(source.fcurves) == 3:
        return ()
    return tuple(abs(value) > 1e-6 for value in source.rotator.stored(mode, source.delta))


def _match_branches(change: Change, matched: set[Edit]) -> None:
    """Euler angles that stay Euler already start near the source's, and so blend as they did."""
    if property_of(change.mode) == property_of(change.rotator.mode):
        return
    plans = {s: e.plan for s, e in change.edits.items() if e.plan and e.rewrites and not s.delta}
    if len(plans) < 2:
        return
    free = {source for source in plans if change.edits[source] not in matched}
    matched.update(change.edits.values())
    stack = [
        (strip, source)
        for strip in nla.playing_strips(change.rotator.obj.animation_data)
        for source in plans
        if strip in source.binding.users
    ]
    reference = stack[0][1] if stack else next(iter(plans))
    free.discard(reference)
    for (under, earlier), (strip, source) in pairwise(stack):
        if source in free:
            free.discard(source)
            times = (nla.action_time(s, strip.frame_start) for s in (strip, under))
            branches.match_at(plans[source], next(times), plans[earlier], next(times))
    branches.match_starts([plans[source] for source in plans if source in free], plans[reference])
