"""The frames that a converted track gets keys on. `beyond` works them out."""

from dataclasses import dataclass, field

from ...arrays import Times
from ...curves.keys import Cycles
from ...model.problems import Note


@dataclass
class Extent:
    """The frames to put keys on, and what carries the motion beyond them."""

    start: float
    end: float
    cycles: Cycles | None = None
    linear_ends: bool = False
    beyond: Times | None = None  # frames outside, at which the result is to be measured too
    unrolled: bool = False  # the frames hold motion that the source's keys do not describe
    forced: bool = False  # the motion beyond is lost, and the user has accepted that
    notes: list[Note] = field(default_factory=list)
