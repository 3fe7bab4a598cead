"""Plans the curves that play the same motion in another rotation mode.

Each track's extent says which frames get keys. Tracks are then taken in batches: sampled
(`batch`), described to the fitter (`targets`), fitted, and handed on as curves (`rewrites`).
"""

from collections.abc import Sequence

from ...fitting import fitter
from ...model.problems import Refusal
from ...model.rewrite import Rewrite
from ...model.track import Track, batches, damage
from ...options import ConvertOptions
from ...rotation.modes import Mode
from ...steps import Steps, portion
from .batch import sample_batch
from .beyond.choosing import extent_of
from .extent import Extent
from .reuse import carries
from .rewrites import rewrites
from .targets import target_for
from .values import convert_pose

__all__ = ["convert", "convert_pose"]


def convert(
    tracks: Sequence[Track], targets: Sequence[Mode], options: ConvertOptions
) -> Steps[list[Rewrite | Refusal]]:
    """For each track, the curves for its mode in `targets`, or why there are none."""
    results: dict[int, Rewrite | Refusal] = dict(damage(tracks))
    extents: dict[int, Extent] = {}
    for i, track in enumerate(tracks):
        if i in results:
            continue
        if options.keys != "EVERY_FRAME" and carries(track, targets[i]):
            count = len(track.key_times())
            results[i] = Rewrite(targets[i], [None] * 3, count, count)
            continue
        try:
            extents[i] = extent_of(track, targets[i], options.force)
        except Refusal as refusal:
            results[i] = refusal

    def workload(i: int) -> float:
        return tracks[i].workload(extents[i].end - extents[i].start)

    for chosen in batches(extents, lambda i: (tracks[i].mode, targets[i]), workload):
        own = [tracks[i] for i in chosen], [extents[i] for i in chosen]
        share = len(results) / len(tracks), (len(results) + len(chosen)) / len(tracks)
        found = yield from portion(_convert_batch(*own, targets[chosen[0]], options), *share)
        results.update(zip(chosen, found, strict=True))
    return [results[i] for i in range(len(tracks))]


def _convert_batch(
    tracks: Sequence[Track], extents: Sequence[Extent], mode: Mode, options: ConvertOptions
) -> Steps[list[Rewrite | Refusal]]:
    batch = sample_batch(tracks, extents, options)
    yield 0.15
    target = target_for(batch, mode)
    yield 0.3
    if options.keys == "EVERY_FRAME":
        fit = fitter.bake(target)
    else:
        fit = yield from portion(fitter.fit_in_steps(target), 0.3, 0.9)
    yield 0.9
    return rewrites(batch, mode, fit)
