"""An object's NLA stack as data, and the channel values that it mixes, as Blender would."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ...arrays import Array, Indices, Mask, Times, Values
from ...rotation import modes, quaternion

REST = -1  # in place of a clip: the default values, which lie under the whole stack

BlendType = Literal["REPLACE", "COMBINE", "ADD", "SUBTRACT", "MULTIPLY"]
Combining = Literal["sum", "product", "quaternion"]  # what Combine does with a property


@dataclass(eq=False)
class Strip:
    """A clip, on those of the stack's frames on which it has any influence."""

    clip: int
    at: Indices
    time: Times  # the clip's own frames there
    influence: Array
    blend_type: BlendType = "REPLACE"


@dataclass(eq=False)
class Transition:
    """A fade from what one strip makes of the layers below to what the next one makes of them."""

    at: Indices
    share: Array
    before: "list[Strip | Transition]"
    after: "list[Strip | Transition]"


Layer = Strip | Transition


@dataclass(eq=False)
class Stack:
    frames: Times  # of the scene, in order
    layers: list[Layer]  # from the bottom up

    def strips(self) -> list[Strip]:
        return list(_strips_in(self.layers))

    def fading_frames(self) -> Times:
        """The frames on which any layer has only a part of its say, and those beside them."""
        fading = np.zeros(len(self.frames) + 2, bool)
        for layer in self.layers:
            at = layer.at[layer.influence < 1] if isinstance(layer, Strip) else layer.at
            fading[at] = fading[at + 1] = fading[at + 2] = True
        return self.frames[fading[1:-1]]


def _strips_in(layers: Sequence[Layer]) -> Iterator[Strip]:
    for layer in layers:
        if isinstance(layer, Strip):
            yield layer
        else:
            yield from _strips_in([*layer.before, *layer.after])


class Side(NamedTuple):
    """What is on one side of a fade, for each frame and channel."""

    values: Values
    clip: Indices


@dataclass
class Fade:
    """The frames on which one layer is mixed with what is under it, each with some weight."""

    at: Indices
    weight: Array
    lower: Side
    upper: Side
    mixes: Mask  # for each frame and channel, whether the layer has a curve there
    blend_type: BlendType  # any but Replace fades from the rest pose, whatever is under it


@dataclass
class Mix:
    """The result of the layers so far, for each frame and channel."""

    values: Values
    # The clip that has the most say, and the values as they would be if it had it all.
    leader: Indices
    leading: Values
    hides: Indices  # how many of the fades cannot be seen through the layers above them
    fades: list[Fade] = field(default_factory=list)

    def copy(self) -> "Mix":
        arrays = (self.values, self.leader, self.leading, self.hides)
        values, leader, leading, hides = (array.copy() for array in arrays)
        return Mix(values, leader, leading, hides, self.fades)

    def side(self, at: Indices) -> Side:
        return Side(self.leading[at], self.leader[at])


@dataclass
class Mixer:
    """Plays a stack for one property."""

    played: Mapping[Strip, Values]  # NaN in a channel without a curve; absent if all are
    default: Values
    combining: Combining

    @classmethod
    def of_rotation(cls, played: Mapping[Strip, Values], mode: modes.Mode) -> "Mixer":
        if mode == modes.AXIS_ANGLE:  # under the stack, Blender gives it no axis at all
            return cls(played, np.zeros(4), "sum")
        default = np.array(modes.rest(mode))
        return cls(played, default, "quaternion" if mode == modes.QUATERNION else "sum")

    def mix(self, stack: Stack, stored: Sequence[float]) -> Mix:
        """A channel that no clip has a curve for keeps its `stored` value."""
        keyed = np.zeros(len(self.default), bool)
        for strip in self.played:
            keyed |= self._keyed(strip)
        base = np.tile(np.where(keyed, self.default, stored), (len(stack.frames), 1))
        mix = Mix(base, np.full(base.shape, REST), base.copy(), np.zeros(base.shape, np.intp))
        self._add(stack.layers, mix)
        return mix

    def _keyed(self, strip: Strip) -> Mask:
        # Blender mixes a quaternion as a whole, with defaults for the channels that lack curves.
        return np.asarray(~np.isnan(self.played[strip][0]) | (self.combining == "quaternion"))

    def _add(self, layers: Sequence[Layer], mix: Mix) -> None:
        for layer in layers:
            if isinstance(layer, Transition):
                self._add_transition(layer, mix)
            elif layer in self.played:
                self._add_strip(layer, mix)

    def _add_transition(self, transition: Transition, mix: Mix) -> None:
        before, after, at = mix.copy(), mix.copy(), transition.at
        self._add(transition.before, before)
        self._add(transition.after, after)
        part = (transition.share > 0) & (transition.share < 1)
        lower, upper = before.side(at[part]), after.side(at[part])
        mixes = np.zeros(lower.clip.shape, bool)
        for strip in _strips_in([transition]):
            mixes |= strip in self.played and self._keyed(strip)
        mix.fades.append(Fade(at[part], transition.share[part], lower, upper, mixes, "REPLACE"))
        share = transition.share[:, None]
        mix.values[at] = before.values[at] * (1 - share) + after.values[at] * share
        mix.leader[at] = np.where(share < 0.5, before.leader[at], after.leader[at])
        mix.leading[at] = np.where(share < 0.5, before.leading[at], after.leading[at])
        mix.hides[at] = np.minimum(before.hides[at], after.hides[at])

    def _add_strip(self, strip: Strip, mix: Mix) -> None:
        at, weight, own = strip.at, strip.influence[:, None], self.played[strip]
        keyed = self._keyed(strip)
        own = np.where(np.isnan(own), self.default, own)
        replaces = strip.blend_type == "REPLACE"

        part = strip.influence < 1
        if part.any():
            lower = mix.side(at[part])
            if not replaces:
                lower.values[:], lower.clip[:] = self.default, REST
            upper = Side(
                np.where(keyed, own[part], lower.values), np.where(keyed, strip.clip, lower.clip)
            )
            mixes = np.broadcast_to(keyed, lower.clip.shape)
            mix.fades.append(Fade(at[part], weight[part, 0], lower, upper, mixes, strip.blend_type))

        def onto(values: Values) -> Values:
            return np.where(keyed, self._blend(values, own, weight, strip.blend_type), values)

        mix.values[at] = onto(mix.values[at])
        if replaces:
            leads = keyed & ((weight >= 0.5) | (mix.leader[at] == REST))
            mix.leader[at] = np.where(leads, strip.clip, mix.leader[at])
            mix.leading[at] = np.where(leads, own, mix.leading[at])
            mix.hides[at] = np.where(keyed & (weight >= 1), len(mix.fades), mix.hides[at])
        else:
            mix.leading[at] = onto(mix.leading[at])

    def _blend(self, lower: Values, own: Values, weight: Array, blend_type: BlendType) -> Values:
        if blend_type == "REPLACE":
            return lower + (own - lower) * weight
        if blend_type == "MULTIPLY":
            return lower + (lower * own - lower) * weight
        if blend_type != "COMBINE":
            return lower + own * (weight if blend_type == "ADD" else -weight)
        if self.combining == "quaternion":
            lower, own = (modes.as_quaternion(q, modes.QUATERNION) for q in (lower, own))
            return quaternion.multiply(lower, quaternion.power(own, weight[:, 0]))
        if self.combining == "product":
            return lower * np.sign(own) * np.abs(own) ** weight
        return lower + (own - self.default) * weight
