"""Puts fitted spans into a track's curves, so that the rest plays exactly as before."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Mask, Times, owners
from ...curves import keys as k
from ...curves import splice
from ...curves.keys import Curve, Keys
from ...model.track import Track
from ...rotation.modes import Respelling
from .spans import Chosen, Spans


@dataclass
class Fitted:
    """One track's spans that are to change, each fitted as if no key before it were respelled."""

    spans: Spans
    ending: Respelling
    starts: Array  # where each span's keys begin in `columns`
    columns: list[Keys]
    times: Array
    poses: Array
    error: float
    error_between: float
    spins: Mask  # the spans that used to turn much further
    jumps: bool  # whether a partial blend would


def spliced(
    track: Track, channel: int, fitted: Fitted, state: Respelling, chosen: Chosen, kept: Times
) -> Curve:
    """One channel with the fitted spans in place of its own.

    `state` is how the keys after each span are respelled. Keys on `kept` stay the animator's.
    """
    spans = fitted.spans
    old = track.curves[channel] or Curve(
        k.single_key(spans.start[0], track.stored[channel]), smoothing=track.keyed[0].smoothing
    )
    whole = _with_span_ends(old, spans, channel, track.key_range if chosen.cycles else ())

    time = k.times(whole)
    passed = np.searchsorted(spans.end, time + 2 * k.SAME_TIME)
    sign, offset = np.r_[1.0, state.sign[:, channel]], np.r_[0.0, state.offset[:, channel]]
    keys = k.respelled(whole, sign[passed], offset[passed])
    keys = k.take(keys, time <= np.append(spans.start, np.inf)[passed] + 2 * k.SAME_TIME)

    span = owners(fitted.starts)
    new = k.respelled(fitted.columns[channel], sign[span], offset[span])
    opening, closing = fitted.starts[:-1], fitted.starts[1:] - 1
    opens, closes = splice.find(keys, spans.start)[0], splice.find(keys, spans.end)[0]
    k.set_role(keys, opens[keys["interpolation"][opens] == k.LINEAR], k.STRAIGHT)
    keys["interpolation"][opens] = new["interpolation"][opening]
    keys["handle_right"][opens] = new["handle_right"][opening]
    keys["handle_left"][closes] = new["handle_left"][closing]

    inner = k.take(new, np.setdiff1d(np.arange(len(span)), np.r_[opening, closing]))
    keys = k.merged([keys, _marked(inner, whole, kept)])
    splice.settle_handles(keys, np.unique(splice.find(keys, k.times(new))[0]), old.linear_ends)
    return Curve(keys, old.linear_ends, old.smoothing, chosen.cycles)


def _with_span_ends(curve: Curve, spans: Spans, channel: int, loop: tuple[float, ...]) -> Keys:
    """The keys, with one at both ends of each span and of the loop."""
    keys = splice.with_fixed_ends(curve)
    # Where a span borders on motion that stays, a missing key must not alter that motion.
    edges = np.union1d(np.setxor1d(spans.start, spans.end), loop)
    for time in edges[~splice.find(keys, edges)[1]]:
        keys = splice.insert_key(keys, time, curve.linear_ends)
    missing = ~splice.find(keys, spans.start)[1]
    joints = np.column_stack([spans.start, spans.first[:, channel]])[missing]
    return k.merged([keys, {"co": joints.astype(np.float32)}])


def _marked(inner: Keys, old: Keys, kept: Times) -> Keys:
    """The keys inside the spans as added ones, but for those that the animator had there."""
    inner = k.complete(inner)
    own = np.isin(inner["co"][:, 0], kept.astype(np.float32))
    k.mark_added(inner, ~own, k.ADDED_BY_SLERP)
    index, found = splice.find(old, k.times(inner))
    same = own & found
    same[same] = ~k.is_added(old)[index[same]]
    for name in ("type", *k.SELECTION):
        inner[name][same] = old[name][index[same]]
    return inner


def remember(keys: Keys, spans: Spans, style: int) -> None:
    """Notes that these spans are slerped so, and that their handles are Respin's from here on."""
    opens, closes = (_lie_in(k.times(keys) + side * 2 * k.SAME_TIME, spans) for side in (1, -1))
    keys["slerp"][opens] = style
    keys["slerp"][k.is_added(keys)] = 0
    k.set_role(keys, opens, k.THEIR_RIGHT | k.COVERED, on=False)
    k.set_role(keys, closes, k.THEIR_LEFT, on=False)


def _lie_in(time: Times, spans: Spans) -> Mask:
    return np.asarray(np.searchsorted(spans.start, time) > np.searchsorted(spans.end, time))
