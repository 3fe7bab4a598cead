"""Finds the stretches of a curve that have been turned round in time.

Some keys of today are surely certain keys of the record: an added key by its stamp, and one of the
animator's by a value or by handles that no other has. Where those come in the opposite order, the
stretch is reversed. It is then widened over the keys that could not be told apart.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices, Mask, Times, runs
from ..curves import keys as k
from ..curves.keys import Keys
from . import stamps
from .finding import are_same
from .pairing import NEW, anchors_of


class Reversal(NamedTuple):
    """The frames of keys that went along. The first and the last are the animator's."""

    was: Times  # ascending
    now: Times  # descending

    def due(self, time: Times) -> Times:
        """Where these recorded frames have gone, or would have if they had been selected."""
        inside = np.clip(time, self.was[0], self.was[-1])
        factor = (self.now[-1] - self.now[0]) / (self.was[-1] - self.was[0])
        return np.interp(inside, self.was, self.now) + factor * (time - inside)


def find(keys: Keys, old: Keys) -> list[Reversal]:
    """`old` is the record. The stretches are in its order, and do not overlap."""
    if (~np.isin(k.values(old), k.values(keys))).all() or _is_in_order(keys, old):
        return []
    if (stamps.has_new_value(keys) & ~stamps.has_new_time(keys)).any() and np.array_equal(
        k.times(keys), k.times(old)
    ):
        return []  # values that are scaled by -1 can look like a reversal
    if whole := _whole(keys, old):
        return [whole]
    key_of = _sure_keys(keys, old)
    # Handles can be alike by chance, as at the ends of a loop, so they are the last resort.
    _, value, count = np.unique(k.values(old), return_inverse=True, return_counts=True)
    certain = np.where(k.is_added(old) | (count[value] == 1), key_of, NEW)
    found: list[Reversal] = []
    for clues in (certain, key_of):
        for rows in [] if found else _descending(keys, old, clues):
            run = Reversal(k.times(old)[rows], k.times(keys)[clues[rows]])
            stretch = _widened(run, keys, old, certain)
            if stretch and (not found or found[-1].was[-1] < stretch.was[0]):
                found.append(stretch)
    return found


def _whole(keys: Keys, old: Keys) -> Reversal | None:
    """If all the animator's keys come the other way round, repeated poses need no telling apart."""
    now, then = (each["co"][~k.is_added(each)].astype(np.float64) for each in (keys, old))
    if len(now) != len(then) or len(now) < 2 or np.allclose(now[:, 1], then[:, 1], 0, 1e-6):
        return None
    whole = Reversal(then[:, 0], now[::-1, 0])
    evenly = np.interp(whole.was, whole.was[[0, -1]], whole.now[[0, -1]])
    is_scaled = (np.abs(whole.now - evenly) <= 1).all()
    return whole if is_scaled and np.allclose(now[::-1, 1], then[:, 1], 0, 1e-6) else None


def shared(keys: Keys, old: Keys, others: Sequence[Reversal]) -> list[Reversal]:
    """Those of another channel that fit this one, whose keys may read the same both ways."""
    found = []
    for other in others:
        time = k.times(old)
        rows = np.flatnonzero(anchors_of(old) & (time >= other.was[0]) & (time <= other.was[-1]))
        due = other.due(time[rows])
        key = nearest(k.times(keys), due)
        now = k.times(keys)[key]
        if len(rows) < 2 or (np.abs(now - due) >= 1).any() or now[0] <= now[-1]:
            continue
        kept_value = are_same(keys["co"][key, 1], old["co"][rows, 1])
        is_merged = ~np.isin(k.values(keys)[key], k.values(old))
        # If the same frames have keys as before, only the selection shows that they took part.
        took_part = ~np.isin(now, time[rows]) | k.column(keys, "select_control_point")[key]
        if kept_value.mean() >= 0.5 and (kept_value | is_merged).all() and took_part.any():
            found.append(Reversal(time[rows], now))
    return found


def out_of_order(keys: Keys, old: Keys) -> Times:
    """The frames of the keys that have been reversed together, in a stretch or not."""
    key_of, time = _sure_keys(keys, old), k.times(keys)
    frames = [
        time[key_of[rows]]
        for rows in _descending(keys, old, key_of)
        if (time[key_of[rows]] != k.times(old)[rows]).sum() > 1
    ]
    return np.concatenate([np.empty(0), *frames])


def nearest(time: Times, wanted: Times) -> Indices:
    """For each wanted time, the index of the nearest of the ascending ones."""
    return np.searchsorted((time[:-1] + time[1:]) / 2, wanted)


def _is_in_order(keys: Keys, old: Keys) -> bool:
    """The quick answer for most edits: no more than one key is new, in place or in handles."""
    old = k.take(old, ~k.has_role(old, k.PARKED))
    if len(keys["co"]) != len(old["co"]):
        return False
    differs = (keys["co"] != old["co"]).any(axis=1)
    manual = ~k.is_automatic(k.sides(keys, k.HANDLE_TYPES))
    apart = np.abs(k.handle_offsets(keys) - k.handle_offsets(old)).max(axis=2) > 1e-4
    return bool((differs | (manual & apart).any(axis=1)).sum() < 2)


def _sure_keys(keys: Keys, old: Keys) -> Indices:
    """For each row of the record, the key that it surely is, or NEW.

    Added keys that have not moved are left out, since they say nothing about the others.
    """
    key_of = np.full(len(old["co"]), NEW)

    def pair(rows: Mask, then: Array, among: Mask, now: Array) -> None:
        among = among & ~np.isin(np.arange(len(among)), key_of)
        theirs = _by_sign(now, among)
        for sign, row in _by_sign(then, rows & (key_of == NEW)).items():
            key_of[row] = theirs.get(sign, NEW)

    was_added, is_added = k.is_added(old), k.is_added(keys)
    pair(
        was_added,
        stamps.due(old)[:, None],
        stamps.has_new_time(keys),
        stamps.carried(keys)[:, None],
    )
    pair(~was_added, old["co"][:, 1:], ~is_added, keys["co"][:, 1:])
    was_shaped = ~was_added & ~k.is_automatic(k.sides(old, k.HANDLE_TYPES)).any(axis=1)
    if (was_shaped & (key_of == NEW)).any():
        for sides in ([0, 1], [1, 0]):  # the Dope Sheet leaves handles on their side
            pair(was_shaped, _shapes(old, [0, 1]), ~is_added, _shapes(keys, sides))
    return key_of


def _by_sign(signs: Array, among: Mask) -> dict[tuple[float, ...], int]:
    """The index of each of these rows that is like no other."""
    rows = list(map(tuple, signs[among].tolist()))
    count = Counter(rows)
    index = np.flatnonzero(among).tolist()
    return {sign: i for sign, i in zip(rows, index, strict=True) if count[sign] == 1}


def _shapes(keys: Keys, sides: list[int]) -> Array:
    """What a scale in time leaves of each key: its value, its handles' heights and proportion."""
    offsets = k.handle_offsets(keys)[:, sides]
    reach = np.abs(offsets[..., 0]) + 1e-6
    return np.c_[k.values(keys), offsets[..., 1].round(4), (reach[:, 0] / reach.sum(1)).round(2)]


def _descending(keys: Keys, old: Keys, key_of: Indices) -> Iterator[Indices]:
    """The runs of recorded rows whose keys are still neighbours, but the other way round."""
    rows = np.flatnonzero(key_of != NEW)
    key = key_of[rows]
    moved = k.times(keys)[key] != k.times(old)[rows]
    # Keys that moved together are neighbours even if they have landed around one that stayed.
    place, place_among_moved = (np.searchsorted(np.sort(some), key) for some in (key, key[moved]))
    linked = np.diff(place) == -1
    linked |= moved[:-1] & moved[1:] & (np.diff(place_among_moved) == -1)
    for first, last in runs(linked):
        yield rows[first : last + 2]


def _widened(run: Reversal, keys: Keys, old: Keys, key_of: Indices) -> Reversal | None:
    """The run from and to the outermost keys of the animator's that went along, if two did."""
    then, time, anchor = k.times(old), k.times(keys), anchors_of(old)
    is_free = ~k.is_added(keys) & ~np.isin(np.arange(len(time)), key_of)
    went = dict(zip(run.was.tolist(), run.now.tolist(), strict=True))
    for rows in (
        np.flatnonzero(anchor & (then < run.was[0]))[::-1],
        np.flatnonzero(anchor & (then > run.was[0])),
    ):
        for row in rows.tolist():
            if then[row] in went:
                continue
            beyond = max(run.was[0] - then[row], then[row] - run.was[-1], 0)
            distance = np.abs(time - run.due(then[row]))
            is_near = distance <= 1 + beyond / np.ptp(run.was)  # snapping blurs the factor
            fits = is_near & is_free & are_same(keys["co"][:, 1], old["co"][row, 1])
            if not (fits.any() or (keys["co"] == old["co"][row]).all(axis=1).any()):
                fits = is_near & ~np.isin(k.values(keys), k.values(old))  # merged, or posed anew
            if key_of[row] == NEW and fits.any():
                went[then[row]] = time[np.where(fits, distance, np.inf).argmin()]
            elif beyond:
                break
    was, now = np.array(sorted(went.items())).T
    own = np.flatnonzero(np.isin(was, then[anchor]))
    if len(own) < 2 or now[own[0]] <= now[own[-1]]:
        return None
    return Reversal(was[own[0] : own[-1] + 1], now[own[0] : own[-1] + 1])
