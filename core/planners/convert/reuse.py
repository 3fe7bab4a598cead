"""When Euler curves mean the same in another order, and so need no converting."""

from collections.abc import Sequence

import numpy as np

from ...curves.keys import POINTS, Curve, column
from ...model.track import Track
from ...rotation import modes


def same_turns(order: str, other: str, used: Sequence[bool]) -> bool:
    """Whether two Euler orders agree when only the `used` axes are ever turned about."""
    if not (modes.is_euler(order) and modes.is_euler(other)):
        return False
    one, two = ([axis for axis in name if used["XYZ".index(axis)]] for name in (order, other))
    return one == two


def used_channels(track: Track) -> list[bool]:
    """Which channels are ever other than zero."""

    def used(curve: Curve) -> bool:
        points = (column(curve.keys, name) for name in POINTS)
        return bool(curve.effects) or any(np.abs(p[:, 1]).max() > 1e-6 for p in points)

    pairs = zip(track.curves, track.stored, strict=True)
    return [used(curve) if curve else abs(stored) > 1e-6 for curve, stored in pairs]


def carries(track: Track, mode: str) -> bool:
    """Whether the track's own curves play the same in `mode`, as a one-axis Euler move does."""
    if not (modes.is_euler(track.mode) and modes.is_euler(mode)):
        return False
    used = used_channels(track)
    if None in track.curves:  # the stored pose is converted too, and must come out the same
        used = [u or abs(value) > 1e-6 for u, value in zip(used, track.stored, strict=True)]
    return same_turns(track.mode, mode, used)
