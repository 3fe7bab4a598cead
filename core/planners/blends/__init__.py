"""Cross-fades between clips: finds those that go the long way, and keeps the others as they are.

The NLA mixes channel values, not poses. Two clips that are each sound can therefore spin when one
fades into the other, and respelling one clip changes every blend that it is in.

    stack     an NLA stack as data, and the values that it mixes
    finding   one bone's blends, and which of them go the long way
    aligning  which whole clips to respell, so that every blend goes the way it should
"""

from .aligning import WOULD_SPOIL, Aligned, align
from .finding import BlendFlip, Clips, find
from .stack import REST, Stack

__all__ = ["REST", "WOULD_SPOIL", "Aligned", "BlendFlip", "Clips", "Stack", "align", "find"]
