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

from .describing import Flip, describe, find, mended
from .gaps import Gaps, gaps_of
from .repairing import as_rewrite, changed_curves, mendable, repair, within
from .search import flipped, near_zero, suspects

__all__ = [
    "Flip",
    "Gaps",
    "as_rewrite",
    "changed_curves",
    "describe",
    "find",
    "flipped",
    "gaps_of",
    "mendable",
    "mended",
    "near_zero",
    "repair",
    "suspects",
    "within",
]
