"""What is to be reduced."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ...arrays import Array, Times, Values
from ...model.track import Track
from ...rotation.modes import Mode
from .figure import Figure, Part


class Found(NamedTuple):
    """The keys of a finished search, from which a closer one can start."""

    time: Times  # where two pieces meet, there is a key for each
    value: Values  # (channels, keys)
    slope: Values


@dataclass(frozen=True, eq=False)
class Reducible:
    """The rotation, location or scale of one bone in one clip.

    A location or scale comes as an XYZ track, of which only the channel values are looked at.
    The errors in its `closer` are not angles, but shares of what it would be allowed.
    """

    track: Track
    mode: Mode  # that the new curves are for
    part: Part = "rotation"
    # Reduce the curves in place, only within these (N, 2) frames. None makes new curves.
    spans: Array | None = None
    figure: Figure | None = None  # without one, only the tolerance counts
    bone: int = 0
    size: float = 1.0  # of what a bone without length stands for, as an object does for its mesh
    # For a stretch cut out of longer curves: their slopes (2, channels) just outside it.
    outer_slopes: Array | None = None
    loops: bool = False  # for such a stretch: it is all that a Cycles modifier repeats
    # Filled in by reducing, for each stretch's range of keys. Pass the same dict again for a closer
    # fit: the keys then change only where they must, so that what passed before still does.
    found: dict[tuple[float, float], Found] = field(default_factory=dict)
