"""Respells whole clips, so that a job's edits spoil no NLA blend, and long blends go short."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from math import degrees

from ...core.model.problems import Note
from ...core.model.rewrite import Rewrite
from ...core.model.track import Track, damage
from ...core.options import FixOptions
from ...core.planners import flips
from ...core.planners.blends import WOULD_SPOIL, Aligned, BlendFlip, Stack, align
from ...core.report.results import Finding
from ...core.steps import Steps
from ..pipeline import in_place, wording
from ..pipeline.plan import Plan, Request, TrackEdit
from ..pipeline.tracks import other_users
from ..scene import read
from ..scene.bindings import ActionIndex
from ..scene.read import TrackSource
from ..scene.rotators import Rotator
from .blends import Layered, Stacks, why_left

ALIGNED = Note("clip_aligned", "its keys got other values for the same poses, to blend well")


@dataclass
class _Group:
    """Rotators that play each other's clips, so that respelling one clip concerns them all."""

    rotators: dict[Stack, Rotator] = field(default_factory=dict)
    sources: dict[int, list[TrackSource]] = field(default_factory=lambda: defaultdict(list))


def keep_blends(plan: Plan, request: Request) -> Steps[None]:
    """For a plan whose edits in place may respell a clip. What would spoil a blend is taken out."""
    return Aligner(plan, request, Stacks(request.actions)).align()


class Aligner:
    """With the options of a `fix`, it also shortens the blends that those ask for."""

    def __init__(
        self, plan: Plan, request: Request, stacks: Stacks, fix: FixOptions | None = None
    ) -> None:
        self._plan, self._request, self._stacks, self._fix = plan, request, stacks, fix
        self._scope = set(request.rotators)
        edits = (edit for change in plan.accepted for edit in change.edits.values())
        self._edits = {_key(e.source): e for e in edits if e.in_place and e.track and e.rewrites}

    def align(self, long_ways: Iterable[Layered] = ()) -> Steps[None]:
        actions = self._request.actions
        edited = (user for edit in self._edits.values() for user in _users(actions, edit.source))
        groups = list(_groups(self._stacks, [*long_ways, *edited]))
        for done, group in enumerate(groups, start=1):
            if edits := self._edits_of(group):
                aligned = self._aligned(group, edits)
                self._report_left(group, edits, aligned)
                self._enter(group, edits, aligned)
            yield done / len(groups)

    def _edits_of(self, group: _Group) -> dict[int, TrackEdit]:
        """The plan's edit of each clip, or else an empty one. None at all if a key is broken."""
        edits = {}
        for number, users in group.sources.items():
            source = next((user for user in users if user.rotator in self._scope), users[0])
            edits[number] = self._edits.get(_key(source)) or TrackEdit(
                source, source.rotator.mode, source.read(self._request.actions, read.EVERYTHING)
            )
        return {} if damage([_before(edit) for edit in edits.values()]) else edits

    def _aligned(self, group: _Group, edits: dict[int, TrackEdit]) -> Aligned:
        """Where Fix names an action, others are respelled only if nothing else will do."""
        clips = {number: _before(edit) for number, edit in edits.items()}
        mended = {number: _after(edit) for number, edit in edits.items() if edit.rewrite}
        fixed = {number for number, edit in edits.items() if not self._may_respell(edit)}
        action, shortest = (self._fix.action, self._fix.shortest) if self._fix else (None, False)
        others = {n for n, e in edits.items() if action not in (None, e.source.clip.action.name)}

        def is_asked(flip: BlendFlip) -> bool:
            names = [clip.action.name for clip in self._stacks.clips_in(flip)]
            return bool(
                self._fix
                and group.rotators[flip.stack] in self._scope
                and action in (None, *names)
                and flips.within(*flip.frames, self._fix.frames)
            )

        stacks = list(group.rotators)
        aligned = align(stacks, clips, mended, fixed | others, is_asked, shortest)
        if others and (aligned.unmended or any(flip.obstacle for flip in aligned.left)):
            return align(stacks, clips, mended, fixed, is_asked, shortest)
        return aligned

    def _may_respell(self, edit: TrackEdit) -> bool:
        whole = replace(edit, rewrite=Rewrite(edit.mode, list(_before(edit).curves), 0, 0))
        return edit.source.rotator in self._scope and not in_place.obstacle_to(self._request, whole)

    def _report_left(self, group: _Group, edits: dict[int, TrackEdit], aligned: Aligned) -> None:
        for number in aligned.unmended:
            in_place.leave(self._plan, edits[number].source, WOULD_SPOIL)
        for flip in aligned.left:
            refusal = why_left(self._stacks.described(flip), flip.obstacle)
            refusal.action = self._stacks.clips_in(flip)[-1].action.name
            start, end = flip.frames
            state = f"as it was from frame {start:g}"
            finding = wording.left_alone(group.rotators[flip.stack], refusal, state)
            self._plan.findings.append(replace(finding, start=start, end=end))

    def _enter(self, group: _Group, edits: dict[int, TrackEdit], aligned: Aligned) -> None:
        """Make the plan's edits those that give the aligned clips."""
        changes = {}
        for number, edit in edits.items():
            before, after, rotator = _before(edit), aligned.clips[number], edit.source.rotator
            if number in aligned.unmended:
                self._drop(edit)
                edit.rewrite = None
            if any(flips.changed_curves(_after(edit), after)):
                edit.in_place, edit.rewrite = True, edit.rewrite or flips.as_rewrite(before, after)
                edit.rewrite.curves = flips.changed_curves(before, after)
                edit.rewrite.notes.append(ALIGNED)
            if edit.rewrite:
                changes[rotator] = self._plan.change_of(rotator)
                changes[rotator].edits[edit.source] = edit
        spans = [(m.start, m.end) for moved in aligned.changed.values() for m in moved]
        for change in changes.values():
            change.blend_frames += spans
        for finding in self._outcome(group, aligned) if changes else ():
            own = (c for c in changes.values() if c.rotator.obj.name == finding.object)
            next(own, next(iter(changes.values()))).findings.append(finding)

    def _drop(self, edit: TrackEdit) -> None:
        change = self._plan.changes[edit.source.rotator]
        del change.edits[edit.source]
        if not change.edits:
            del self._plan.changes[change.rotator]

    def _outcome(self, group: _Group, aligned: Aligned) -> Iterator[Finding]:
        """Which blends now go the short way, and which frames of the scene that changes."""
        for flip in aligned.shortened:
            note = Note("fixed", f"{self._stacks.named(flip)} now goes the short way", *flip.frames)
            yield wording.finding(group.rotators[flip.stack], None, note)
        for stack, moved in aligned.changed.items():
            for start, end, angle in moved:
                where = f"from frame {start:g} to {end:g} of the scene"
                message = f"its NLA blend changed by up to {degrees(angle):.3g}° {where}"
                note = Note("moved", message, start, end, change=degrees(angle))
                yield wording.finding(group.rotators[stack], None, note)


def _key(source: TrackSource) -> object:
    """The same for all who play these curves in this mode."""
    return source.clip, source.rotator.prefix, source.delta, source.mode


def _before(edit: TrackEdit) -> Track:
    assert edit.track
    return edit.track


def _after(edit: TrackEdit) -> Track:
    before = _before(edit)
    if not edit.rewrite:
        return before
    pairs = zip(before.curves, edit.rewrite.curves, strict=True)
    return replace(before, curves=[new or old for old, new in pairs])


def _groups(stacks: Stacks, starts: Iterable[Layered]) -> Iterator[_Group]:
    """The groups that these belong to. One that no NLA plays is in none."""
    seen: set[Layered] = set()
    for start in starts:
        group, waiting = _Group(), [start]
        while waiting:
            layered = waiting.pop()
            if layered not in seen:
                seen.add(layered)
                waiting += _join(stacks, group, layered)
        if group.sources:
            yield group


def _join(stacks: Stacks, group: _Group, layered: Layered) -> list[Layered]:
    """Add one rotator's stack to the group. Returns all who play any clip of it."""
    rotator, users = layered.rotator, []
    stack = stacks.of(rotator.obj)
    if stack is None:
        return []
    group.rotators[stack] = rotator
    playing = {strip.clip for strip in stack.strips()}
    for source in read.sources(stacks.actions, rotator):
        number = stacks.numbers[source.clip]
        is_plain = source.fcurves and source.modes == [rotator.mode]
        if source.delta == layered.delta and number in playing and is_plain:
            group.sources[number].append(source)
            users += _users(stacks.actions, source)
    return users


def _users(actions: ActionIndex, source: TrackSource) -> list[Layered]:
    """All who play this track in the same mode."""
    users = (source, *other_users(actions, source))
    return [Layered(s.rotator, s.delta) for s in users if s.rotator.mode == source.rotator.mode]
