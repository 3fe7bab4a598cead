"""Plans the curves that slerp between a track's keys."""

from collections.abc import Sequence
from math import degrees

import numpy as np

from ...arrays import Array, Indices, Times, maxima, owners, starts_of
from ...curves import keys as k
from ...curves.keys import OFFSET, Keys
from ...fitting import fitter
from ...fitting.fit import Fit
from ...fitting.segments import errors
from ...model.problems import Note, Refusal
from ...model.rewrite import Rewrite
from ...model.track import Track, TrackSet, batches, damage
from ...options import SlerpOptions
from ...record.slerp_styles import style_of
from ...report.results import counted
from ...rotation import modes
from ...rotation.modes import Respelling
from ...steps import Steps, portion
from .motion import SpanMotion
from .spans import Chosen, Spans, choose
from .splicing import Fitted, remember, spliced

LOST_TURN = np.radians(20)


def slerp(
    tracks: Sequence[Track],
    options: SlerpOptions,
) -> Steps[list[Rewrite | Refusal]]:
    """For each track a rewrite, which has no curves if nothing needs to change."""
    results: dict[int, Rewrite | Refusal] = dict(damage(tracks))
    chosen: dict[int, Chosen] = {}
    idle: dict[int, Rewrite] = {}
    for i, track in enumerate(tracks):
        if i in results:
            continue
        yield 0.1 * i / len(tracks)
        try:
            choice = choose(track, options)
        except Refusal as refusal:
            results[i] = refusal
            continue
        count = len(track.key_times())
        results[i] = idle[i] = Rewrite(track.mode, [None] * len(track.curves), count, count)
        if choice.stepped:
            message = f"{counted(choice.stepped, 'stepped segment')} kept"
            idle[i].notes.append(Note("stepped", message))
        if len(choice.spans):
            chosen[i] = choice

    done = 0
    for batch in batches(
        chosen, lambda i: tracks[i].mode, lambda i: tracks[i].workload(np.ptp(tracks[i].key_range))
    ):
        now = TrackSet([tracks[i] for i in batch])
        start, end = (0.1 + 0.9 * n / len(chosen) for n in (done, done + len(batch)))
        fits = yield from portion(_fit(now, [chosen[i] for i in batch], options), start, end)
        for index, fitted in fits.items():
            yield end
            i = batch[index]
            try:
                _complete(idle[i], tracks[i], fitted, chosen[i], options)
            except Refusal as refusal:
                results[i] = refusal
        done += len(batch)
    return [results[i] for i in range(len(tracks))]


def _kept(chosen: Chosen, options: SlerpOptions) -> Times:
    """A partial blend moves the keys that it crosses. Only a whole slerp replaces them."""
    return chosen.crossed if options.amount < 1 else chosen.crossed[:0]


def _fit(now: TrackSet, chosen: list[Chosen], options: SlerpOptions) -> Steps[dict[int, Fitted]]:
    """The tracks, by their place in `now`, that have spans which do not play as asked yet."""
    parts, kept = [c.spans for c in chosen], [_kept(c, options) for c in chosen]
    owner, spans = owners(starts_of(map(len, parts))), Spans.joined(parts)
    loses_keys = np.array([len(c.crossed) > len(t) for c, t in zip(chosen, kept, strict=True)])
    right = SpanMotion(now, owner, spans, kept, options).already_right() & ~loses_keys[owner]
    reached = 0.1
    while not right.all():
        yield reached
        owner, spans = owner[~right], spans[~right]
        motion = SpanMotion(now, owner, spans, kept, options)
        target, ending = motion.target()
        fit = yield from portion(fitter.fit_in_steps(target), reached, 0.9)
        reached = 0.9
        error, index, _ = errors(target, fit.segments(fit.leading()))
        # Where the ideal is out of reach, an earlier run's answer is as good as this one.
        ratio = maxima(error / target.allowance[index], motion.samples.track[index], len(spans))
        right = motion.already_right(np.where(ratio > 0.8, ratio, 0)) & ~loses_keys[owner]
        if not right.any():
            return _by_track(motion, fit, ending, error, index)
    return {}


def _by_track(
    motion: SpanMotion, fit: Fit, ending: Respelling, error: Array, sample: Indices
) -> dict[int, Fitted]:
    """`error` is what the fit misses on each `sample`."""
    samples, judged, owner = motion.samples, motion.judged, motion.owner
    track, count = owner[samples.track[sample]], len(motion.now.tracks)
    worst, between = (maxima(error * m[sample], track, count) for m in (judged, ~judged))
    spins = motion.path_length > np.maximum(motion.angle + np.pi / 4, np.pi)
    spins &= not motion.is_partial
    jumps = motion.jumps()
    columns = [fit.columns(channel) for channel in range(motion.now.size)]
    found = {}
    for i in np.unique(owner).tolist():
        first, stop = np.searchsorted(owner, [i, i + 1])
        keys = slice(fit.starts[first], fit.starts[stop])
        proof = np.arange(samples.starts[first], samples.starts[stop])
        proof = proof[judged[proof]]
        found[i] = Fitted(
            motion.spans[first:stop],
            Respelling(ending.sign[first:stop], ending.offset[first:stop]),
            fit.starts[first : stop + 1] - keys.start,
            [k.take(column, keys) for column in columns],
            samples.time[proof],
            motion.poses[proof],
            worst[i],
            between[i],
            spins[first:stop],
            bool(jumps[first:stop].any()),
        )
    return found


def _complete(
    rewrite: Rewrite, track: Track, fitted: Fitted, chosen: Chosen, options: SlerpOptions
) -> None:
    spans, cycles = fitted.spans, chosen.cycles
    if fitted.jumps:
        reason = "its motion is too far from the slerp for a smooth blend of the two"
        raise Refusal("unclear", reason, "Use the whole amount, or fix its flips first")
    if max(fitted.error, fitted.error_between) > LOST_TURN:
        advice = "Allow keys on subframes, or give the turn more frames"
        raise Refusal("too_fast", "the turn is too fast for keys to follow", advice)
    state = modes.accumulate(fitted.ending)
    if cycles and OFFSET in cycles and (state.sign[-1] < 0).any():
        reason = "its loop adds an offset, which the respelled last key would change"
        raise Refusal("loop", reason, "Set the Cycles modifier to plain Repeat")
    kept = _kept(chosen, options)
    curves = [spliced(track, c, fitted, state, chosen, kept) for c in range(len(track.curves))]
    if all(
        old and _same(new.keys, old.keys) for new, old in zip(curves, track.curves, strict=True)
    ):
        return
    for curve in curves:
        remember(curve.keys, chosen.spans, style_of(options))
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
