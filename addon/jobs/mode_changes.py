"""Works out how rotators get to other modes: their curves, unkeyed poses and dependents."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import pairwise

import numpy as np

from ...core.model.problems import Refusal, locked_curves
from ...core.model.rewrite import Rewrite
from ...core.model.track import not_a_number
from ...core.options import ConvertOptions
from ...core.planners.convert import branches
from ...core.planners.convert.plan import convert, convert_pose
from ...core.rotation import euler, modes
from ...core.rotation.modes import Mode
from ...core.steps import Steps
from ..pipeline import in_place
from ..pipeline.plan import Change, Plan, Request, TrackEdit
from ..pipeline.replacing import touches_curves
from ..scene import links, nla, read
from ..scene.access import Access, read_only
from ..scene.clips import is_locked
from ..scene.dependents import DependentIndex
from ..scene.read import TrackSource
from ..scene.rotators import PROPERTIES, Rotator, property_of
from .reducing import Reducer, Wanted


class ModeChanges:
    """`add` each rotator, then `add_to` a plan."""

    def __init__(self, request: Request, options: ConvertOptions) -> None:
        self.actions, self.options = request.actions, options
        self.changes: list[Change] = []
        self._access = Access(request.actions, request.holds)
        self._edits: dict[Hashable, TrackEdit] = {}
        self._locked: list[TrackSource] = []  # a new mode must rewrite those; reducing need not
        self._reducer = Reducer(options, force=options.force)

    def add(
        self, rotator: Rotator, mode: Mode, sources: Sequence[TrackSource] | None = None
    ) -> bool:
        """Read what it takes to bring a rotator to `mode`. Returns whether there were curves."""
        sources = read.sources(self.actions, rotator) if sources is None else sources
        if rotator.mode == mode:
            reducing = self.options.reduce
            if not any(s.modes != [mode] or (reducing and s.fcurves) for s in sources):
                return False
        change = Change(rotator, mode, refusal=self._access.to_rotator(rotator))
        self.changes.append(change)
        for source in sources:
            source.include_muted()
            key = source.identity(), mode, _posed_axes(source, mode)
            if key not in self._edits:
                self._edits[key] = self._read(source, mode)
            change.edits[source] = self._edits[key]
        return bool(sources)

    def _read(self, source: TrackSource, mode: Mode) -> TrackEdit:
        edit = TrackEdit(source, mode)
        if not source.fcurves or property_of(mode, source.delta) not in PROPERTIES:
            return edit
        whole = len(source.fcurves) == len(modes.rest(mode)) or source.rotator.mode == mode
        if source.modes == [mode] and whole and not self.options.reduce:
            return edit
        only_reducing = source.modes == [mode] == [source.rotator.mode]
        if only_reducing and any(map(is_locked, source.fcurves)) and not self.options.force:
            self._locked.append(source)
            return edit
        try:
            edit.track = source.read(self.actions, read.MARKS)
        except Refusal as refusal:
            edit.refusal = refusal
        return edit

    def add_to(self, plan: Plan) -> Steps[None]:
        """Fit the curves, and find what stands in each rotator's way."""
        self._plan_stored_poses()
        index = DependentIndex(self.actions)
        for change in self.changes:
            found = index.of(change.rotator, change.old_modes, change.mode, change.tracks)
            change.dependents = found
            for obstacle in found.obstacles + found.doubts * (self.options.verify == "CURVES"):
                change.refuse_unless(self.options.force, obstacle)
        yield from self._fit()
        matched: set[TrackEdit] = set()
        for change in self.changes:
            for source, edit in change.edits.items():
                action = source.clip.action
                if edit.refusal:
                    change.refuse(edit.refusal.within(action.name))
                elif (locked := read_only(action)) and touches_curves(edit):
                    change.refuse_unless(self.options.force, locked)
            if not change.refusal:
                _match_branches(change, matched)
        plan.changes |= {c.rotator: c for c in self.changes if self._achieves_something(c)}
        for source in self._locked:
            in_place.leave(plan, source, locked_curves())
        if self.options.keys == "FIT":
            plan.fit_again = self._fit_again

    def _plan_stored_poses(self) -> None:
        """The values that play where there is no curve are converted too."""
        groups: dict[tuple[Mode, Mode, bool], list[Change]] = defaultdict(list)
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
                    change.refuse_unless(self.options.force, Refusal("delta", reason, advice))

    def _fit(self) -> Steps[None]:
        wanted = (edit for c in self.changes if not c.refusal for edit in c.edits.values())
        todo = [edit for edit in dict.fromkeys(wanted) if edit.track]
        results = yield from self._convert(todo)
        for edit, result in zip(todo, results, strict=True):
            if isinstance(result, Refusal):
                edit.refusal = result
                continue
            same_mode = edit.source.modes == [edit.mode] == [edit.source.rotator.mode]
            if not same_mode or result.keys_after < result.keys_before:
                edit.rewrite = result

    def _convert(self, edits: Sequence[TrackEdit]) -> Steps[list[Rewrite | Refusal]]:
        if self.options.reduce:
            wanted = [Wanted(edit.source, edit.track, edit.mode) for edit in edits]
            reduced = yield from self._reducer.reduce(wanted)
            return [result.rotation for result in reduced if result.rotation]
        tracks = [edit.track for edit in edits if edit.track]
        return (yield from convert(tracks, [edit.mode for edit in edits], self.options))

    def _fit_again(self, edits: Sequence[TrackEdit]) -> Steps[list[Rewrite | Refusal]]:
        results = yield from self._convert(edits)
        for edit, result in zip(edits, results, strict=True):
            if edit.rewrite and isinstance(result, Rewrite):
                _restore_if_unchanged(edit, result)
                branches.match_starts([result], edit.rewrite)  # it must blend as the first fit did
        return results

    @staticmethod
    def _achieves_something(change: Change) -> bool:
        edits = change.edits.values()
        new_mode = change.rotator.mode != change.mode
        return bool(new_mode or change.refusal or any(touches_curves(edit) for edit in edits))


def _restore_if_unchanged(edit: TrackEdit, result: Rewrite) -> None:
    """If a closer fit is no better than the old keys, those are written back, in full detail."""
    channels = edit.source.channels[edit.source.mode]
    old = edit.track.curves if edit.track else ()
    if len(channels) == len(result.curves) and all(c is None or c in old for c in result.curves):
        result.curves = [read.read_curve(channels[i], read.EVERYTHING) for i in sorted(channels)]


def _posed_axes(source: TrackSource, mode: Mode) -> tuple[bool, ...]:
    """Whether partly keyed Euler curves can stay as they are depends on the whole stored pose."""
    if not (modes.is_euler(mode) and modes.is_euler(source.mode)) or len(source.fcurves) == 3:
        return ()
    return tuple(abs(value) > 1e-6 for value in source.rotator.stored(mode, source.delta))


def _match_branches(change: Change, matched: set[TrackEdit]) -> None:
    """Euler angles that stay Euler already start near the source's, and so blend as they did."""
    if property_of(change.mode) == property_of(change.rotator.mode):
        return
    rewrites = {
        s: e.rewrite for s, e in change.edits.items() if e.rewrite and e.rewrites and not s.delta
    }
    if len(rewrites) < 2:
        return
    free = {source for source in rewrites if change.edits[source] not in matched}
    matched.update(change.edits.values())
    stack = [
        (strip, source)
        for strip in nla.playing_strips(change.rotator.obj.animation_data)
        for source in rewrites
        if strip in source.binding.users
    ]
    reference = stack[0][1] if stack else next(iter(rewrites))
    free.discard(reference)
    for (under, earlier), (strip, source) in pairwise(stack):
        if source in free:
            free.discard(source)
            times = (nla.action_time(s, strip.frame_start) for s in (strip, under))
            branches.match_at(rewrites[source], next(times), rewrites[earlier], next(times))
    branches.match_starts(
        [rewrites[source] for source in rewrites if source in free], rewrites[reference]
    )
