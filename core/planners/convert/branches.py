"""Puts the clips of one bone on matching signs and solutions, so that blends go the short way."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...curves.keys import Curve, respelled
from ...model.rewrite import Rewrite
from ...model.track import Track, TrackSet
from ...rotation import modes


def _values_at(rewrite: Rewrite, time: float | None) -> Array:
    curves = [curve for curve in rewrite.curves if curve]
    if time is None:
        return np.array([curve.keys["co"][0, 1] for curve in curves], np.float64)
    track = Track(rewrite.mode, [Curve(curve.keys) for curve in curves], modes.rest(rewrite.mode))
    return TrackSet([track]).values(0, np.array([time]))[0]


def _respell(rewrite: Rewrite, sign: Array, offset: Array) -> None:
    for curve, *change in zip(rewrite.curves, sign, offset, strict=True):
        if curve:
            curve.keys = respelled(curve.keys, *change)


def match_at(rewrite: Rewrite, time: float, reference: Rewrite, reference_time: float) -> None:
    """Respell `rewrite` to lie nearest to `reference` at the moment when the two are blended."""
    values, wanted = _values_at(rewrite, time), _values_at(reference, reference_time)
    _respell(rewrite, *modes.nearest_respelling(values, wanted, rewrite.mode))


def match_starts(rewrites: Sequence[Rewrite], reference: Rewrite) -> None:
    """Respell clips to start nearest to where `reference` starts."""
    if rewrites:
        values = np.array([_values_at(rewrite, None) for rewrite in rewrites])
        change = modes.nearest_respelling(values, _values_at(reference, None), reference.mode)
        for i in np.flatnonzero(change.changes().any(axis=1)).tolist():
            _respell(rewrites[i], change.sign[i], change.offset[i])
