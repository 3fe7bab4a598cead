"""Says of every key and handle whether it is Respin's or the animator's, and changes no motion."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Times
from ..curves import keys as k
from ..curves.keys import Curve, Keys
from ..model.track import Track
from . import stamps
from .edits import Edits


def recognised(track: Track, edits: Sequence[Edits | None]) -> Track:
    """The track with touched keys unmarked, and the columns "roles" and "slerp" filled in.

    Its curves have all of Blender's columns, and their `recorded` keys if there are any.
    `edits` are those that `edits_of_track` finds.
    """
    reposed = np.concatenate(
        [
            k.times(keys)[stamps.has_new_value(keys) & ~stamps.has_new_time(keys)]
            for keys in (curve.keys for curve in track.keyed if not curve.recorded)
        ]
        or [np.empty(0)]
    )
    curves = [
        curve and replace(curve, keys=_recognised(curve, found, reposed), parked=_parked(curve))
        for curve, found in zip(track.curves, edits, strict=True)
    ]
    return replace(track, curves=curves)


def _recognised(curve: Curve, edits: Edits | None, reposed: Times) -> Keys:
    if edits:
        return _as_edited(curve.keys, edits)
    if curve.recorded:
        written = ~k.has_role(curve.recorded, k.PARKED)
        return curve.keys | {name: curve.recorded[name][written] for name in k.REMEMBERED}
    return _without_record(curve.keys, reposed)


def _parked(curve: Curve) -> Keys | None:
    if curve.recorded and (parked := k.has_role(curve.recorded, k.PARKED)).any():
        return k.take(curve.recorded, parked)
    return None


def _as_edited(keys: Keys, edits: Edits) -> Keys:
    judged = k.take(edits.keys, ~edits.unparked)
    marks = ("type", "back", *stamps.STAMPED_COLUMNS, *k.REMEMBERED)
    return keys | {name: judged[name] for name in marks}


def with_their_handles(keys: Keys) -> Keys:
    """The keys of a curve that Respin has never fitted: whatever is set on it is the animator's."""
    left, right = (k.column(keys, name) != k.AUTO_CLAMPED for name in k.HANDLE_TYPES)
    return keys | {"roles": (left * k.THEIR_LEFT + right * k.THEIR_RIGHT).astype(np.uint8)}


def _without_record(keys: Keys, reposed: Times) -> Keys:
    """Goes by the stamps alone. In doubt a key is the animator's, since that cannot lose it."""
    keys = with_their_handles(k.complete(keys))
    touched = stamps.has_new_value(keys) | stamps.has_moved_alone(keys)
    k.unmark(keys, touched | (k.is_added(keys) & np.isin(k.times(keys), reposed)))
    # No fit leaves the handles around an added key as they were.
    added = k.is_added(keys)
    fitted = added | np.r_[added[1:], False] | np.r_[False, added[:-1]]
    keys["roles"][fitted] = 0
    return keys
