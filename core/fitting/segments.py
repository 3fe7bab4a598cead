"""The curve between two keys, and how far it is off the target."""

from dataclasses import dataclass, fields

import numpy as np

from ..arrays import Array, Indices, Mask, Values, maxima, ranges
from ..curves import bezier
from ..curves.keys import BEZIER, LINEAR
from ..rotation import modes, quaternion
from .target import Target


@dataclass
class Segments:
    """Each array has a row for every segment. Indexing gives a copy of some of them."""

    first: Indices  # the samples that its two keys are on
    last: Indices
    interpolation: Array
    leave: Array  # (segments, channels, 2) in float32: the first key's right handles
    arrive: Array  # and the last key's left ones
    error_ratio: Array  # the worst error as a share of its allowance; above 1 the segment fails
    error_between: Array  # the worst error between frames, in radians

    @classmethod
    def between(cls, target: Target, first: Indices, last: Indices, style: Array) -> "Segments":
        """Not yet measured, and with handles of no length."""
        return cls(
            first, last, style, target.co(first), target.co(last), *np.zeros((2, len(first)))
        )

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, index: Indices | Mask) -> "Segments":
        return Segments(*(getattr(self, f.name)[index] for f in fields(self)))

    def __setitem__(self, index: Indices | Mask, other: "Segments") -> None:
        for f in fields(self):
            getattr(self, f.name)[index] = getattr(other, f.name)

    @staticmethod
    def in_order(*parts: "Segments") -> "Segments":
        columns = (np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Segments))
        joined = Segments(*columns)
        return joined[np.argsort(joined.first)]


def errors(target: Target, segments: Segments) -> tuple[Array, Indices, Indices]:
    """The angle missed at each sample inside the segments, with its index and its segment."""
    index, owner = ranges(segments.first + 1, segments.last - segments.first - 1)
    played = modes.as_quaternion(_played(target, segments, index, owner), target.mode)
    return quaternion.unit_distance(played, target.poses.take(index, axis=0)), index, owner


def measured(target: Target, segments: Segments) -> Segments:
    """The same segments, with their errors filled in."""
    error, index, owner = errors(target, segments)
    segments.error_ratio = maxima(error / target.allowance[index], owner, len(segments))
    segments.error_between = maxima(error * target.between_frames[index], owner, len(segments))
    return segments


def _played(target: Target, segments: Segments, index: Indices, owner: Indices) -> Values:
    """What Blender would play at these samples, from keys and handles as it stores them."""
    time = target.samples.time
    begin, end = time[segments.first], time[segments.last]
    share = ((time[index] - begin[owner]) / (end - begin)[owner])[:, None]
    y0 = target.stored[segments.first].astype(np.float64).take(owner, axis=0)
    y3 = target.stored[segments.last].astype(np.float64).take(owner, axis=0)
    style = segments.interpolation[owner]
    values = y0 + (y3 - y0) * (share * (style == LINEAR)[:, None])
    curved = np.flatnonzero(style == BEZIER)
    if len(curved):
        ends = target.co(segments.first), target.co(segments.last)
        controls = bezier.controls(ends[0], segments.leave, segments.arrive, ends[1])
        a, b, y1, y2 = (part.take(owner[curved], axis=0) for part in controls)
        u = bezier.parameter(share[curved], a, b, 1e-7)
        values[curved] = bezier.point(u, y0.take(curved, 0), y1, y2, y3.take(curved, 0))
    return np.asarray(values)
