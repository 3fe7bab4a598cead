"""Makes the record of a track that a job has written."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, Times
from ..curves import keys as k
from ..curves import splice
from ..curves.keys import Curve, Keys
from ..model.track import Track
from .ownership import with_their_handles

_MANUAL_TYPES = (bytes([k.FREE]), bytes([k.ALIGNED]))


def is_fitted(keys: Keys) -> bool:
    """Whether the curve has anything that should follow an edit."""
    # Most curves of a rig have nothing, which their bytes show faster than numpy can.
    if "type" in keys and k.GENERATED in keys["type"].tobytes() and k.is_added(keys).any():
        return True
    if "roles" in keys and (k.column(keys, "slerp").any() or k.has_role(keys, k.COVERED).any()):
        return True
    types = b"".join(keys[name].tobytes() for name in k.HANDLE_TYPES if name in keys)
    return any(kind in types for kind in _MANUAL_TYPES) and bool(k.fitted_handles(keys).any())


def as_left(curve: Curve | None) -> Keys | None:
    """What to remember of a channel that a job has not written: an edit may be waiting there."""
    if curve is None:
        return None
    return curve.recorded or (
        curve.keys if "roles" in curve.keys else with_their_handles(curve.keys)
    )


def with_parked(keys: Keys, parked: Keys | None) -> Keys:
    if parked is None:
        return keys
    return k.merged([keys, parked | {"roles": k.column(parked, "roles") | np.uint8(k.PARKED)}])


def inherit(curves: Sequence[Keys], source: Track) -> list[Keys]:
    """New curves, which share their frames, with what `source` knew about each span.

    That is whether the span is a slerp, and whether it was Linear before any fitting.
    """
    old = [curve.keys for curve in source.keyed]
    straight = any(k.LINEAR in keys["interpolation"].tobytes() for keys in old)
    if not straight and not any("roles" in keys for keys in old):
        return list(curves)
    own = np.flatnonzero(~k.is_added(curves[0]))
    time = k.times(curves[0])[own]
    roles = np.zeros(len(curves[0]["co"]), np.uint8)
    slerp = np.zeros(len(roles), np.uint32)
    for keys in old:
        was_straight, styles = _spans_of(keys, time)
        roles[own[:-1][was_straight]] = k.STRAIGHT
        slerp[own[:-1]] = np.maximum(slerp[own[:-1]], styles)
    is_bare = np.r_[~k.is_added(curves[0])[1:], True]
    roles[is_bare & (curves[0]["interpolation"] != k.BEZIER)] = 0
    return [keys | {"roles": roles, "slerp": slerp} for keys in curves]


def _spans_of(keys: Keys, time: Times) -> tuple[Array, Array]:
    """For the spans between these times: which were just so in `keys` and straight; their slerp."""
    own = k.take(keys, ~k.is_added(keys))
    index, found = splice.find(own, time)
    same = found[:-1] & found[1:] & (np.diff(index) == 1)
    straight, styles = np.zeros(len(same), bool), np.zeros(len(same), np.uint32)
    opening = k.take(own, index[:-1][same])
    straight[same] = (opening["interpolation"] == k.LINEAR) | k.has_role(opening, k.STRAIGHT)
    styles[same] = k.column(opening, "slerp")
    return straight, styles
