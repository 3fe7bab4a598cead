"""Puts new keys in place of pieces of a track, so that the rest plays as before.

A piece starts in the spelling that the track has there, but may end in another: a whole turn on,
or with the other sign. Everything after it is then respelled to carry on from it.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...arrays import Array, Indices, Times, Values, owners
from ...curves import keys as k
from ...curves import splice
from ...curves.evaluate import CurveSet
from ...curves.keys import Curve, Keys
from ...model.problems import Refusal
from ...model.track import Track, TrackSet
from ...rotation import modes
from .playback import OFFSET
from .scope import within

NEAR = 1.5  # frames: between keys this close, Blender may place the handles anew
UNCHANGED = 1e-6


@dataclass
class Pieces:
    """Runs of new keys, end to end, in order and apart. Channels share their key times."""

    starts: Indices
    columns: list[Keys]  # for each channel

    @property
    def first(self) -> Indices:
        return self.starts[:-1]

    @property
    def last(self) -> Indices:
        return self.starts[1:] - 1

    @property
    def spans(self) -> Array:
        times = self.columns[0]["co"][:, 0].astype(np.float64)
        return np.column_stack([times[self.first], times[self.last]])

    def last_values(self) -> Values:
        return np.stack([keys["co"][self.last, 1] for keys in self.columns], -1).astype(np.float64)


def spliced(played: TrackSet, pieces: Pieces) -> Track:
    """The set's one track with the pieces in it. A channel that stays as it is keeps its Curve."""
    track, spans = played.tracks[0], pieces.spans
    endings = modes.nearest_respelling(
        played.values(0, spans[:, 1]), pieces.last_values(), track.mode
    )
    state = modes.accumulate(endings)
    signs = np.r_[np.ones((1, played.size)), state.sign]
    offsets = np.r_[np.zeros((1, played.size)), state.offset]
    model = next((curve for curve in track.keyed if curve.cycles), track.keyed[0])
    curves: list[Curve | None] = []
    for channel, old in enumerate(track.curves):
        sign, offset = signs[:, channel], offsets[:, channel]
        piece = owners(pieces.starts)
        new = k.respelled(pieces.columns[channel], sign[piece], offset[piece])
        if played.curves.still[channel]:
            value = played.curves.value[played.curves.first[channel]]
            values = np.r_[new["co"][:, 1], value * sign + offset]
            if np.abs(values - value).max() < UNCHANGED:
                curves.append(old)
                continue
            old = _ready_to_move(old, value, model)
        assert old is not None
        if sign[-1] < 0 and old.cycles and OFFSET in old.cycles:
            reason = "it has a flip, and its loop adds an offset that mending the flip would change"
            raise Refusal("loop", reason, "Set the Cycles modifier to plain Repeat")
        keys = _spliced_keys(old, Pieces(pieces.starts, [new]), sign, offset)
        eased = partial(_respelled_play, old, spans[:, 1], sign, offset)
        curves.append(playable(replace(old, keys=keys, play=eased)))
    return replace(track, curves=curves)


def playable(curve: Curve) -> Curve:
    """The curve with a `play` that repeats its own keys, and not those that Blender still holds."""
    return replace(curve, play=partial(_play, curve))


def with_key_at(track: Track, time: float) -> Track:
    """The same motion, with a key at this time on every channel that has keys beyond it.

    Its handles are manual, so that no change before it reaches what follows.
    """
    curves, at = list(track.curves), np.array([time])
    for channel, curve in enumerate(curves):
        if curve and curve.end > time:
            keys = splice.with_fixed_ends(curve)
            if not splice.find(keys, at)[1][0]:
                keys = splice.insert_key(keys, time, curve.linear_ends)
            index = splice.find(keys, at)[0]
            if keys["interpolation"][index[0]] == k.BEZIER:
                splice.settle_handles(keys, index, curve.linear_ends)
            curves[channel] = replace(curve, keys=keys)
    return replace(track, curves=curves)


def _ready_to_move(old: Curve | None, value: float, model: Curve) -> Curve:
    """A channel that has held one value, keyed and looped as the others are."""
    curve = old or Curve(k.single_key(model.start, value), smoothing=model.smoothing)
    if model.cycles:
        ends = np.array([model.start, model.end])
        absent = (k.single_key(end, value) for end in ends[~splice.find(curve.keys, ends)[1]])
        keys = k.merged([curve.keys, *absent])
        keys = k.take(keys, within(ends[None], keys["co"][:, 0]))
        return replace(curve, keys=keys, cycles=curve.cycles or model.cycles)
    return curve


def _spliced_keys(old: Curve, new: Pieces, sign: Array, offset: Array) -> Keys:
    """One channel. `sign` and `offset` respell what follows 0, 1, 2... pieces."""
    spans, fresh = new.spans, k.complete(new.columns[0])
    keys = splice.with_fixed_ends(old)
    edges = spans.ravel()
    missing = edges[~splice.find(keys, edges)[1]]
    for time in missing:
        keys = splice.insert_key(keys, time, old.linear_ends)
    times = keys["co"][:, 0].astype(np.float64)
    passed = np.searchsorted(spans[:, 1], times + 2 * k.SAME_TIME)
    keys = k.respelled(keys, sign[passed], offset[passed])

    _inherit(fresh, keys, missing)
    opens, closes = (splice.find(keys, edge)[0] for edge in spans.T)
    fresh["interpolation"][new.last] = keys["interpolation"][closes]
    for name, at, was in (("handle_left", new.first, opens), ("handle_right", new.last, closes)):
        fresh[name][at] = keys[name][was] + (fresh["co"][at] - keys["co"][was])
    result = k.merged([k.take(keys, ~within(spans, times, 2 * k.SAME_TIME)), fresh])
    _fix_edge_handles(result, splice.find(result, edges)[0], old.linear_ends)
    return result


def _inherit(fresh: Keys, keys: Keys, inserted: Times) -> None:
    """A new key on the frame of one of the animator's is that key, with its type and selection."""
    times = fresh["co"][:, 0].astype(np.float64)
    index, on_key = splice.find(keys, times)
    index = np.minimum(index, len(keys["co"]) - 1)
    own = on_key & ~k.is_added(keys)[index] & ~np.isin(times, inserted)
    for name in ("type", "back", "amplitude", "period", "easing"):
        fresh[name][own] = keys[name][index[own]]
    for name in ("select_control_point", "select_left_handle", "select_right_handle"):
        fresh[name] = keys[name][index] & (on_key | keys[name][np.maximum(index - 1, 0)])


def _fix_edge_handles(keys: Keys, edges: Indices, linear_ends: bool) -> None:
    """Make manual the handles at a piece's ends that shape a long segment, or the extrapolation."""
    times = keys["co"][:, 0]
    shapes_left, shapes_right = splice.shaping_handles(keys, linear_ends)
    far = np.diff(times, prepend=-np.inf, append=np.inf) > NEAR
    matters = (shapes_left & far[:-1]) | (shapes_right & far[1:])
    manual = ~k.is_automatic(keys["handle_left_type"])
    if (touched := edges[(matters | manual)[edges]]).size:
        splice.settle_handles(keys, touched, linear_ends)


def _respelled_play(old: Curve, ends: Times, sign: Array, offset: Array, time: Array) -> Array:
    """Easing lies outside the pieces, where the old curve still knows how it goes."""
    passed = np.searchsorted(ends, time + k.SAME_TIME)
    values = CurveSet([old]).values(np.zeros(len(time), np.intp), time)
    return np.asarray(values * sign[passed] + offset[passed])


def _play(curve: Curve, time: Array) -> Array:
    """What Blender will play, with Cycles, for keys that it does not hold yet."""
    period, shift = curve.end - curve.start, np.zeros(len(time))
    rise = float(curve.keys["co"][-1, 1] - curve.keys["co"][0, 1])
    for side, mode, count in curve.cycles.sides() if curve.cycles and period else ():
        beyond = (time - (curve.end if side > 0 else curve.start)) * side
        if mode == "NONE":
            continue
        outside = beyond > 0
        beyond = np.minimum(beyond, count * period) if count else beyond
        cycle = np.ceil(beyond / period)
        into = beyond - (cycle - 1) * period
        into = np.where((mode == "MIRROR") & (cycle % 2 == 1), period - into, into)
        time = np.where(outside, (curve.start if side > 0 else curve.end) + side * into, time)
        shift += outside * (mode == OFFSET) * side * cycle * rise
    plain = CurveSet([replace(curve, cycles=None)])
    return np.asarray(plain.values(np.zeros(len(time), np.intp), time) + shift)
