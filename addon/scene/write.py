"""The one writer: plain arrays to F-curves, through a journal."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial

import numpy as np
from bpy.types import FCurve, FModifier

from ...core.arrays import Array
from ...core.curves import keys as k
from ...core.curves.keys import Curve, Keys
from ...core.curves.splice import manual_types, shaping_handles
from ...core.model.rewrite import Rewrite, written_errors
from ...core.model.track import Track
from ...core.record import sealing, stamps
from ...core.record.packing import Record
from . import records
from .clips import Clip
from .journal import Journal
from .read import CYCLES_SETTINGS, TrackSource, columns, evaluator

HANDLE_COLUMNS = (*k.HANDLES, *k.HANDLE_TYPES)
MOST_CAREFUL_ROUNDS = 8  # of pinning only the handles that moved; after that, all are pinned


@lru_cache(maxsize=64)
def _easing_defaults(count: int) -> Keys:
    """New keys come with zeros here, which would cripple Back and Elastic easing."""
    return {name: np.full(count, k.DEFAULTS[name]) for name in ("back", "amplitude", "period")}


def store_keys(fcurve: FCurve, keys: Keys) -> None:
    """Give an F-curve these keys, with a stamp on the added ones. This is not journalled."""
    _store(fcurve, stamps.stamped(keys))


def _store(fcurve: FCurve, keys: Keys) -> None:
    points, count = fcurve.keyframe_points, len(keys["co"])
    if (present := len(points)) != count:
        if present:
            points.clear()
        points.add(count)
        keys = _easing_defaults(count) | keys
    for name, values in keys.items():
        if name not in k.REMEMBERED:
            points.foreach_set(name, values.ravel())
    points.handles_recalc()  # unlike FCurve.update, this never merges keys that are close


def pin_handles(fcurve: FCurve, planned: Keys) -> None:
    """Make manual any automatic handle that Blender has put elsewhere and that shapes the curve."""
    keys = planned | {name: k.column(planned, name).copy() for name in HANDLE_COLUMNS}
    shapes = shaping_handles(keys, fcurve.extrapolation == "LINEAR")
    manual = manual_types(keys)
    noise = 4 * np.spacing(np.abs(keys["co"])) + 2e-7
    for attempt in range(len(manual) + 1):
        found = columns(fcurve.keyframe_points, k.HANDLES)
        moved = np.zeros(len(manual), bool)
        for name, shaping in zip(k.HANDLES, shapes, strict=True):
            moved |= shaping & (np.abs(found[name] - keys[name]) > noise).any(axis=1)
        automatic = k.is_automatic(k.sides(keys, k.HANDLE_TYPES)).any(axis=1)
        if not (moved & automatic).any():
            return
        pinned = automatic & (moved | (attempt > MOST_CAREFUL_ROUNDS))
        keys["handle_left_type"][pinned] = keys["handle_right_type"][pinned] = manual[pinned]
        store_keys(fcurve, keys)


def add_curves(
    journal: Journal, clip: Clip, path: str, curves: Sequence[Curve | None], like: Sequence[FCurve]
) -> list[FCurve | None]:
    """New F-curves in the group, and with the switches, of those that they are `like`."""
    model = like[0]
    group, colours = model.group, model.color_mode
    if colours not in ("AUTO_RAINBOW", "CUSTOM"):
        colours = "AUTO_RGB" if len(curves) == 3 else "AUTO_YRGB"
    muted, locked = model.mute, any(other.lock for other in like)
    fcurves: list[FCurve | None] = [None] * len(curves)
    for index, curve in enumerate(curves):
        if curve:
            fcurve = fcurves[index] = clip.new_curve(path, index, group)
            journal.on_undo(partial(clip.remove_curve, fcurve))
            own = like[min(index, len(like) - 1)]
            _set(fcurve, "color_mode", colours)
            _set(fcurve, "select", own.select)
            if muted or locked or own.hide:
                fcurve.mute, fcurve.lock, fcurve.hide = muted, locked, own.hide
            if colours == "CUSTOM":
                fcurve.color = own.color
            _fill(fcurve, curve)
    return fcurves


def _set(fcurve: FCurve, name: str, value: object) -> None:
    if getattr(fcurve, name) != value:  # looking costs a quarter of what setting does
        setattr(fcurve, name, value)


def _fill(fcurve: FCurve, curve: Curve) -> None:
    _set(fcurve, "auto_smoothing", "CONT_ACCEL" if curve.smoothing else "NONE")
    if curve.linear_ends:
        fcurve.extrapolation = "LINEAR"
    _add_cycles(fcurve, curve)
    # A call costs more than a short curve's keys do, so leave out what new keys have anyway.
    keys = dict(curve.keys)
    if _all_are(keys, "interpolation", k.BEZIER):
        del keys["interpolation"]
    if len(keys["co"]) > 1 and all(_all_are(keys, n, k.AUTO_CLAMPED) for n in HANDLE_COLUMNS[2:]):
        for name in HANDLE_COLUMNS:
            del keys[name]
    store_keys(fcurve, keys)


def _all_are(keys: Keys, name: str, value: int) -> bool:
    return name in keys and keys[name].tobytes().count(value) == len(keys[name])


def _add_cycles(fcurve: FCurve, curve: Curve) -> FModifier | None:
    if curve.cycles is None or len(fcurve.modifiers):
        return None
    modifier = fcurve.modifiers.new("CYCLES")
    assert modifier
    for name in CYCLES_SETTINGS:
        setattr(modifier, name, getattr(curve.cycles, name))
    if curve.cycles.frames:
        modifier.use_restricted_range = True
        start, end = curve.cycles.frames
        modifier.frame_end = end
        modifier.frame_start = start
        modifier.frame_end = end  # again, because each of the two clamps the other
    return modifier


def edit_curve(journal: Journal, fcurve: FCurve, curve: Curve) -> None:
    """Give an F-curve new keys and leave all else about it as it is."""
    before = columns(fcurve.keyframe_points, k.DEFAULTS)

    def restore() -> None:
        _store(fcurve, before)
        for name in k.HANDLES:  # exactly as they were, even if Blender would place them anew
            fcurve.keyframe_points.foreach_set(name, before[name].ravel())

    journal.on_undo(restore)
    if modifier := _add_cycles(fcurve, curve):
        journal.on_undo(lambda: fcurve.modifiers.remove(modifier))
    store_keys(fcurve, k.complete(curve.keys))


def retire_curve(journal: Journal, clip: Clip, fcurve: FCurve, park: bool) -> None:
    """Remove an F-curve on commit. Until then it can be parked on a path where it does nothing."""
    if park:
        journal.set(fcurve, "data_path", f"{fcurve.data_path}_retired")
    journal.on_commit(lambda: clip.remove_curve(fcurve))


@dataclass
class Written:
    """A rewrite, and the F-curves that now hold it."""

    rewrite: Rewrite
    before: Track
    fcurves: list[FCurve | None]  # may be None where the rewrite leaves a channel as it is
    pinned: bool = field(default=False, init=False)

    def pin(self) -> None:
        self.pinned = True
        for fcurve, curve in zip(self.fcurves, self.rewrite.curves, strict=True):
            if fcurve and curve and k.HANDLES[0] in curve.keys:
                pin_handles(fcurve, curve.keys)

    def track(self) -> Track:
        """With the handles that Blender has worked out. The rest it stores as it is given."""
        curves = []
        for i, (fcurve, curve) in enumerate(zip(self.fcurves, self.rewrite.curves, strict=True)):
            if curve is None or fcurve is None:
                curves.append(self.before.curves[i])
                continue
            keys = curve.keys
            if k.HANDLES[0] in keys:
                keys = keys | columns(fcurve.keyframe_points, k.HANDLES)
            outside = curve.cycles, curve.effects
            curves.append(Curve(keys, curve.linear_ends, True, *outside, play=evaluator(fcurve)))
        stored = self.before.stored if None in curves else [0.0] * len(curves)
        return Track(self.rewrite.mode, curves, stored)


def verify(written: Sequence[Written]) -> Array:
    """The error of each track as written. Automatic handles that spoil one are pinned."""

    def measure(items: Sequence[Written]) -> Array:
        tracks = [item.track() if len(item.rewrite.times) else item.before for item in items]
        return written_errors([item.rewrite for item in items], tracks)

    for item in written:
        if item.rewrite.pin_handles:
            item.pin()
    errors = measure(written)
    failing = [i for i, item in enumerate(written) if errors[i] > item.rewrite.limit]
    for i in failing:
        written[i].pin()
    errors[failing] = measure([written[i] for i in failing])
    return errors


def seal(journal: Journal, written: Sequence[tuple[TrackSource, Clip, Written]]) -> None:
    """The last step before a commit: renew what Refit remembers of each written track."""
    for source, clip, item in written:
        path, channels = source.path(item.rewrite.mode), _to_remember(item)
        if channels or any(curve.recorded for curve in item.before.keyed):
            record = Record(path, item.rewrite.mode, channels) if channels else None
            records.store(journal, clip, path, record, item.before)


def _to_remember(item: Written) -> list[Keys | None] | None:
    """Each channel's keys for the record, or None if there is nothing fitted among them."""
    planned = item.rewrite.curves
    are_new = all(curve and "roles" not in curve.keys for curve in planned)
    channels = [
        curve.keys if curve else sealing.as_left(item.before.curves[i])
        for i, curve in enumerate(planned)
    ]
    # A handle that had to be pinned is part of a new fit. On the animator's curves it is not one.
    if not ((are_new and item.pinned) or any(sealing.is_fitted(keys) for keys in channels if keys)):
        return None
    for i, (curve, fcurve) in enumerate(zip(planned, item.fcurves, strict=True)):
        if curve and fcurve:
            held = curve.keys | columns(fcurve.keyframe_points, HANDLE_COLUMNS)
            channels[i] = sealing.with_parked(held, curve.parked)
    if are_new:
        return list(sealing.inherit([keys for keys in channels if keys], item.before))
    return channels
