"""What a proof watches, and in which plays."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

import numpy as np
from bpy.types import ID, Object, Scene

from ...core.arrays import Array, Indices, Times
from ...core.options.common import SceneLimits
from ...core.steps import Steps
from ..pipeline.draft import Draft
from ..scene.bindings import Binding

Measure = Literal["turn", "move", "value"]
Aspect = Literal[
    "own",  # its location, rotation and scale
    "world",  # where those, its parent and its constraints put it
    "values",  # any other property that a driver sets
    "shape",  # an object's geometry, or a rig's whole pose
]


class Part(NamedTuple):
    """One aspect of a data-block, or of a bone, that Blender evaluates by itself."""

    block: ID
    bone: str | None
    aspect: Aspect


class Subject(NamedTuple):
    """One number that must stay small: how far a part turned, moved or changed its value."""

    part: Part
    measure: Measure
    name: str
    size: float = 1.0  # of its rig for a move; of its range for a value

    def limit(self, limits: SceneLimits) -> float:
        if self.measure == "move":
            return limits.distance.in_units(self.size)
        return limits.turn * self.size

    def describe(self, amount: float) -> str:
        """Such as "hand.L would turn by 12°", without the "would"."""
        if self.measure == "turn":
            return f"turn by {np.degrees(amount):.3g}°"
        if self.measure == "move":
            return f"move by {amount:.3g} ({amount / self.size:.2%} of the rig)"
        return f"change by {amount:.3g}"


@dataclass(eq=False)
class Play:
    """One playing: a scene as it is saved, or with some objects each playing one clip alone."""

    times: Times
    scene: Scene | None = None
    solo: Mapping[Object, Binding] = field(default_factory=dict)
    sampled_from: int = 0  # how many frames it has, if it leaves some out

    def where(self, subject: Subject, index: int) -> str:
        """Such as 'in "Walk" at frame 12'."""
        block, frame = subject.part.block, f"at frame {self.times[index]:g}"
        if binding := self.solo.get(block) if isinstance(block, Object) else None:
            return f'in "{binding.clip.action.name}" {frame}'
        if self.solo:
            return f'in "{next(iter(self.solo.values())).clip.action.name}" {frame}'
        return f'in the scene "{self.scene.name}" {frame}' if self.scene else frame

    def chunks(self, size: int) -> Iterator[Indices]:
        count = len(self.times)
        return (np.arange(first, min(first + size, count)) for first in range(0, count, size))


class Stretch(NamedTuple):
    """A few frames in a row, which can be played again by themselves."""

    play: Play
    first: int
    size: int

    @property
    def frames(self) -> Indices:
        return np.arange(self.first, min(self.first + self.size, len(self.play.times)))


class Observer(Protocol):
    """Something that can tell how the file, as it stands, differs from how it was."""

    subjects: list[Subject]
    plays: list[Play]
    chunk: int  # frames in one step

    def record(self) -> Steps[None]:
        """Take in the file as it is before anything is written."""

    def look_at(self, draft: Draft) -> None:
        """From now on, compare with this draft, which has been written."""

    def deviations(self, play: Play, index: Indices) -> Array:
        """(frames, subjects): how far each differs on these of the play's frames."""

    def unsteadiness(self, play: Play, index: Indices) -> Array:
        """For each subject, how much it differs from itself on these frames."""

    def close(self) -> None: ...
