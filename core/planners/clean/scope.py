"""Which frames of a track are to be cleaned. Spans are rows of (first frame, last frame)."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...arrays import Array, Mask, Times, runs
from ...curves.keys import SAME_TIME, Curve, column, is_added
from ...options import CleanOptions
from .captured import distinct, own_times

NO_SPANS = np.empty((0, 2))
EVERYWHERE = np.array([[-np.inf, np.inf]])
SLACK = 0.01  # a finding's frames are rounded, and come back as a range


def chosen_spans(curves: Sequence[Curve], options: CleanOptions) -> Array:
    """The runs of selected keys, or all frames, within the frame range."""
    spans = _selected(curves) if options.selected_keys else EVERYWHERE
    if options.frames:
        first, last = options.frames
        spans = np.clip(spans[(spans[:, 1] >= first) & (spans[:, 0] <= last)], first, last)
    start, end = min(curve.start for curve in curves), max(curve.end for curve in curves)
    return spans[(spans[:, 1] >= start - SLACK) & (spans[:, 0] <= end + SLACK)]


def _selected(curves: Sequence[Curve]) -> Array:
    """Keys that Respin added neither count as selected nor interrupt a run."""
    times = distinct([own_times(curve) for curve in curves])
    selected = np.zeros(len(times), bool)
    for curve in curves:
        picked = column(curve.keys, "select_control_point") & ~is_added(curve.keys)
        at = curve.keys["co"][picked, 0].astype(np.float64)
        selected[np.searchsorted(times, at + SAME_TIME) - 1] = True
    return times[np.array(runs(selected), np.intp).reshape(-1, 2)]


def within(spans: Array, times: Times, slack: float = SLACK) -> Mask:
    """Which times lie in a span. With a negative `slack`, a span's ends do not."""
    following = np.searchsorted(spans[:, 1], times - slack)
    return np.asarray(times >= np.append(spans[:, 0], np.inf)[following] - slack)


def covered(spans: Array, start: Times, end: Times) -> Mask:
    """Which of the stretches from `start` to `end` lie wholly in one span."""
    following = np.searchsorted(spans[:, 1], end - SLACK)
    return np.asarray(start >= np.append(spans[:, 0], np.inf)[following] - SLACK)


def union(parts: Iterable[Array]) -> Array:
    """Spans in order, with those that overlap or touch made one."""
    spans = np.concatenate([NO_SPANS, *parts])
    if not len(spans):
        return spans
    spans = spans[np.argsort(spans[:, 0])]
    reached = np.maximum.accumulate(spans[:, 1])
    opens = np.r_[True, spans[1:, 0] > reached[:-1] + SAME_TIME]
    return np.column_stack([spans[opens, 0], reached[np.roll(opens, -1)]])
