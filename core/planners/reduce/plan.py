"""Plans curves with few keys, within the tolerance and within each figure's distance.

Each track is cut to the stretches that were chosen. Those of one figure are searched together
(`rounds`), and then put back into whole curves.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...model.problems import Refusal
from ...model.rewrite import Rewrite
from ...model.track import BATCH_FRAMES, Closer, Track, check_length, damage
from ...options import ConvertOptions
from ...options.common import FitOptions
from ...steps import Steps, portion
from ..convert.beyond.choosing import extent_of
from ..convert.extent import Extent
from ..convert.plan import convert
from . import spans
from .figure import Figure
from .reducible import Reducible
from .rounds import search_together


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
        reducing = search_together({item: extents[item] for item in group}, settings)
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


def _groups(extents: dict[Reducible, Extent]) -> Iterator[list[Reducible]]:
    """Whole figures, as many at a time as make about one batch. That bounds the memory."""
    by_figure: dict[Figure | Reducible, list[Reducible]] = {}
    for item in extents:
        by_figure.setdefault(item.figure or item, []).append(item)
    group: list[Reducible] = []
    frames = 0.0
    for members in by_figure.values():
        group += members
        frames += sum(extents[member].end - extents[member].start for member in members)
        if frames >= BATCH_FRAMES:
            yield group
            group, frames = [], 0.0
    if group:
        yield group


def _joined(
    item: Reducible, stretches: list[Reducible], found: dict[Reducible, Rewrite | Refusal]
) -> Rewrite | Refusal:
    """One result from those of an item's stretches."""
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
        count = new.keys_before
        return Rewrite(
            track.mode, list(track.curves), count, count, new.times, new.poses, new.limit
        )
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
    tracks, targets = [_within_share(items[i]) for i in grown], [items[i].mode for i in grown]
    if grown:
        converted = yield from convert(
            tracks, targets, replace(options, mode=targets[0], reduce=False)
        )
        for (i, reduced), plain in zip(grown.items(), converted, strict=True):
            if isinstance(plain, Rewrite) and plain.keys_after <= reduced.keys_after:
                results[i] = plain


def _within_share(item: Reducible) -> Track:
    """The track, asking for a fit that keeps to its share of the figure's limits."""
    if not item.figure:
        return item.track
    frames, (turn, distance) = item.figure.frames, item.figure.shares(item.bone)
    along = item.figure.reach(item.bone, frames).along
    allowed = np.minimum(turn, distance / np.maximum(along, 1e-12))
    if item.track.closer:
        allowed = np.minimum(allowed, item.track.closer.at(frames))
    return replace(item.track, closer=Closer(frames, allowed))
