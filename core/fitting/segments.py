"""Stretches between two keys, and how far each strays from the target."""

from dataclasses import dataclass, fields

import numpy as np

from ..arrays import Array, maxima, ranges
from ..curves import bezier
from ..curves.keys import BEZIER, LINEAR
from ..rotation import modes, quaternion
from .target import Target


@dataclass
class Segments:
    first: Array  # sample indices of the two keys
    last: Array
    interpolation: Array
    leave: Array  # the first key's right handles and the last key's left ones: (S, n, 2) float32
    arrive: Array
    error_ratio: Array  # the worst error as a share of its allowance; above 1 the segment fails
    error_between: Array  # the worst error between frames, in radians

    @classmethod
    def between(cls, target: Target, first: Array, last: Array, style: Array) -> "Segments":
        """Not yet measured, and with handles of no length."""
        return cls(
            first, last, style, target.co(first), target.co(last), *np.zeros((2, len(first)))
        )

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, index: Array) -> "Segments":
        return Segments(*(getattr(self, f.name)[index] for f in fields(self)))

    def __setitem__(self, index: Array, other: "Segments") -> None:
        for f in fields(self):
            getattr(self, f.name)[index] = getattr(other, f.name)

    @staticmethod
    def in_order(*parts: "Segments") -> "Segments":
        columns = (np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Segments))
        joined = Segments(*columns)
        return joined[np.argsort(joined.first)]


def errors(target: Target, segments: Segments) -> tuple[Array, Array, Array]:
    """The angle missed at each sample inside the segments, with its index and its segment."""
    index, owner = ranges(segments.first + 1, segments.last - segments.first - 1)
    time = target.samples.time
    begin, end = time[segments.first], time[segments.last]
    s = ((time[index] - begin[owner]) / (end - begin)[owner])[:, None]
    y0 = target.stored[segments.first].astype(np.float64).take(owner, axis=0)
    y3 = target.stored[segments.last].astype(np.float64).take(owner, axis=0)
    style = segments.interpolation[owner]
    values = y0 + (y3 - y0) * (s * (style == LINEAR)[:, None])
    curved = np.flatnonzero(style == BEZIER)
    if len(curved):
        ends = target.co(segments.first), target.co(segments.last)
        controls = bezier.controls(ends[0], segments.leave, segments.arrive, ends[1])
        a, b, y1, y2 = (part.take(owner[curved], axis=0) for part in controls)
        u = bezier.parameter(s[curved], a, b, 1e-7)
        values[curved] = bezier.point(u, y0.take(curved, 0), y1, y2, y3.take(curved, 0))
    played = modes.as_quaternion(values, target.mode)
    return quaternion.unit_distance(played, target.poses.take(index, axis=0)), index, owner


def measured(target: Target, segments: Segments) -> Segments:
    error, index, owner = errors(target, segments)
    segments.error_ratio = maxima(error / target.allowance[index], owner, len(segments))
    segments.error_between = maxima(error * target.loose[index], owner, len(segments))
    return segments
