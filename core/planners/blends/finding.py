"""One bone's blends in one stack, and which of them go the long way."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import degrees, radians

import numpy as np

from ...arrays import Indices, Mask, Poses, Values, length
from ...model.problems import Refusal
from ...model.track import Track, TrackSet, damage
from ...rotation import modes
from ...rotation.modes import Mode, Respelling
from ..flips.spelling import alters, effort, shorter
from .stack import REST, BlendType, Fade, Mix, Mixer, Stack, Strip

Clips = Mapping[int, Track]  # one bone's tracks, all in one mode, by the stack's clip numbers

# A cross-fade is hardly ever meant to spin. But a limb that swings from 95° to -95° is meant to go
# through 0°, so the short way has to be clearly shorter. These are its share of the long way.
CERTAIN = 0.505  # 240° where 120° would do
UNCLEAR = 0.8  # 200° where 160° would do
NEAR_REST = radians(45)


@dataclass(eq=False)
class Blend:
    """A stretch of frames on which two clips are mixed, or one clip and the rest pose."""

    mode: Mode
    at: Indices
    lower: int
    upper: int
    below: Values
    above: Values
    blend_type: BlendType
    middle: int  # the frame of the blend on which the two count most alike
    fading: bool  # or else they are mixed at one weight throughout

    @cached_property
    def step(self) -> Respelling:
        """The respelling of the upper clip that shortens the way on every frame, if any does."""
        same = Respelling(np.ones(self.above.shape[1]), np.zeros(self.above.shape[1]))
        above, below = self.above[[self.middle]], self.below[[self.middle]]
        multiplies_poses = self.blend_type == "COMBINE" and self.mode == modes.QUATERNION
        if self.blend_type == "REPLACE" or multiplies_poses:
            step = shorter(above, below, self.mode)
        elif modes.is_euler(self.mode) and self.fading and self.blend_type != "MULTIPLY":
            # Angles that are added keep their pose through whole turns only.
            step = Respelling(np.ones_like(above), modes.whole_turns(above, below, self.mode))
        else:
            return same
        if not alters(step)[0]:
            return same
        step = Respelling(step.sign[0], step.offset[0])
        now, then = (effort(self.below, v, self.mode) for v in (self.above, step.apply(self.above)))
        return step if (then < now).all() else same

    @property
    def long_way(self) -> bool:
        return bool(alters(self.step))

    def ways(self) -> tuple[float, float]:
        """How far the blend turns as it is and the short way, in radians."""
        above, below = self.above[[self.middle]], self.below[[self.middle]]
        long, short = (effort(below, v, self.mode) for v in (above, self.step.apply(above)))
        return float(long[0]), float(short[0])


class Played:
    """What a stack makes of one bone's clips."""

    def __init__(self, stack: Stack, clips: Clips) -> None:
        first = next(iter(clips.values()))
        self.stack, self.mode = stack, first.mode
        self.strips = [strip for strip in stack.strips() if strip.clip in clips]
        self.own = _values(self.strips, clips)
        keyed = {clip: [curve is not None for curve in t.curves] for clip, t in clips.items()}
        played = {s: np.where(keyed[s.clip], own, np.nan) for s, own in self.own.items()}
        self._mix = Mixer.of_rotation(played, self.mode).mix(stack, first.stored)

    @cached_property
    def poses(self) -> Poses:
        return modes.as_quaternion(self._mix.values, self.mode)

    @cached_property
    def blends(self) -> list[Blend]:
        """They depend on which channels are keyed, not on values: respelling keeps their order."""
        fades = enumerate(self._mix.fades)
        return [b for i, fade in fades for b in _blends(fade, _seen(self._mix, i), self.mode)]


def _values(strips: list[Strip], clips: Clips) -> dict[Strip, Values]:
    if not strips:
        return {}
    place = {clip: i for i, clip in enumerate(clips)}
    counts = [len(strip.time) for strip in strips]
    track = np.repeat([place[strip.clip] for strip in strips], counts)
    time = np.concatenate([strip.time for strip in strips])
    values = np.nan_to_num(TrackSet(list(clips.values())).values(track, time))
    return dict(zip(strips, np.split(values, np.cumsum(counts)[:-1]), strict=True))


def _seen(mix: Mix, index: int) -> Mask:
    """The frames and channels in which a fade mixes two things, and nothing covers it."""
    fade = mix.fades[index]
    return np.asarray(fade.mixes & (mix.hides[fade.at] <= index))


def _blends(fade: Fade, seen: Mask, mode: Mode) -> Iterator[Blend]:
    """Cuts a fade wherever it pauses, or another clip comes to lie under it."""
    for channel in _telling_channels(fade, seen):
        rows = np.flatnonzero(seen[:, channel])
        pairs = np.column_stack([fade.lower.clip[rows, channel], fade.upper.clip[rows, channel]])
        cuts = (np.diff(fade.at[rows]) > 1) | np.diff(pairs, axis=0).any(axis=1)
        for part in np.split(rows, np.flatnonzero(cuts) + 1):
            lower, upper = fade.lower.clip[part[0]], fade.upper.clip[part[0]]
            own = seen[part[0]] & (lower == lower[channel]) & (upper == upper[channel])
            if own[:channel].any():
                continue
            below, weight = fade.lower.values[part], fade.weight[part]
            evenness = np.abs(weight - 0.5) + 1e-9 * np.abs(np.arange(len(part)) - len(part) / 2)
            yield Blend(
                mode,
                fade.at[part],
                int(lower[channel]),
                int(upper[channel]),
                below,
                np.where(own, fade.upper.values[part], below),
                fade.blend_type,
                int(np.argmin(evenness)),
                len(part) == 1 or bool(np.ptp(weight) > 0),
            )


def _telling_channels(fade: Fade, seen: Mask) -> list[int]:
    """One channel will do for all, unless partly keyed clips give them different stories."""
    stories = np.concatenate([seen, fade.lower.clip, fade.upper.clip])
    alike = (stories == stories[:, :1]).all()
    return [c for c in range(1 if alike else seen.shape[1]) if seen[:, c].any()]


@dataclass(frozen=True, eq=False)
class BlendFlip:
    """A blend that goes the long way."""

    stack: Stack
    blend: Blend
    obstacle: Refusal | None = None  # why the clips cannot be aligned

    @property
    def frames(self) -> tuple[float, float]:
        """In the scene, with the frames on which a fade begins and ends."""
        first, last, frames = self.blend.at[0], self.blend.at[-1], self.stack.frames
        if self.blend.fading:
            first, last = max(first - 1, 0), min(last + 1, len(frames) - 1)
        return float(frames[first]), float(frames[last])

    @property
    def certain(self) -> bool:
        blend = self.blend
        if not blend.fading and blend.lower == REST and blend.mode != modes.QUATERNION:
            return False  # half of a clip that turns 300° is meant to turn 150°
        long, short = blend.ways()
        return short <= CERTAIN * long

    @property
    def is_worth_a_word(self) -> bool:
        long, short = self.blend.ways()
        return self.blend.mode == modes.QUATERNION or short <= UNCLEAR * long

    @property
    def what_happens(self) -> str:
        blend = self.blend
        swaps = (blend.step.sign < 0).any()
        if swaps and modes.is_euler(blend.mode):
            return "tumbles from one Euler solution to the other"
        if swaps and blend.mode == modes.AXIS_ANGLE and blend.lower != REST:
            return "reverses its axis"
        long, short = map(degrees, blend.ways())
        return f"goes {long:.0f}° round where {short:.0f}° would do"


def find(stack: Stack, clips: Clips, shortest: bool = False) -> list[BlendFlip]:
    """With `shortest`, a way that is only a little longer counts too."""
    if not _may_flip(clips) or damage(list(clips.values())):
        return []
    flips = (BlendFlip(stack, blend) for blend in Played(stack, clips).blends if blend.long_way)
    return [flip for flip in flips if shortest or flip.is_worth_a_word]


def _may_flip(clips: Clips) -> bool:
    """A quick test, on the keys alone: clips that stay near the rest pose blend well."""
    for track in clips.values():
        if track.mode == modes.AXIS_ANGLE or not all(curve.is_plain for curve in track.keyed):
            return True
        heights = [curve.keys["co"][:, 1] for curve in track.keyed]
        if modes.is_euler(track.mode):
            near = all(np.abs(height).max() < NEAR_REST for height in heights)
        else:
            real, *others = track.curves
            spread = length(
                np.array([np.abs(c.keys["co"][:, 1]).max() if c else 0 for c in others])
            )
            near = bool((real.keys["co"][:, 1].min() if real else 1) > 1.5 * spread)
        if not near:
            return True
    return False
