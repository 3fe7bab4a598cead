"""Plans the curves that slerp between a track's keys."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import degrees

import numpy as np

from ...arrays import Array, maxima, owners, starts_of
from ...curves import keys as k
from ...curves import splice
from ...curves.keys import Curve, Cycles, Keys
from ...fitting import fitter
from ...fitting.segments import errors
from ...model.problems import Note, Refusal
from ...model.rewrite import Rewrite
from ...model.track import Track, TrackSet, batches, damage
from ...options import SlerpOptions
from ...report.results import counted
from ...rotation import modes
from ...rotation.modes import Respelling
from ...steps import Steps
from ..convert.extent import OFFSET
from .motion import SpanMotion
from .spans import Spans, choose

LOST_TURN = np.radians(20)


@dataclass
class _Fitted:
    """One track's spans that are to change, each fitted as if no key before it were respelled."""

    spans: Spans
    ending: Respelling
    starts: Array  # where each span's keys begin in `columns`
    columns: list[Keys]
    times: Array
    poses: Array
    error: float
    error_between: float
    spins: Array  # the spans that used to turn much further


def slerp(
    tracks: Sequence[Track],
    options: SlerpOptions,
) -> Steps[list[Rewrite | Refusal]]:
    """For each track a rewrite, which has no curves if nothing needs to change."""
    results: dict[int, Rewrite | Refusal] = dict(damage(tracks))
    chosen: dict[int, tuple[Spans, Cycles | None]] = {}
    idle: dict[int, Rewrite] = {}
    for i, track in enumerate(tracks):
        if i in results:
            continue
        try:
            spans, cycles, stepped = choose(track, options)
        except Refusal as refusal:
            results[i] = refusal
            continue
        count = len(track.key_times())
        results[i] = idle[i] = Rewrite(track.mode, [None] * len(track.curves), count, count)
        if stepped:
            idle[i].notes.append(Note("stepped", f"{counted(stepped, 'stepped segment')} kept"))
        if len(spans):
            chosen[i] = spans, cycles

    done = 0
    for batch in batches(
        chosen, lambda i: tracks[i].mode, lambda i: tracks[i].workload(np.ptp(tracks[i].key_range))
    ):
        now = TrackSet([tracks[i] for i in batch])
        for index, fitted in _fit(now, [chosen[i][0] for i in batch], options):
            i = batch[index]
            try:
                _complete(idle[i], tracks[i], fitted, chosen[i][1], options)
            except Refusal as refusal:
                results[i] = refusal
        done += len(batch)
        yield done / len(chosen)
    return [results[i] for i in range(len(tracks))]


def _fit(now: TrackSet, parts: list[Spans], options: SlerpOptions) -> Iterator[tuple[int, _Fitted]]:
    owner, spans = owners(starts_of(map(len, parts))), Spans.joined(parts)
    right = SpanMotion(now, owner, spans, options).already_right()
    while not right.all():
        owner, spans = owner[~right], spans[~right]
        motion = SpanMotion(now, owner, spans, options)
        target, ending = motion.target()
        fit = fitter.fit(target)
        samples, judged = motion.samples, motion.judged
        error, index, _ = errors(target, fit.segments(fit.leading()))
        # Where the ideal is out of reach, an earlier run's answer is as good as this one.
        error_ratio = maxima(error / target.allowance[index], samples.track[index], len(spans))
        right = motion.already_right(np.where(error_ratio > 0.8, error_ratio, 0))
        if not right.any():
            break
    else:
        return

    track = owner[samples.track[index]]
    worst, between = (maxima(error * m[index], track, len(parts)) for m in (judged, ~judged))
    spins = motion.path_length > np.maximum(motion.angle + np.pi / 4, np.pi)
    columns = [fit.columns(channel) for channel in range(now.size)]
    for i in np.unique(owner).tolist():
        first, stop = np.searchsorted(owner, [i, i + 1])
        keys = slice(fit.starts[first], fit.starts[stop])
        proof = np.arange(samples.starts[first], samples.starts[stop])
        proof = proof[judged[proof]]
        yield (
            i,
            _Fitted(
                spans[first:stop],
                Respelling(ending.sign[first:stop], ending.offset[first:stop]),
                fit.starts[first : stop + 1] - keys.start,
                [k.take(column, keys) for column in columns],
                samples.time[proof],
                motion.poses[proof],
                worst[i],
                between[i],
                spins[first:stop],
            ),
        )


def _complete(
    rewrite: Rewrite, track: Track, fitted: _Fitted, cycles: Cycles | None, options: SlerpOptions
) -> None:
    spans = fitted.spans
    if max(fitted.error, fitted.error_between) > LOST_TURN:
        advice = "Allow keys on subframes, or give the turn more frames"
        raise Refusal("too_fast", "the turn is too fast for keys to follow", advice)
    state = modes.accumulate(fitted.ending)
    if cycles and OFFSET in cycles and (state.sign[-1] < 0).any():
        reason = "its loop adds an offset, which the respelled last key would change"
        raise Refusal("loop", reason, "Set the Cycles modifier to plain Repeat")
    curves = [_spliced(track, c, fitted, state, cycles) for c in range(len(track.curves))]
    if all(
        old and _same(new.keys, old.keys) for new, old in zip(curves, track.curves, strict=True)
    ):
        return
    rewrite.curves = list(curves)
    rewrite.keys_after = len(Track(track.mode, curves, track.stored).key_times())

    start, end = track.key_range
    outside = np.union1d(np.arange(np.floor(start) - 2, end + 2, 0.5), track.key_times())
    if cycles:  # the repeats change along with the loop itself
        outside = outside[(outside >= start) & (outside <= end)]
    following = np.searchsorted(spans.end, outside + k.SAME_TIME)
    outside = outside[outside <= np.append(spans.start, np.inf)[following]]
    rewrite.times = np.r_[fitted.times, outside]
    rewrite.poses = np.r_[fitted.poses, track.poses(outside)]
    rewrite.limit = max(options.tolerance_radians, 1.01 * fitted.error + 1e-5)
    rewrite.error_between, rewrite.pin_handles = fitted.error_between, True
    if fitted.error > options.tolerance_radians:
        message = f"with no key added, it comes within {degrees(fitted.error):.2g}° of the ideal"
        rewrite.notes.append(Note("approximate", message, spans.start[0], spans.end[-1]))
    for i in np.flatnonzero(fitted.spins):
        message = "it used to go the long way or spin here, and now takes a shorter arc"
        rewrite.notes.append(Note("spin_removed", message, spans.start[i], spans.end[i], "warning"))


def _same(new: Keys, old: Keys) -> bool:
    if len(new["co"]) != len(old["co"]) or (new["interpolation"] != old["interpolation"]).any():
        return False
    return all(np.allclose(new[name], k.column(old, name), 1e-6, 1e-5) for name in k.POINTS)


def _spliced(
    track: Track, c: int, fitted: _Fitted, state: Respelling, cycles: Cycles | None
) -> Curve:
    """One channel with the fitted spans in place of its own."""
    spans = fitted.spans
    old = track.curves[c] or Curve(
        k.single_key(spans.start[0], track.stored[c]), smoothing=track.keyed[0].smoothing
    )
    keys = splice.with_fixed_ends(old)

    # Where a span borders on motion that stays, a missing key must not alter that motion.
    edges = np.setxor1d(spans.start, spans.end)
    edges = np.union1d(edges, track.key_range) if cycles else edges
    for time in edges[~splice.find(keys, edges)[1]]:
        keys = splice.insert_key(keys, time, old.linear_ends)
    joints = np.flatnonzero(~splice.find(keys, spans.start)[1])
    joined = {"co": np.column_stack([spans.start, spans.first[:, c]])[joints].astype(np.float32)}
    keys = k.merged([keys, joined])

    time = keys["co"][:, 0].astype(np.float64)
    passed = np.searchsorted(spans.end, time + 2 * k.SAME_TIME)
    sign, offset = np.r_[1.0, state.sign[:, c]], np.r_[0.0, state.offset[:, c]]
    keys = k.respelled(keys, sign[passed], offset[passed])
    keys = k.take(keys, time <= np.append(spans.start, np.inf)[passed] + 2 * k.SAME_TIME)

    span = owners(fitted.starts)
    new = k.respelled(fitted.columns[c], sign[span], offset[span])
    opening, closing = fitted.starts[:-1], fitted.starts[1:] - 1
    opens, closes = splice.find(keys, spans.start)[0], splice.find(keys, spans.end)[0]
    keys["interpolation"][opens] = new["interpolation"][opening]
    keys["handle_right"][opens] = new["handle_right"][opening]
    keys["handle_left"][closes] = new["handle_left"][closing]

    added = k.take(new, np.setdiff1d(np.arange(len(span)), np.r_[opening, closing]))
    added["type"] = np.full(len(added["co"]), k.GENERATED, np.uint8)
    added["back"] = np.full(len(added["co"]), k.ADDED_BY_SLERP)
    keys = k.merged([keys, added])
    touched = np.unique(splice.find(keys, new["co"][:, 0].astype(np.float64))[0])
    splice.settle_handles(keys, touched, old.linear_ends)
    return Curve(keys, old.linear_ends, old.smoothing, cycles)
