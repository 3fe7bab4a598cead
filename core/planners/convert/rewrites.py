"""Turns the fitted keys of a batch into one Rewrite for each track, with its proof and notes."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...arrays import Array, Indices, maxima
from ...curves.keys import (
    ADDED_BY_CONVERT,
    BEZIER,
    DEFAULTS,
    GENERATED,
    KEYFRAME,
    OFFSET,
    Curve,
    Cycles,
    Keys,
)
from ...fitting.fit import Fit
from ...model.problems import Note, Refusal
from ...model.rewrite import Rewrite
from ...rotation import modes, quaternion
from ...rotation.modes import Mode
from .batch import Batch
from .intent import KeyMarks

NOTABLE = np.radians(2)  # an error between frames that is worth a note
LOST_TURN = np.radians(45)

HANDLE_COLUMNS = ("handle_left", "handle_right", "handle_left_type", "handle_right_type")
SELECTION_COLUMNS = ("select_control_point", "select_left_handle", "select_right_handle")


def rewrites(batch: Batch, mode: Mode, fit: Fit) -> list[Rewrite | Refusal]:
    samples, options, count = batch.samples, batch.options, len(batch.tracks)
    refused = batch.refused | _too_fast(batch, mode, fit)
    key_track = samples.track[fit.sample]
    played = modes.as_quaternion(fit.co[..., 1].astype(np.float64), mode)
    on_keys = quaternion.unit_distance(played, batch.sampled.poses.take(fit.sample, axis=0))
    key_error = maxima(on_keys, key_track, count)
    error_between = maxima(fit.error_between, key_track, count)
    keys_before = np.bincount(samples.track[batch.marks.keyed], minlength=count).tolist()
    limit = options.tolerance_radians if options.keys != "ORIGINAL" else np.inf

    results: list[Rewrite | Refusal] = []
    per_track = zip(keys_per_track(fit, batch.marks), _unkeyed_frames(batch, fit), strict=True)
    for i, (channels, proof) in enumerate(per_track):
        if i in refused:
            results.append(refused[i])
            continue
        extent, smoothing = batch.extents[i], batch.tracks[i].keyed[0].smoothing
        rewrite = Rewrite(
            mode,
            [Curve(keys, extent.linear_ends, smoothing) for keys in channels],
            keys_before[i],
            len(channels[0]["co"]),
            times=samples.time[proof],
            poses=batch.sampled.poses.take(proof, axis=0),
            limit=limit,
            error=key_error[i],
            error_between=error_between[i],
            notes=list(extent.notes),
        )
        _continue_beyond_keys(batch, i, rewrite)
        _note_error_between(batch, i, rewrite)
        results.append(rewrite)
    _note_shortcuts(batch, results)
    return results


def keys_per_track(fit: Fit, marks: KeyMarks) -> list[list[Keys]]:
    """Each track's keys, by channel. Columns of defaults are left out, which saves writing them."""
    original, selected = marks.original[fit.sample], marks.selected[fit.sample]
    shared = dict.fromkeys(SELECTION_COLUMNS, selected) | {
        "type": np.where(original, marks.type[fit.sample], GENERATED).astype(np.uint8),
        "back": np.where(original, DEFAULTS["back"], ADDED_BY_CONVERT),
    }
    channels = [fit.columns(channel) | shared for channel in range(fit.co.shape[1])]
    first = fit.starts[:-1]
    typed = np.logical_or.reduceat(shared["type"] != KEYFRAME, first)
    curved = np.maximum.reduceat(fit.interpolation, first) >= BEZIER
    all_selected = np.logical_and.reduceat(selected, first)

    result = []
    for i, (start, stop) in enumerate(pairwise(fit.starts.tolist())):
        names = ["co", "interpolation"]
        if typed[i]:
            names += ["type", "back"]
        if curved[i] or stop - start == 1:
            names += HANDLE_COLUMNS
        if not all_selected[i]:
            names += SELECTION_COLUMNS
        result.append([{name: keys[name][start:stop] for name in names} for keys in channels])
    return result


def _unkeyed_frames(batch: Batch, fit: Fit) -> list[Indices]:
    """For each track, the samples on which the written curves will have to be measured."""
    unkeyed = batch.samples.strict.copy()
    unkeyed[fit.sample] = False
    index = np.flatnonzero(unkeyed)
    starts = np.searchsorted(index, batch.samples.starts).tolist()
    return [index[start:stop] for start, stop in pairwise(starts)]


def _too_fast(batch: Batch, mode: Mode, fit: Fit) -> dict[int, Refusal]:
    """The tracks that would lose a turn between two frames."""
    if batch.options.keys == "ORIGINAL" or batch.options.force:
        return {}
    refused = {}
    for key in np.flatnonzero(fit.error_between > LOST_TURN):
        # A jump between two frames is missed by about its own size, and loses no turn.
        step: Array = quaternion.unit_distance(*batch.sampled.poses[fit.sample[key : key + 2]])
        if fit.error_between[key] > step + LOST_TURN:
            at = fit.sample[key]
            refused[int(batch.samples.track[at])] = Refusal(
                "too_fast",
                f"after frame {batch.samples.time[at]:g} it turns too fast for "
                f"{modes.label(mode)} keys to follow",
                "Allow keys on subframes, or keep a mode that can hold whole turns",
            )
    return refused


def _continue_beyond_keys(batch: Batch, track: int, rewrite: Rewrite) -> None:
    """Add what carries the motion beyond the keys, and the frames that will prove it."""
    extent = batch.extents[track]
    if extent.cycles:
        angles = modes.angle_channels(rewrite.mode)
        rewrite.curves = [
            curve and replace(curve, cycles=_seamless(extent.cycles, curve, is_angle))
            for curve, is_angle in zip(rewrite.curves, angles, strict=True)
        ]
    if extent.beyond is not None:
        rewrite.times = np.r_[rewrite.times, extent.beyond]
        rewrite.poses = np.r_[rewrite.poses, batch.sampled.tracks.poses(track, extent.beyond)]
    if extent.forced:
        rewrite.limit = np.inf


def _seamless(cycles: Cycles, curve: Curve, is_angle: bool) -> Cycles:
    """An angle that gains whole turns in a loop carries on from there instead of snapping back."""
    turns = float(curve.keys["co"][-1, 1] - curve.keys["co"][0, 1]) / modes.TURN
    if not (is_angle and round(turns) and abs(turns - round(turns)) < 1e-6):
        return cycles
    before, after = (OFFSET if mode == "REPEAT" else mode for mode in cycles[:2])
    return cycles._replace(mode_before=before, mode_after=after)


def _note_error_between(batch: Batch, track: int, rewrite: Rewrite) -> None:
    tolerance, retimed = batch.options.tolerance_radians, batch.tracks[track].retimed
    notable = tolerance if retimed else max(NOTABLE, 10 * tolerance)
    if batch.options.keys != "ORIGINAL" and rewrite.error_between > notable:
        message = (
            f"between frames it is up to {np.degrees(rewrite.error_between):.2g}° off, "
            f"which {'its retimed playback' if retimed else 'motion blur'} can show; "
            "keys on subframes would bring it closer"
        )
        rewrite.notes.append(Note("between_frames", message))


def _note_shortcuts(batch: Batch, results: list[Rewrite | Refusal]) -> None:
    track, time = batch.samples.track[batch.shortcuts], batch.samples.time[batch.shortcuts]
    for i in np.unique(track):
        frames, rewrite = time[track == i], results[i]
        if isinstance(rewrite, Rewrite):
            message = f"it flipped between two frames {len(frames)}×, and now goes the short way"
            rewrite.notes.append(Note("flip_removed", message, frames[0], frames[-1] + 1))
