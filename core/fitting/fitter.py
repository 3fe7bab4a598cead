"""Turns a target into keys: places them, then hands back to Blender every handle it can."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, maxima, owners
from ..curves import auto_handles
from ..curves.keys import ALIGNED, AUTO_CLAMPED, BEZIER, FREE, Keys
from .placing import Placer
from .segments import Segments, measured
from .target import Target


@dataclass
class Fit:
    """The keys of all tracks, end to end. Channels share their key times."""

    starts: Array
    sample: Array
    co: Array  # (K, n, 2) float32, like the handles
    interpolation: Array
    left: Array
    right: Array
    handle_type: Array  # (K, n)
    error_between: Array  # the worst error between frames in the segment after each key

    def segments(self, key: Array) -> Segments:
        """The segments that follow these keys."""
        return Segments(
            self.sample[key],
            self.sample[key + 1],
            self.interpolation[key],
            self.right[key],
            self.left[key + 1],
            *np.zeros((2, len(key))),
        )

    def leading(self) -> Array:
        """The keys that have a segment after them."""
        return np.delete(np.arange(len(self.sample)), self.starts[1:] - 1)

    def columns(self, channel: int) -> Keys:
        return {
            "co": np.ascontiguousarray(self.co[:, channel]),
            "interpolation": self.interpolation,
            "handle_left": np.ascontiguousarray(self.left[:, channel]),
            "handle_right": np.ascontiguousarray(self.right[:, channel]),
            "handle_left_type": np.ascontiguousarray(self.handle_type[:, channel]),
            "handle_right_type": np.ascontiguousarray(self.handle_type[:, channel]),
        }


def _plain_keys(target: Target) -> tuple[Fit, Segments]:
    """The required keys, with the source's interpolation and automatic handles."""
    sample = np.flatnonzero(target.required)
    starts = np.searchsorted(sample, target.samples.starts)
    co, style = target.co(sample), target.style[sample]
    left, right = co, co
    if (style == BEZIER).any():
        left, right, _ = _predict(target, sample, starts)
    kinds = np.full(co.shape[:2], AUTO_CLAMPED, np.uint8)
    plain = Fit(starts, sample, co, style, left, right, kinds, np.zeros(len(sample)))
    segments = measured(target, plain.segments(plain.leading()))
    plain.error_between[plain.leading()] = segments.error_between
    return plain, segments


def bake(target: Target) -> Fit:
    """Only the required keys, with no fitting."""
    return _plain_keys(target)[0]


def fit(target: Target) -> Fit:
    plain, segments = _plain_keys(target)
    track = target.samples.track[segments.first]
    # A track that is right as it stands, as most holds and captures are, needs no fitting.
    needs_fitting = maxima(segments.error_ratio, track, len(target.smoothing)) > 1
    needs_fitting |= target.open_ended | target.exact
    if not needs_fitting.any():
        return plain
    segments = Segments.in_order(
        segments[~needs_fitting[track]], Placer(target).segments(segments[needs_fitting[track]])
    )
    result = _assemble(target, segments, needs_fitting)
    if not target.exact:
        _automate(target, result, segments.error_ratio, needs_fitting)
    return result


def _predict(target: Target, sample: Array, starts: Array) -> tuple[Array, Array, Array]:
    smoothing = target.smoothing[target.samples.track[sample]]
    values = target.stored[sample].astype(np.float64)
    left, right, flat = auto_handles.predict(target.samples.time[sample], values, starts, smoothing)
    return left.astype(np.float32), right.astype(np.float32), flat


def _assemble(target: Target, segments: Segments, needs_fitting: Array) -> Fit:
    sample = np.union1d(segments.first, target.samples.starts[1:] - 1)
    starts = np.searchsorted(sample, target.samples.starts)
    co, style = target.co(sample), target.style[sample]
    kinds = np.full(co.shape[:2], AUTO_CLAMPED, np.uint8)
    result = Fit(starts, sample, co, style, co.copy(), co.copy(), kinds, np.zeros(len(sample)))
    key = result.leading()
    style[key], result.error_between[key] = segments.interpolation, segments.error_between
    result.right[key], result.left[key + 1] = segments.leave, segments.arrive

    # Where only one side of a key is Bezier, the other handle shows the motion's slope.
    track = owners(starts)
    shaped = np.zeros((2, len(sample)), bool)
    shaped[0, key + 1] = shaped[1, key] = segments.interpolation == BEZIER
    seen = shaped.any(axis=0)
    for end in (starts[:-1], starts[1:] - 1):
        seen[end] |= target.open_ended
    manual = np.flatnonzero(seen & needs_fitting[track])
    *slopes, smooth = target.tangents(sample[manual])
    kinds[manual] = np.where(smooth, ALIGNED, FREE)[:, None]
    time = target.samples.time[sample]
    for side, (handle, direction) in enumerate(((result.left, -1), (result.right, 1))):
        bare = ~shaped[side, manual]
        keys = manual[bare]
        bounds = starts[track[keys]], starts[track[keys] + 1] - 1
        beside = np.clip(keys + direction, *bounds)
        beside = np.where(beside == keys, np.clip(keys - direction, *bounds), beside)
        reach = np.where(beside == keys, 1, np.abs(time[beside] - time[keys]) / 3)
        handle[keys] = co[keys]
        handle[keys, :, 0] += (direction * reach)[:, None]
        handle[keys, :, 1] += (handle[keys, :, 0] - co[keys, :, 0]) * slopes[side][bare]
    return result


def _automate(target: Target, result: Fit, error_ratio: Array, needs_fitting: Array) -> None:
    """Make handles automatic, then take that back around each segment that it spoils."""
    if not (result.interpolation == BEZIER).any():
        return
    left, right, flat = _predict(target, result.sample, result.starts)
    track, leading = owners(result.starts), result.leading()
    fitted_left, fitted_right, fitted_type = result.left, result.right, result.handle_type
    height = result.co[..., 1]
    level = np.maximum(*(np.abs(h[..., 1] - height) for h in (fitted_left, fitted_right))) < 1e-6
    rise = np.abs(np.diff(height, axis=0, append=height[-1:]))
    still = level & (np.maximum(rise, np.roll(rise, 1, axis=0)) < 1e-6)

    automatic = np.ones(height.shape, bool)
    for end in (result.starts[:-1], result.starts[1:] - 1):
        automatic[end] = level[end] | ~target.open_ended[:, None]
    # With smoothing, the handles between two flat keys depend on each other: all or none.
    linked = ~flat & target.smoothing[track, None]
    run = np.cumsum(flat.T.ravel()).reshape(flat.shape[::-1]).T
    limit = np.maximum(error_ratio, 1)
    check = needs_fitting[track[leading]] & (result.interpolation[leading] == BEZIER)
    dirty = check
    while True:
        broken = np.zeros(run.max() + 1, bool)
        broken[run[~automatic]] = broken[run[~automatic & flat] - 1] = True
        lost = automatic & linked & broken[run]
        automatic &= ~lost
        touched = lost.any(axis=1)
        dirty = check & (dirty | touched[leading] | touched[leading + 1])
        result.left = np.where(automatic[..., None], left, fitted_left)
        result.right = np.where(automatic[..., None], right, fitted_right)
        key = leading[dirty]
        trial = measured(target, result.segments(key))
        failing_keys, result.error_between[key] = (
            key[trial.error_ratio > limit[dirty]],
            trial.error_between,
        )
        failing_keys = failing_keys[
            (automatic[failing_keys] | automatic[failing_keys + 1]).any(axis=1)
        ]
        if not len(failing_keys):
            break
        moving = automatic & ~still
        last_resort = ~(moving[failing_keys] | moving[failing_keys + 1]).any(axis=1, keepdims=True)
        touched[:] = False
        for end in (failing_keys, failing_keys + 1):
            automatic[end] &= still[end] & ~last_resort
            touched[end] = True
        dirty = touched[leading] | touched[leading + 1]
    pinned = np.where(fitted_type == AUTO_CLAMPED, FREE, fitted_type)
    result.handle_type = np.where(automatic, AUTO_CLAMPED, pinned).astype(np.uint8)
    # A key between straight segments has no fitted handles to fall back on, and needs none.
    idle = ~automatic & (fitted_type == AUTO_CLAMPED)
    result.handle_type[idle], result.left[idle], result.right[idle] = (
        AUTO_CLAMPED,
        left[idle],
        right[idle],
    )
