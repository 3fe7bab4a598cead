"""Finds keys that spell their pose so that the curves go the long way, and respells them.

    search      which of many tracks are worth a closer look
    spelling    which spelling of a pose makes the shorter way to it
    gaps        in one track, the gaps between keys that another spelling would shorten
    added       how the keys that Respin added are seen through
    intent      which of those gaps are accidents, and which may be meant
    describing  what the animator is told
    repairing   the new keys, and what can stand in their way

docs/checking.md sets out the rule that tells a flip from a deliberate turn.
"""

from .describing import Flip, describe, find
from .gaps import Gaps, gaps_of
from .repairing import mendable, repair
from .search import flipped, near_zero, suspects

__all__ = [
    "Flip",
    "Gaps",
    "describe",
    "find",
    "flipped",
    "gaps_of",
    "mendable",
    "near_zero",
    "repair",
    "suspects",
]


class Flips:
    """The former interface, until its callers have switched."""

    def __init__(self, track):
        self.gaps = gaps_of(track)

    def found(self, shortest=False):
        return describe(self.gaps, shortest)

    def mendable(self, shortest, frames):
        return mendable(self.gaps, shortest, frames)

    def repair(self, shortest, frames):
        from ...model.problems import Note
        from .repairing import as_rewrite

        chosen = self.mendable(shortest, frames)
        rewrite = as_rewrite(self.gaps.track, repair(self.gaps, chosen))
        time = self.gaps.time
        rewrite.notes.append(Note("fixed", "mended", time[:-1][chosen][0], time[1:][chosen][-1]))
        return rewrite
