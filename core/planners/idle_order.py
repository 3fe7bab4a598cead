"""Whether Euler keys can be read without knowing the order that they were made in."""

import numpy as np

from ..curves.keys import POINTS, column
from ..model.track import Track

UNTURNED = 1e-4  # radians
ORDER_UNKNOWN = "Blender does not store their order, so set Keyed As to convert them"


def order_matters(track: Track) -> bool:
    """Turns about a single axis are the same in every order."""
    turning = 0
    for curve, held in zip(track.curves, track.stored, strict=True):
        values = [column(curve.keys, name)[:, 1] for name in POINTS] if curve else [held]
        turning += bool(curve and curve.effects) or bool(np.abs(values).max() > UNTURNED)
    return turning > 1
