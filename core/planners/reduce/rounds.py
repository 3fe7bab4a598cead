"""Searches for the keys of several tracks at once, and keeps their figures within the limits.

Keys are first added until every track is within its own share. Then rounds of thinning take turns
with composing the figures, which tightens the shares on the frames that need it.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...model.problems import Refusal
from ...model.rewrite import Rewrite
from ...model.track import batches
from ...options import ConvertOptions
from ...rotation.modes import Mode
from ...steps import Steps, portion
from ..convert.extent import Extent
from .reducible import Reducible
from .reduction import Reduction
from .rotations import Rotations
from .vectors import Vectors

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


class _Work(NamedTuple):
    """A batch of tracks, and the search for their keys."""

    tracks: Rotations | Vectors
    reduction: Reduction
    is_new: bool  # if not, it only mends an earlier result

    def members(self) -> Iterator[tuple[Reducible, slice]]:
        """Each item, and where its samples are."""
        bounds = pairwise(self.reduction.starts.tolist())
        return zip(self.tracks.items, (slice(*pair) for pair in bounds), strict=True)


def search_together(
    extents: Mapping[Reducible, Extent], options: ConvertOptions
) -> Steps[dict[Reducible, Rewrite | Refusal]]:
    """New curves for each item. All the items of a figure must come in one call."""
    works: list[_Work] = []
    groups = list(_batches(extents))
    for done, items in enumerate(groups):
        share = 0.2 * done / len(groups), 0.2 * (done + 1) / len(groups)
        works.append((yield from portion(_begin(items, extents, options), *share)))

    thinned = [work for work in works if work.is_new]
    for number, widths in enumerate(ROUNDS if thinned else ()):
        progress = 0.2 + 0.75 * number / len(ROUNDS)
        for work in thinned:
            for width in widths:
                yield from _at(progress, work.reduction.search.thin(width))
        yield from _check_and_mend(works, progress)
    for _ in range(MOST_CHECKS):
        if (yield from _check_and_mend(works, 0.95)):
            break

    results: dict[Reducible, Rewrite | Refusal] = {}
    for tracks, reduction, _ in works:
        results.update(zip(tracks.items, tracks.results(reduction.fit()), strict=True))
        for i, item in enumerate(tracks.items):
            item.found[item.track.key_range] = reduction.keys_found(i)
        yield 1.0
    return results


def _batches(extents: Mapping[Reducible, Extent]) -> Iterator[list[Reducible]]:
    """Items that are alike enough to share arrays."""
    items = list(extents)

    def kind(i: int) -> tuple[bool, bool, bool, Mode, Mode]:
        item = items[i]
        is_new = item.track.key_range not in item.found
        return item.part == "rotation", item.spans is None, is_new, item.track.mode, item.mode

    def frames(i: int) -> float:
        return extents[items[i]].end - extents[items[i]].start

    return ([items[i] for i in batch] for batch in batches(range(len(items)), kind, frames))


def _begin(
    items: Sequence[Reducible], extents: Mapping[Reducible, Extent], options: ConvertOptions
) -> Steps[_Work]:
    """Sample one batch, and give it enough keys."""
    tracks: Rotations | Vectors
    if items[0].part == "rotation":
        tracks = Rotations(items, [extents[item] for item in items], options)
    else:
        tracks = Vectors(items, options)
    yield 0.2
    reduction = yield from portion(tracks.prepare(), 0.2, 0.4)
    earlier = [found for item in items if (found := item.found.get(item.track.key_range))]
    if earlier:
        reduction.start_from(earlier)
    yield 0.4
    yield from _at(0.5, reduction.search.mend())
    return _Work(tracks, reduction, not earlier)


def _check_and_mend(works: Sequence[_Work], progress: float) -> Steps[bool]:
    """Play the keys as they would be stored, and fit closer where a limit is broken.

    Returns whether none was.
    """
    stored_well = []
    for work in works:
        stored_well.append(work.reduction.check_stored())
        _record(work)
        yield progress
    figures = (item.figure for work in works for item in work.tracks.items if item.figure)
    for figure in dict.fromkeys(figures):
        yield from _at(progress, figure.compose())
    passed = True
    for work, is_stored_well in zip(works, stored_well, strict=True):
        if _tighten(work) or not is_stored_well:
            passed = False
            yield from _at(progress, work.reduction.search.mend())
    return passed


def _record(work: _Work) -> None:
    """Tell each figure what its tracks play now."""
    for item, own in work.members():
        if item.figure:
            rows = work.tracks.rows(work.reduction.played[:, own].T)
            item.figure.record(item.bone, item.part, work.reduction.motion.time[own], rows)


def _tighten(work: _Work) -> bool:
    """Allow less on the frames where a figure is too far off. Returns whether any now fails."""
    time = work.reduction.motion.time
    excess = np.zeros(len(time))
    for item, own in work.members():
        if item.figure:
            excess[own] = item.figure.excess(item.bone, time[own])
    index = np.flatnonzero(excess > NEARLY)
    factor = excess[index] * np.where(excess[index] > 1, CLOSER, 1)
    return work.reduction.come_closer(index, factor, least=0.3)


def _at(progress: float, pauses: Iterable[None]) -> Iterator[float]:
    return (progress for _ in pauses)
