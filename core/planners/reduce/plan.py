"""Plans curves with few keys, within the tolerance and within each figure's distance.

Keys are first added until every track is within its own limits. Then rounds of thinning take
turns with composing the figures, which tightens the limits on the frames that need it.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...model.problems import Refusal
from ...model.rewrite import Rewrite
from ...model.track import BATCH_FRAMES, batches, check_length, damage
from ...options import ConvertOptions
from ...options.common import FitOptions
from ...rotation.modes import Mode
from ...steps import Steps, portion
from ..convert.beyond.choosing import extent_of
from ..convert.extent import Extent
from ..convert.plan import convert
from . import spans
from .figure import Figure
from .reducible import Reducible
from .rotations import Rotations
from .vectors import Vectors

Work = Rotations | Vectors

# The widths of the windows in each round of thinning. The figures are composed after each row.
ROUNDS = (
    (4, 6, 3, 5),
    (8, 4, 6, 12),
    (5, 7, 10, 4),
    (6, 9, 14, 5),
    (7, 11, 4, 8),
)
MOST_CHECKS = 25  # at the end; the scene proof catches what is left after that
NEARLY = 0.9  # frames with this much of the limit are kept from getting worse
CLOSER = 1.06  # a frame that fails aims this much inside the limit


def reduce(
    items: Sequence[Reducible], options: FitOptions, force: bool = False
) -> Steps[list[Rewrite | Refusal]]:
    """For each item its new curves, or why there are none. Figures must have been surveyed.

    An item that cannot do with fewer keys gets its own curves back, if its mode stays.
    """
    settings = ConvertOptions(
        reduce=True, tolerance=options.tolerance, subframes=options.subframes, force=force
    )
    items = [_in_place_if_endless(item) for item in items]
    refused = damage([item.track for item in items])
    stretches: dict[int, list[Reducible]] = {}
    extents: dict[Reducible, Extent] = {}
    for i, item in enumerate(items):
        try:
            if i not in refused:
                check_length(*item.track.key_range)
                stretches[i] = [item] if item.spans is None else spans.cut(item)
                extents |= {s: extent_of(s.track, s.mode, force) for s in stretches[i]}
        except Refusal as refusal:
            refused[i] = refusal
        if item.spans is not None:
            yield 0.05 * i / len(items)

    found: dict[Reducible, Rewrite | Refusal] = {}
    for group in _groups(extents):
        start, end = len(found) / len(extents), (len(found) + len(group)) / len(extents)
        reducing = _reduce_together(group, extents, settings)
        found |= yield from portion(reducing, 0.05 + 0.9 * start, 0.05 + 0.9 * end)

    results = []
    for i, item in enumerate(items):
        results.append(refused.get(i) or _joined(item, stretches[i], found))
        if item.spans is not None:
            yield 0.95
    yield from portion(_convert_instead(items, results, settings), 0.95, 1)
    return results


def _in_place_if_endless(item: Reducible) -> Reducible:
    """New curves cannot always run on as extrapolated ones do. Their own ends, kept, can."""
    curves = item.track.curves
    if item.spans is None and item.mode == item.track.mode:
        editable = all(c and not (c.effects or c.cycles or c.sampled) for c in curves)
        if editable and any(curve.linear_ends for curve in item.track.keyed):
            return replace(item, spans=np.array([item.track.key_range]))
    return item


def _workload(item: Reducible, extents: dict[Reducible, Extent]) -> float:
    return extents[item].end - extents[item].start


def _groups(extents: dict[Reducible, Extent]) -> Iterator[list[Reducible]]:
    """Whole figures, as many at a time as make about one batch. That bounds the memory."""
    by_figure: dict[Figure | Reducible, list[Reducible]] = {}
    for item in extents:
        by_figure.setdefault(item.figure or item, []).append(item)
    group: list[Reducible] = []
    frames = 0.0
    for members in by_figure.values():
        group += members
        frames += sum(_workload(member, extents) for member in members)
        if frames >= BATCH_FRAMES:
            yield group
            group, frames = [], 0.0
    if group:
        yield group


def _reduce_together(
    items: list[Reducible], extents: dict[Reducible, Extent], options: ConvertOptions
) -> Steps[dict[Reducible, Rewrite | Refusal]]:
    def kind(i: int) -> tuple[bool, bool, Mode, Mode]:
        item = items[i]
        return item.part == "rotation", item.spans is None, item.track.mode, item.mode

    works: list[Work] = []
    for batch in batches(range(len(items)), kind, lambda i: _workload(items[i], extents)):
        chosen = [items[i] for i in batch]
        if chosen[0].part == "rotation":
            works.append(Rotations(chosen, [extents[item] for item in chosen], options))
        else:
            works.append(Vectors(chosen, options))
        yield 0.0
        yield from _at(0.0, works[-1].reduction.search.mend())

    for number, widths in enumerate(ROUNDS):
        progress = 0.1 + 0.8 * number / len(ROUNDS)
        for work in works:
            for width in widths:
                work.reduction.search.thin(width)
                yield progress
        passed = yield from _check_and_mend(works, progress)
    for _ in range(MOST_CHECKS):
        if passed:
            break
        passed = yield from _check_and_mend(works, 0.9)

    found: dict[Reducible, Rewrite | Refusal] = {}
    for work in works:
        found.update(zip(work.items, work.results(), strict=True))
        yield 1.0
    return found


def _check_and_mend(works: Sequence[Work], progress: float) -> Steps[bool]:
    """Play the keys as they would be stored, and fit closer where a limit is broken.

    Returns whether none was.
    """
    passes = {}
    for work in works:
        passes[work] = work.reduction.check_stored()
        for item, own in _members(work):
            if item.figure:
                rows = work.rows(work.reduction.played[:, own].T)
                time = work.reduction.motion.time[own]
                item.figure.record(item.bone, item.part, time, rows)
        yield progress
    for figure in dict.fromkeys(s.figure for work in works for s in work.items if s.figure):
        yield from _at(progress, figure.compose())
    for work in works:
        if _tighten(work) or not passes[work]:
            passes[work] = False
            yield from _at(progress, work.reduction.search.mend())
    return all(passes.values())


def _tighten(work: Work) -> bool:
    """Allow less on the frames where a figure is too far off. Returns whether any now fails."""
    time = work.reduction.motion.time
    excess = np.zeros(len(time))
    for item, own in _members(work):
        if item.figure:
            excess[own] = item.figure.excess(item.bone, time[own])
    index = np.flatnonzero(excess > NEARLY)
    factor = excess[index] * np.where(excess[index] > 1, CLOSER, 1)
    return work.reduction.come_closer(index, factor, least=0.3)


def _members(work: Work) -> Iterator[tuple[Reducible, slice]]:
    """Each item, and where its samples are."""
    bounds = pairwise(work.reduction.starts.tolist())
    return zip(work.items, (slice(*pair) for pair in bounds), strict=True)


def _at(progress: float, pauses: Iterable[None]) -> Iterator[float]:
    return (progress for _ in pauses)


def _joined(
    item: Reducible, stretches: list[Reducible], found: dict[Reducible, Rewrite | Refusal]
) -> Rewrite | Refusal:
    """One result from those of a item's stretches."""
    rewrites = []
    for stretch in stretches:
        if isinstance(result := found[stretch], Refusal):
            return result
        rewrites.append(result)
    if item.spans is not None:
        return spans.spliced(item, stretches, rewrites)
    track, (new,) = item.track, rewrites
    can_stay = track.mode == item.mode and all(
        curve and not (curve.effects or curve.sampled) for curve in track.curves
    )
    if can_stay and new.keys_after >= new.keys_before:
        return Rewrite(track.mode, list(track.curves), new.keys_before, new.keys_before)
    return new


def _convert_instead(
    items: Sequence[Reducible], results: list[Rewrite | Refusal], options: ConvertOptions
) -> Steps[None]:
    """Hand keys with corners or long handles can need more keys as a spline than converted."""
    grown = {
        i: result
        for i, (item, result) in enumerate(zip(items, results, strict=True))
        if isinstance(result, Rewrite)
        and result.keys_after > result.keys_before
        and item.mode != item.track.mode
    }
    tracks, targets = [items[i].track for i in grown], [items[i].mode for i in grown]
    if grown:
        converted = yield from convert(
            tracks, targets, replace(options, mode=targets[0], reduce=False)
        )
        for (i, reduced), plain in zip(grown.items(), converted, strict=True):
            if isinstance(plain, Rewrite) and plain.keys_after <= reduced.keys_after:
                results[i] = plain
