"""Says what the fitter must follow: which keys stay, how they are joined, what error is allowed."""

import numpy as np

from ...arrays import Array, Mask, ranges
from ...curves.keys import BEZIER, CONSTANT, LINEAR
from ...fitting.target import MARGIN, Target
from ...rotation import quaternion
from ...rotation.modes import Mode
from . import intent
from .batch import Batch
from .values import converted_values

# The error allowed between frames, where the tolerance is not promised, in tolerances.
BETWEEN_FRAMES = 2.0
BETWEEN_RETIMED_FRAMES = 0.7  # something plays the track there, and also between our samples
CAPTURE_SLACK = 0.05  # between keys a frame apart, this share of the turn is not worth handles


def target_for(batch: Batch, mode: Mode) -> Target:
    """The batch's motion in `mode`."""
    required, style = _required_keys(batch)
    allowance = allowed_error(batch)
    if batch.options.keys != "ORIGINAL":
        _keep_steps(batch, required, style, allowance)

    starts = batch.samples.starts
    linear_ends = np.array([extent.linear_ends for extent in batch.extents])
    # Blender extrapolates along the handles of Bezier keys only.
    style[starts[:-1][linear_ends]] = style[starts[1:][linear_ends] - 1] = BEZIER
    return Target(
        mode,
        batch.samples,
        batch.sampled.poses,
        converted_values(batch.sampled, mode),
        batch.sampled.tracks.velocities,
        allowance,
        required,
        style,
        smoothing=np.array([track.keyed[0].smoothing for track in batch.tracks]),
        open_ended=linear_ends | [extent.cycles is not None for extent in batch.extents],
        may_add=batch.options.keys == "FIT",
    )


def _required_keys(batch: Batch) -> tuple[Mask, Array]:
    """The samples that must be keys, and the interpolation that a key on any sample should have."""
    marks, keys = batch.marks, batch.options.keys
    if keys == "EVERY_FRAME":
        return batch.samples.strict.copy(), np.full(len(batch.ends), LINEAR, np.uint8)
    required = batch.ends | (marks.keyed if keys == "ORIGINAL" else marks.original)
    style = intent.styles(batch.sampled, marks.keyed | batch.ends)
    style[batch.unrolled] = BEZIER
    style[batch.shortcuts] = LINEAR
    # A key whose segment swallows keys of another interpolation has to be Bezier.
    at = np.flatnonzero(required)
    mixed = np.minimum.reduceat(style, at) != np.maximum.reduceat(style, at)
    style[at[mixed]] = BEZIER
    return required, style


def _keep_steps(batch: Batch, required: Mask, style: Array, allowance: Array) -> None:
    """Give each jump a key, and a stepped key before it that holds until then."""
    if len(batch.jumps):
        required[batch.jumps] = True
        holds = intent.holds_before(batch.sampled, batch.jumps, required)
        required[holds], style[holds] = True, CONSTANT
        allowance[ranges(holds + 1, batch.jumps - holds - 1)[0]] = np.inf


def allowed_error(batch: Batch) -> Array:
    """The angle by which each sample may be missed."""
    samples, poses = batch.samples, batch.sampled.poses
    tolerance = batch.options.tolerance_radians * MARGIN
    retimed = plays_between_frames(batch)

    keys = np.flatnonzero(batch.marks.keyed | batch.ends)
    key_retimed = retimed[samples.track[keys]]
    after_key = np.where(key_retimed, BETWEEN_RETIMED_FRAMES, BETWEEN_FRAMES) * tolerance
    dense = np.flatnonzero((np.diff(samples.time[keys]) < intent.ONE_FRAME) & ~key_retimed[:-1])
    turn = quaternion.unit_distance(poses.take(keys[dense], 0), poses.take(keys[dense + 1], 0))
    after_key[dense] = np.maximum(after_key[dense], CAPTURE_SLACK * turn)
    allowance = np.repeat(after_key, np.diff(keys, append=len(poses)))
    allowance = np.where(samples.strict, np.minimum(allowance, tolerance), allowance)

    for i, track in enumerate(batch.tracks):
        if track.closer:
            own = np.arange(*samples.starts[i : i + 2])
            seen = own if retimed[i] else own[samples.strict[own]]
            allowance[seen] = np.minimum(allowance[seen], track.closer.at(samples.time[seen]))
    return allowance


def plays_between_frames(batch: Batch) -> Mask:
    """The tracks that are retimed, or whose loop does not come round on a whole frame."""
    return np.array(
        [
            track.retimed or bool(extent.cycles and (extent.start % 1 or extent.end % 1))
            for track, extent in zip(batch.tracks, batch.extents, strict=True)
        ]
    )
