"""Turns cleaned poses into keys: one on every sample of a capture, or a fit among hand keys."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Indices, Mask, Poses, Times, Values, length, ranges, runs, starts_of
from ...curves import keys as k
from ...curves.keys import Keys
from ...fitting import fitter
from ...fitting.target import MARGIN, Target
from ...model.sampling import Samples
from ...model.track import Track, TrackSet
from ...rotation import continuity, modes, quaternion
from .scope import within
from .splicing import Pieces, spliced

SAME_POSE = 1e-6  # radians: about what a key can store


class Sampling(NamedTuple):
    """One captured part of a track."""

    times: Times
    values: Values  # as they are keyed now
    poses: Poses  # as they are to be


@dataclass
class Rekeyed:
    track: Track
    spans: Array  # (N, 2): the frames between which its motion has changed
    times: Times  # in those spans, with the poses that it is meant to play
    poses: Poses


def flips(values: Values, mode: modes.Mode) -> Mask:
    """Which gaps between neighbouring samples the channel values cross the long way."""
    return np.asarray(modes.nearest_respelling(values[1:], values[:-1], mode).changes().any(axis=1))


def on_samples(played: TrackSet, parts: list[Sampling], spans: Array) -> Rekeyed | None:
    """Key the poses that are new, and take the flips between samples out of the `spans`.

    Each piece of new keys reaches to a sample on either side that stays, and goes the short way.
    """
    times, old, poses = (np.concatenate(column) for column in zip(*parts, strict=True))
    moved = quaternion.unit_distance(modes.as_quaternion(old, played.mode), poses) > SAME_POSE
    inside = within(spans, times)
    rekeyed = (flips(old, played.mode) & inside[1:] & inside[:-1]) | moved[1:] | moved[:-1]
    rekeyed[starts_of(len(part.times) for part in parts)[1:-1] - 1] = False
    bounds = np.array(runs(rekeyed), np.intp).reshape(-1, 2)
    if not len(bounds):
        return None
    counts = bounds[:, 1] - bounds[:, 0] + 2
    at, starts = ranges(bounds[:, 0], counts)[0], starts_of(counts)
    values = _values(poses[at], old[at], ~moved[at], starts, played.mode)
    columns = [
        _sample_keys(times[at], values[:, channel], starts, _style(played, channel, times[at]))
        for channel in range(played.size)
    ]
    pieces = Pieces(starts, columns)
    return Rekeyed(spliced(played, pieces), pieces.spans, times[at], poses[at])


def _values(poses: Poses, old: Values, kept: Mask, starts: Indices, mode: modes.Mode) -> Values:
    """Continuous values that start like the `old` ones, and are those where the pose is `kept`."""
    values = continuity.follow(poses, mode, old[starts[:-1]], starts)
    if not modes.is_euler(mode):  # keys need not have length 1, and their neighbours may not
        part = slice(0 if mode == modes.QUATERNION else 1, None)
        sizes = length(old[:, part])
        firsts, lasts = starts[:-1], starts[1:] - 1
        ends = np.column_stack([firsts, lasts]).ravel()
        size = np.interp(np.arange(len(old)), ends, sizes[ends])
        values[:, part] *= np.where(size > 0.1, size, 1)[:, None]
    respelled = modes.nearest_respelling(old, values, mode).apply(old)
    # In gimbal lock the old values of a pose can be far from the continuous ones.
    return np.where((kept & (length(respelled - values) < 0.01))[:, None], respelled, values)


def _style(played: TrackSet, channel: int, times: Times) -> Array:
    """The interpolation of the keys that were there, or else of the busiest channel's."""
    curves = played.curves
    if curves.still[channel]:
        channel = int(np.argmax(np.diff(curves.starts) * ~curves.still))
    was = curves.interpolation[curves.key_before(np.full(len(times), channel), times)]
    return np.where(was == k.BEZIER, k.BEZIER, k.LINEAR).astype(np.uint8)


def _sample_keys(times: Times, values: Array, starts: Indices, style: Array) -> Keys:
    """Keys with automatic handles. Until Blender places those, they point at their neighbours."""
    before, after = np.arange(len(times)) - 1, np.arange(len(times)) + 1
    before[starts[:-1]] += 1
    after[starts[1:] - 1] -= 1
    co = np.column_stack([times, values])
    reach = (co[after] - co[before]) / (3 * (after - before))[:, None]
    points = {"co": co, "handle_left": co - reach, "handle_right": co + reach}
    return {name: rows.astype(np.float32) for name, rows in points.items()} | {
        "interpolation": style
    }


def fitted(
    played: TrackSet,
    samples: Samples,
    poses: Poses,
    velocities: Callable[[Array, Array, int], Array],
    required: Mask,
    own: Mask,
    tolerance: float,
) -> Rekeyed:
    """Fit one piece of motion with the `required` samples as keys, and few others.

    Keys on the `own` samples are the animator's. All others are marked as added.
    """
    track, times = played.tracks[0], samples.time
    old = played.values(0, times)
    kept = quaternion.unit_distance(modes.as_quaternion(old, played.mode), poses) <= SAME_POSE
    allowance = np.where(samples.strict | track.retimed, MARGIN, 2) * tolerance
    if track.closer:
        allowance = np.minimum(allowance, track.closer.at(times))
    fit = fitter.fit(
        Target(
            played.mode,
            samples,
            poses,
            _values(poses, old, kept, samples.starts, played.mode),
            velocities,
            allowance,
            required,
            np.full(len(times), k.BEZIER, np.uint8),
            smoothing=np.array([track.keyed[0].smoothing]),
            open_ended=np.ones(1, bool),
        )
    )
    added = ~own[fit.sample]
    marks = {
        "type": np.where(added, k.GENERATED, k.KEYFRAME).astype(np.uint8),
        "back": np.where(added, k.ADDED_BY_CONVERT, k.DEFAULTS["back"]),
    }
    pieces = Pieces(fit.starts, [fit.columns(channel) | marks for channel in range(played.size)])
    strict = samples.strict
    return Rekeyed(spliced(played, pieces), pieces.spans, times[strict], poses[strict])
