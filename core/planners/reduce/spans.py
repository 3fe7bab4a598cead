"""Reducing in place: cuts the chosen stretches out of a track, and puts their new keys back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...curves import keys as k
from ...curves import splice
from ...curves.evaluate import CurveSet
from ...curves.keys import SAME_TIME, Curve, Keys
from ...model.problems import Refusal
from ...model.rewrite import Rewrite
from ...model.track import Track, TrackSet
from ...rotation import modes
from .reducible import Reducible


def cut(item: Reducible) -> list[Reducible]:
    """An item for each span that has keys to lose. Raises Refusal if the curves cannot be cut."""
    track = item.track
    bounds = _on_keys(track, item.spans)
    if not bounds:
        return []
    _check_modifiers(track)
    channels = _with_keys_at(track, bounds)
    plain = [curve and replace(curve, cycles=None) for curve in track.curves]
    whole = TrackSet([replace(track, curves=plain)])
    runs_on = any(curve.linear_ends for curve in track.keyed)

    result = []
    for start, end in bounds:
        curves = [
            curve and Curve(_between(keys, start, end), smoothing=curve.smoothing, play=curve.play)
            for curve, keys in zip(track.curves, channels, strict=True)
        ]
        slopes = np.full((2, len(curves)), np.nan)
        for row, (time, side) in enumerate(((start, -1), (end, 1))):
            if runs_on or time != track.key_range[row]:
                slopes[row] = whole.one_sided(0, np.array([time]), side)[1][0]
        loops = (start, end) == track.key_range and any(curve.cycles for curve in track.keyed)
        stretch = replace(track, curves=curves)
        result.append(replace(item, track=stretch, outer_slopes=slopes, loops=loops))
    return result


def spliced(item: Reducible, stretches: Sequence[Reducible], results: Sequence[Rewrite]) -> Rewrite:
    """The track's whole curves, with the new keys in each stretch that has become simpler."""
    track, count = item.track, len(item.track.key_times())
    pairs = zip(stretches, results, strict=True)
    gains = [(s.track.key_range, new) for s, new in pairs if new.keys_after < new.keys_before]
    if not gains:
        return Rewrite(track.mode, list(track.curves), count, count)
    channels = _with_keys_at(track, [bounds for bounds, _ in gains])
    for (start, end), new in gains:
        inner = [k.complete(curve.keys) for curve in new.curves if curve]
        if item.part == "rotation":
            channels, inner = _on_one_spelling(channels, inner, start, end, track.mode)
        channels = [
            _replaced(keys, fresh, bool(curve and curve.linear_ends))
            for keys, fresh, curve in zip(channels, inner, track.curves, strict=True)
        ]
    news = [new for _, new in gains]
    return Rewrite(
        track.mode,
        [_curve(*each, track) for each in zip(channels, track.curves, track.stored, strict=True)],
        count,
        count - sum(new.keys_before - new.keys_after for new in news),
        times=np.concatenate([new.times for new in news]),
        poses=np.concatenate([new.poses for new in news]),
        limit=news[0].limit,
        error=max(new.error for new in news),
        error_between=max(new.error_between for new in news),
        pin_handles=len(gains) > 1 or gains[0][0] != track.key_range,
        notes=[note for new in news for note in new.notes],
    )


def _on_keys(track: Track, spans: Array | None) -> list[tuple[float, float]]:
    """The spans, joined where they touch and shrunk to the track's keys."""
    times = track.key_times()
    chosen = np.zeros(len(times), bool)  # whether the segment after each key is
    for start, end in () if spans is None else spans:
        first, stop = np.searchsorted(times, (start - SAME_TIME, end + SAME_TIME))
        chosen[first : max(stop - 1, 0)] = True
    edges = np.flatnonzero(np.diff(chosen, prepend=False)).reshape(-1, 2)
    times[-1] = track.key_range[1]
    return [(float(times[a]), float(times[b])) for a, b in edges if b - a > 1]


def _check_modifiers(track: Track) -> None:
    for curve in track.keyed:
        if curve.effects:
            reason = f"its curves have a {curve.effects[0].name}"
            raise Refusal("modifier", reason, "Bake or remove that, then reduce again")
        if curve.sampled:
            reason = "its curves hold samples, not keys"
            raise Refusal("modifier", reason, "Use Samples to Keys in the Graph Editor first")
        loops_apart = curve.cycles and (curve.start, curve.end) != track.key_range
        if loops_apart and not CurveSet([curve]).still[0]:
            reason = "its channels loop over different frames"
            raise Refusal("loop", reason, "Give them all the same first and last key")


def _with_keys_at(track: Track, bounds: Sequence[tuple[float, float]]) -> list[Keys]:
    """Every channel's keys, playing as before, with one on each of the bounds."""
    times, channels = np.ravel(bounds), []
    for curve, stored in zip(track.curves, track.stored, strict=True):
        own = curve or Curve(k.single_key(times[0], stored))
        keys = splice.with_fixed_ends(own)
        for time in times[~splice.find(keys, times)[1]]:
            keys = splice.insert_key(keys, time, own.linear_ends)
        channels.append(keys)
    return channels


def _key_at(keys: Keys, time: float) -> int:
    return int(splice.find(keys, np.array([time]))[0][0])


def _between(keys: Keys, start: float, end: float) -> Keys:
    return k.take(keys, slice(_key_at(keys, start), _key_at(keys, end) + 1))


def _on_one_spelling(
    channels: list[Keys], inner: list[Keys], start: float, end: float, mode: modes.Mode
) -> tuple[list[Keys], list[Keys]]:
    """Give the new keys the signs and turns of those before them, and those after them theirs.

    The new keys have no flips, so they may end on another spelling of the pose than the old did.
    """

    def values(of: list[Keys], time: float) -> Array:
        return np.array([keys["co"][_key_at(keys, time), 1] for keys in of], np.float64)

    def respelled(of: list[Keys], change: modes.Respelling) -> list[Keys]:
        return [k.respelled(keys, *each) for keys, *each in zip(of, *change, strict=True)]

    change = modes.nearest_respelling(values(inner, start), values(channels, start), mode)
    inner = respelled(inner, change)
    change = modes.nearest_respelling(values(channels, end), values(inner, end), mode)
    for keys, moved in zip(channels, respelled(channels, change), strict=True):
        later = slice(_key_at(keys, end), None)
        for name in k.POINTS:
            keys[name][later] = moved[name][later]
    return channels, inner


def _replaced(keys: Keys, inner: Keys, linear_ends: bool) -> Keys:
    """`keys` with `inner` in place of those that it spans. The two joins keep their outer sides."""
    first, last = _key_at(keys, inner["co"][0, 0]), _key_at(keys, inner["co"][-1, 0])
    joins = []
    if first > 0 or linear_ends:
        inner["handle_left"][0] = keys["handle_left"][first]
        joins.append(first)
    if last < len(keys["co"]) - 1 or linear_ends:
        for name in ("handle_right", "interpolation", "easing", "back", "amplitude", "period"):
            inner[name][-1] = keys[name][last]
        joins.append(first + len(inner["co"]) - 1)
    result = k.merged([k.take(keys, slice(first)), inner, k.take(keys, slice(last + 1, None))])
    splice.settle_handles(result, np.array(joins, np.intp), linear_ends)
    return result


def _curve(keys: Keys, old: Curve | None, stored: float, track: Track) -> Curve | None:
    """A channel that holds one value stays as it was, unless it has lost keys."""
    was = old or Curve(k.single_key(0, stored))
    value = was.keys["co"][0, 1]
    holds = all(np.abs(keys[name][:, 1] - value).max() < 1e-6 for name in k.POINTS)
    if holds and old is None:
        return None
    if holds and len(was.keys["co"]) <= len(keys["co"]) and CurveSet([was]).still[0]:
        return old
    return replace(old or track.keyed[0], keys=keys, play=None)
