"""Turns a target into keys, doing as little as will keep the motion.

1. Try the required keys as they are, with automatic handles. Most tracks pass.
2. For the rest, fit handles, and add keys where handles cannot do it alone (`placing`).
3. Give back to Blender every handle that it would place well enough (`automatic`).
"""

import numpy as np

from ..arrays import Array, Indices, Mask, maxima, owners
from ..curves.keys import ALIGNED, AUTO_CLAMPED, BEZIER, FREE
from ..steps import Steps, finish, portion
from . import automatic
from .fit import Fit
from .placing import Placer
from .segments import Segments, measured
from .target import Target


def bake(target: Target) -> Fit:
    """Only the required keys, with no fitting."""
    return _required_keys(target)[0]


def fit(target: Target) -> Fit:
    """Keys within the target's allowance, wherever keys that may be added can achieve that."""
    return finish(fit_in_steps(target))


def fit_in_steps(target: Target) -> Steps[Fit]:
    unfitted, segments = _required_keys(target)
    track = target.samples.track[segments.first]
    needs_fitting = maxima(segments.error_ratio, track, len(target.smoothing)) > 1
    needs_fitting |= target.open_ended | target.exact
    if not needs_fitting.any():
        return unfitted
    yield 0.1
    placed = yield from portion(Placer(target).segments(segments[needs_fitting[track]]), 0.1, 0.8)
    segments = Segments.in_order(segments[~needs_fitting[track]], placed)
    result = _joined(target, segments, needs_fitting)
    yield 0.8
    if not target.exact:
        automatic.hand_back(target, result, segments.error_ratio, needs_fitting)
    return result


def _keys_on(target: Target, sample: Indices) -> Fit:
    """Keys on these samples, with the source's interpolation and handles of no length."""
    starts, co = np.searchsorted(sample, target.samples.starts), target.co(sample)
    types, no_error = np.full(co.shape[:2], AUTO_CLAMPED, np.uint8), np.zeros(len(sample))
    return Fit(starts, sample, co, target.style[sample], co, co, types, no_error)


def _required_keys(target: Target) -> tuple[Fit, Segments]:
    """The required keys with automatic handles, and the measured segments between them."""
    keys = _keys_on(target, np.flatnonzero(target.required))
    if (keys.interpolation == BEZIER).any():
        keys.left, keys.right, _ = automatic.predicted(target, keys)
    segments = measured(target, keys.segments(keys.leading()))
    keys.error_between[keys.leading()] = segments.error_between
    return keys, segments


def _joined(target: Target, segments: Segments, is_fitted: Mask) -> Fit:
    """The keys at the ends of the segments. In fitted tracks, handles that play become manual."""
    keys = _keys_on(target, np.union1d(segments.first, target.samples.starts[1:] - 1))
    keys.left, keys.right, leading = keys.co.copy(), keys.co.copy(), keys.leading()
    keys.interpolation[leading] = segments.interpolation
    keys.error_between[leading] = segments.error_between
    keys.right[leading], keys.left[leading + 1] = segments.leave, segments.arrive

    has_handle = np.zeros((2, len(keys.sample)), bool)  # on the left, and on the right
    has_handle[0, leading + 1] = has_handle[1, leading] = segments.interpolation == BEZIER
    plays_handles = has_handle.any(axis=0)
    for end in (keys.starts[:-1], keys.starts[1:] - 1):
        plays_handles[end] |= target.open_ended
    manual = np.flatnonzero(plays_handles & is_fitted[owners(keys.starts)])
    *slopes, is_smooth = target.tangents(keys.sample[manual])
    keys.handle_type[manual] = np.where(is_smooth, ALIGNED, FREE)[:, None]
    for side, direction in enumerate((-1, 1)):
        missing = ~has_handle[side, manual]
        _add_handles(target, keys, manual[missing], direction, slopes[side][missing])
    return keys


def _add_handles(target: Target, keys: Fit, key: Indices, direction: int, slope: Array) -> None:
    """Where a key has no Bezier segment on one side, its handle there shows the motion's slope.

    It reaches a third of the way to the neighbouring key; at a track's end, to the other one.
    """
    time, track = target.samples.time[keys.sample], owners(keys.starts)[key]
    bounds = keys.starts[track], keys.starts[track + 1] - 1
    beside = np.clip(key + direction, *bounds)
    beside = np.where(beside == key, np.clip(key - direction, *bounds), beside)
    reach = np.where(beside == key, 1, np.abs(time[beside] - time[key]) / 3)
    handle = keys.right if direction > 0 else keys.left
    handle[key] = keys.co[key]
    handle[key, :, 0] += (direction * reach)[:, None]
    handle[key, :, 1] += (handle[key, :, 0] - keys.co[key, :, 0]) * slope
