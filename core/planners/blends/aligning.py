"""Respells whole clips, so that every blend of one bone goes the way it should.

Each blend asks for one relation between the spellings of its two clips. The blends are taken in
turn, the sound ones first. Each is met by respelling one of its clips, together with all the clips
that earlier blends have tied to that one. The stacks are then played, and the result is kept only
if no frame has changed but those that were meant to.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import radians
from typing import NamedTuple

import numpy as np

from ...arrays import Mask, Values, length, runs
from ...curves.keys import respelled
from ...model.problems import Refusal
from ...model.track import Track
from ...rotation import euler, modes, quaternion
from ...rotation.modes import Mode, Respelling
from ..flips.repairing import SAME_VALUE, follows
from ..flips.spelling import alters, effort
from .finding import Blend, BlendFlip, Clips, Played
from .stack import REST, Stack

SAME_POSE = radians(0.01)
ROUNDING = 1e-4  # of a channel's value, once it has been respelled in float32
UNTOUCHED = 1e-5  # a value that is smoothed or fitted by more can move a pose by SAME_POSE

WOULD_SPOIL = Refusal(
    "nla",
    "the new keys would change how the NLA mixes this clip with the others",
    "Split the strip at the flip and make each half single-user, or bake the NLA into one action",
)
TIED = Refusal(
    "nla",
    "the clips cannot be respelled for this blend without changing another part of the mix",
    "Make the strip's action single-user and split it before the fade, or bake the NLA",
)
FIXED = Refusal(
    "nla",
    "neither clip can be respelled, being read-only, partly keyed or under a modifier",
    "Make the actions local and key all their rotation channels, or bake the NLA",
)


class Moved(NamedTuple):
    """Frames of the scene between which a blend plays other poses, as it is meant to."""

    start: float
    end: float
    angle: float  # the most, in radians


@dataclass
class Aligned:
    clips: dict[int, Track]  # those that have not changed are the same objects
    unmended: list[int] = field(default_factory=list)  # mending these would spoil a blend
    shortened: list[BlendFlip] = field(default_factory=list)
    left: list[BlendFlip] = field(default_factory=list)  # without an obstacle, it may be meant
    changed: dict[Stack, list[Moved]] = field(default_factory=dict)


class _Wish(NamedTuple):
    """The upper clip should get `step`, on top of whatever the lower one gets."""

    lower: int
    upper: int
    step: Respelling


def align(
    stacks: Sequence[Stack],
    clips: Clips,
    mended: Clips,
    read_only: Collection[int],
    is_asked: Callable[[BlendFlip], bool] = lambda flip: True,
    shortest: bool = False,
) -> Aligned:
    """Takes in the `mended` clips with every blend kept, then shortens those that are asked for.

    A long way that may be meant is shortened only with `shortest`.
    """
    first = state = _State(stacks, dict(clips), read_only)

    def mend(numbers: list[int]) -> bool:
        nonlocal state
        new = state.with_mended({number: mended[number] for number in numbers})
        state = new or state
        return new is not None

    def shorten(places: list[int]) -> bool:
        nonlocal state
        new = state.with_shortened(places)
        state = new or state
        return new is not None

    unmended = _failures(mend, list(mended))
    flips = {i: flip for i, flip in enumerate(state.flips()) if flip and is_asked(flip)}
    chosen = [i for i, flip in flips.items() if shortest or flip.certain]
    _failures(shorten, chosen)

    result = Aligned(state.clips, unmended)
    for i, (was, now) in enumerate(zip(first.flips(), state.flips(), strict=True)):
        if now and i in chosen:
            result.left.append(replace(now, obstacle=state.obstacle(now.blend)))
        elif now and i in flips and now.is_worth_a_word:
            result.left.append(now)
        elif not now and (flip := flips.get(i, was)):
            result.shortened.append(flip)
    for old, new in zip(first.played, state.played, strict=True):
        result.changed[old.stack] = list(_changed_blends(old, new))
    return result


def _changed_blends(old: Played, new: Played) -> Iterator[Moved]:
    frames, angles = old.stack.frames, quaternion.unit_distance(old.poses, new.poses)
    for first, last in runs((angles > SAME_POSE) & _blended(old)):
        start, end = frames[max(first - 1, 0)], frames[min(last + 1, len(frames) - 1)]
        yield Moved(float(start), float(end), float(angles[first : last + 1].max()))


def _failures(attempt: Callable[[list[int]], bool], items: list[int]) -> list[int]:
    """Tries all the items together, and one by one only if that fails."""
    if not items or attempt(items):
        return []
    return [item for item in items if len(items) == 1 or not attempt([item])]


class _State:
    """The clips in one spelling, and how the stacks play them."""

    def __init__(
        self, stacks: Sequence[Stack], clips: dict[int, Track], read_only: Collection[int]
    ) -> None:
        self.stacks, self.clips, self.read_only = stacks, clips, read_only
        self.played = [Played(stack, clips) for stack in stacks]
        self.blends = [blend for played in self.played for blend in played.blends]

    def flips(self) -> list[BlendFlip | None]:
        """For each blend, its flip if it goes the long way."""
        pairs = ((played.stack, blend) for played in self.played for blend in played.blends)
        return [BlendFlip(stack, blend) if blend.long_way else None for stack, blend in pairs]

    def with_mended(self, mended: Clips) -> "_State | None":
        new = _State(self.stacks, self.clips | dict(mended), self.read_only)
        pairs = sorted(zip(self.blends, new.blends, strict=True), key=lambda p: p[0].long_way)
        result = new._granting(_Wish(b.lower, b.upper, _restoring(a, b)[0]) for a, b in pairs)
        return result if self._is_kept_by(result) else None

    def with_shortened(self, places: list[int]) -> "_State | None":
        """A blend that is left the long way has the last say, as it may turn short by the way."""
        chosen = [self.blends[i] for i in places]
        others = [blend for blend in self.blends if blend not in chosen]
        wishes = [_as_it_is(blend) for blend in others if not blend.long_way]
        wishes += [_Wish(blend.lower, blend.upper, blend.step) for blend in chosen]
        wishes += [_as_it_is(blend) for blend in others if blend.long_way]
        result = self._granting(wishes)
        return result if self._is_kept_by(result) else None

    def obstacle(self, blend: Blend) -> Refusal:
        options = ((blend.upper, blend.step), (blend.lower, blend.step.inverse()))
        return TIED if any(self._can_take(*option) for option in options) else FIXED

    def _granting(self, wishes: Iterable[_Wish]) -> "_State":
        """Meets each wish that the ones before it leave room for."""
        size = len(next(iter(self.clips.values())).curves)
        given = dict.fromkeys([REST, *self.clips], Respelling(np.ones(size), np.zeros(size)))
        tied = {clip: {clip} for clip in given}
        for lower, upper, step in wishes:
            if tied[lower] is tied[upper]:
                continue
            missing = given[upper].inverse().then(step).then(given[lower])
            for group, move in ((tied[upper], missing), (tied[lower], missing.inverse())):
                moved = {clip: given[clip].then(move) for clip in group}
                if all(self._can_take(*item) for item in moved.items()):
                    given |= moved
                    break
            together = tied[lower] | tied[upper]
            tied |= dict.fromkeys(together, together)
        clips = {clip: _respelled(track, given[clip]) for clip, track in self.clips.items()}
        return _State(self.stacks, clips, self.read_only)

    def _can_take(self, clip: int, respelling: Respelling) -> bool:
        """Whether the clip, played alone, would keep its motion."""
        if not alters(respelling):
            return True
        if clip == REST or clip in self.read_only:
            return False
        track, mirrored = self.clips[clip], bool((respelling.sign < 0).any())
        stored = np.array(track.stored)
        unmoved = np.abs(euler.wrap(respelling.apply(stored) - stored)) < SAME_VALUE
        return all(
            follows(curve, mirrored) if curve else unmoved[channel]
            for channel, curve in enumerate(track.curves)
            if respelling.changes()[channel]
        )

    def _is_kept_by(self, new: "_State") -> bool:
        """Whether no blend has turned long, and only mended keys and shortened blends differ."""
        for old, now in zip(self.played, new.played, strict=True):
            meant = np.zeros(len(old.stack.frames), bool)
            for strip in old.strips:
                meant[strip.at] |= ~_same_pose(old.own[strip], now.own[strip], old.mode, UNTOUCHED)
            for before, after in zip(old.blends, now.blends, strict=True):
                if _is_reported(now.stack, after) and not _is_reported(old.stack, before):
                    return False
                if not after.long_way and (before.long_way or _restoring(before, after)[1]):
                    meant[before.at] = True
            if (_moved(old, now) & ~meant).any():
                return False
        return True


def _is_reported(stack: Stack, blend: Blend) -> bool:
    return blend.long_way and BlendFlip(stack, blend).is_worth_a_word


def _restoring(old: Blend, new: Blend) -> tuple[Respelling, bool]:
    """The step that makes a blend of mended clips go as it did, and whether a flip was inside it.

    Such a blend went one way before the flip and another after it. The shorter one is kept.
    """
    sound = _same_pose(old.below, new.below, old.mode)
    sound &= _same_pose(old.above, new.above, old.mode)
    if not sound.any():
        return new.step, True
    along = modes.nearest_respelling(old.below[sound], new.below[sound], old.mode)
    steps = modes.nearest_respelling(new.above[sound], along.apply(old.above[sound]), old.mode)
    best = np.argmin(effort(old.below[sound], old.above[sound], old.mode))
    step = Respelling(steps.sign[best], steps.offset[best])
    return step, bool(alters(step.inverse().then(steps)).any() or not sound.all())


def _as_it_is(blend: Blend) -> _Wish:
    size = blend.above.shape[1]
    return _Wish(blend.lower, blend.upper, Respelling(np.ones(size), np.zeros(size)))


def _same_pose(old: Values, new: Values, mode: Mode, within: float = ROUNDING) -> Mask:
    """Where the new values are the old ones, or a respelling of them."""
    miss = length(modes.nearest_respelling(old, new, mode).apply(old) - new)
    return np.asarray(miss < within)


def _moved(old: Played, new: Played) -> Mask:
    return np.asarray(quaternion.unit_distance(old.poses, new.poses) > SAME_POSE)


def _blended(played: Played) -> Mask:
    frames = np.zeros(len(played.stack.frames), bool)
    for blend in played.blends:
        frames[blend.at] = True
    return frames


def _respelled(track: Track, respelling: Respelling) -> Track:
    changes = respelling.changes()
    if not any(curve and change for curve, change in zip(track.curves, changes, strict=True)):
        return track
    curves = [
        replace(curve, keys=respelled(curve.keys, sign, offset)) if curve and change else curve
        for curve, change, sign, offset in zip(track.curves, changes, *respelling, strict=True)
    ]
    return replace(track, curves=curves)
