"""Which added keys the animator has touched.

An added key stays Respin's while it is left alone, or is moved, scaled or pasted along with the
animator's keys. Anything else that happens to it is meant, and makes it the animator's.
"""

from itertools import pairwise

import numpy as np

from ..arrays import Array, Indices, Mask
from ..curves import keys as k
from ..curves.keys import Keys
from . import stamps
from .pairing import NEW

SNAPPED = 1.0  # frames by which snapping can take a key off the line through two others


def _enclosing(own: Mask) -> tuple[Indices, Indices]:
    """For each key, the animator's key before it and the one after; at an end, the nearest."""
    index = np.flatnonzero(own) if own.any() else np.array([0, len(own) - 1])
    after = np.searchsorted(index, np.arange(len(own)))
    return index[np.maximum(after - 1, 0)], index[np.minimum(after, len(index) - 1)]


def judge_added(keys: Keys, old: Keys, row: Indices, new_handles: Mask) -> tuple[Mask, Mask]:
    """Which added keys were touched, and which were brought to their place with a whole span."""
    added, known = k.is_added(keys), row != NEW
    now, then = keys["co"].astype(np.float64), old["co"][row].astype(np.float64)
    changed = (now != then) & known[:, None]
    styled = ("interpolation", *k.HANDLE_TYPES)
    is_left = known & ~(changed | new_handles).any(axis=1)
    if is_left[added].all() and all((keys[n] == old[n][row])[added].all() for n in styled):
        return np.zeros(len(row), bool), np.zeros(len(row), bool)
    before, after = _enclosing(~added)

    def beside(flag: Mask) -> Mask:
        return np.asarray((flag & ~added)[before] | (flag & ~added)[after])

    carried = np.ones(len(row), bool)
    whole = bool((now[added, 0] % 1 == 0).all())
    for axis, slack in enumerate((SNAPPED if whole else 0.01, 0.0)):
        along = _went_along(now[:, axis], then[:, axis], known, before, after, slack)
        carried &= ~changed[:, axis] | (along & changed[~added, axis].any())

    # A setting that was given to all the selected keys is not aimed at the added ones.
    restyled = np.zeros(len(row), bool)
    for name in styled:
        differs = known & (keys[name] != old[name][row])
        alike = (keys[name] == keys[name][before]) | (keys[name] == keys[name][after])
        widely = beside(differs) | ((differs & added).sum() > 1)
        carried &= ~differs | (alike & widely)
        restyled |= differs & (name != "interpolation")
    carried &= restyled | ~new_handles.any(axis=1)

    arrived = beside(~known | changed.any(axis=1)) & (before != after)
    is_in_company = (~known | changed.any(axis=1))[~added].any() & (before != after)
    pasted = ~stamps.is_stamped(keys) | (is_in_company & ~stamps.has_new_value(keys))
    in_place = ~known[before] | (row[before] < row)
    in_place &= ~known[after] | (row < row[after])
    # Keys that were moved as a block past others still go with the keys that they came with.
    displaced = changed[:, 0] & arrived & (~in_place | ~(known[before] | known[after]))
    touched = added & np.where(known, ~carried & ~(displaced & pasted), ~pasted)
    return touched, added & ~touched & ((~known & arrived) | displaced | restyled)


def _went_along(
    now: Array, then: Array, known: Mask, before: Indices, after: Indices, slack: float
) -> Mask:
    """Whether each key's frame, or value, was shifted or scaled together with others.

    It was if it changed as much as one of the animator's keys beside it. It also was if the line
    from old to new numbers through two other keys leads to it: those two, or two neighbours.
    """
    rounding = 1e-6 * (1 + np.abs(now).max())
    shift, every = now - then, np.arange(len(now))
    along = np.zeros(len(now), bool)
    for own in (before, after):
        along |= known[own] & (own != every) & (np.abs(shift - shift[own]) <= rounding)
    index = np.flatnonzero(known)
    if not len(index):
        return along
    place = np.searchsorted(index, every)
    near = [index[np.clip(place + step, 0, len(index) - 1)] for step in (-2, -1, 1, 2)]
    for a, b in ((before, after), *pairwise(near)):
        run = then[b] - then[a]
        usable = known[a] & known[b] & (a != every) & (b != every) & (np.abs(run) > rounding)
        share = (then - then[a]) / np.where(usable, run, 1)
        miss = np.abs(shift - shift[a] - share * (shift[b] - shift[a]))
        leverage = np.abs(share) + np.abs(1 - share)
        scaled = np.abs(shift[b] - shift[a]) > rounding
        if a is not before:  # one moved neighbour and one that stayed are no sign of a scale
            scaled &= (shift[a] != 0) & (shift[b] != 0)
        along |= usable & (miss <= rounding * leverage + slack * scaled * (1 + leverage) / 2)
    return along
