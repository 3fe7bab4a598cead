"""How a span was slerped, as the one number that its first key keeps in the record.

docs/editing.md lists the bits. They are a stored format: only ever add to them.
"""

from typing import Final

import numpy as np

from ..arrays import Array
from ..options import SlerpOptions

NOT_SLERPED = 0
_EASES: Final = ("CONSTANT", "IN", "OUT", "IN_OUT", "KEEP")
_SLERPED, _SQUAD, _LONG, _SUBFRAMES = 1, 2, 4, 8
_EASE_SHIFT, _TURNS_SHIFT, _TOLERANCE_SHIFT = 4, 8, 16


def style_of(options: SlerpOptions) -> int:
    """A partial blend is no slerp: after an edit it follows as any fitted curve does."""
    if options.amount < 1:
        return NOT_SLERPED
    return (
        _SLERPED
        | _SQUAD * (options.method == "SQUAD")
        | _LONG * (options.arc == "LONG")
        | _SUBFRAMES * bool(options.subframes)
        | _EASES.index(options.ease) << _EASE_SHIFT
        | int(options.turns) << _TURNS_SHIFT
        | int(np.float16(options.tolerance).view(np.uint16)) << _TOLERANCE_SHIFT
    )


def backwards(styles: Array) -> Array:
    """The same slerps played the other way: what eased in, eases out."""
    eases_in, eases_out = _EASES.index("IN"), _EASES.index("OUT")
    is_one_sided = np.isin(styles >> _EASE_SHIFT & 0xF, (eases_in, eases_out))
    return np.where(is_one_sided, styles ^ (eases_in ^ eases_out) << _EASE_SHIFT, styles)


def options_of(style: int) -> SlerpOptions | None:
    """None if the number stands for no options that this version has."""
    try:
        return SlerpOptions(
            method="SQUAD" if style & _SQUAD else "SLERP",
            arc="LONG" if style & _LONG else "SHORTEST",
            subframes=bool(style & _SUBFRAMES),
            ease=_EASES[style >> _EASE_SHIFT & 0xF],
            turns=style >> _TURNS_SHIFT & 0xFF,
            tolerance=float(np.uint16(style >> _TOLERANCE_SHIFT).view(np.float16)),
        )
    except (IndexError, ValueError):
        return None
