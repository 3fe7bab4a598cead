"""The one writer: plain arrays to F-curves, through a journal."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.curves import keys as k
from ...core.curves.keys import Curve, Keys
from ...core.curves.splice import manual_types, shaping_handles
from ...core.model.rewrite import Rewrite, written_errors
from ...core.model.track import Track
from .clips import Clip
from .journal import Journal
from .read import CYCLES_SETTINGS, TrackSource, columns, evaluator

HANDLE_COLUMNS = (*k.HANDLES, "handle_left_type", "handle_right_type")


@lru_cache(maxsize=64)
def _easing_defaults(count: int) -> Keys:
    """New keys come with zeros here, which would cripple Back and Elastic easing."""
    return {name: np.full(count, k.DEFAULTS[name]) for name in ("back", "amplitude", "period")}


def store_keys(fcurve: Any, keys: Keys) -> None:
    points, count = fcurve.keyframe_points, len(keys["co"])
    if (present := len(points)) != count:
        if present:
            points.clear()
        points.add(count)
        keys = _easing_defaults(count) | keys
    for name, values in keys.items():
        points.foreach_set(name, values.ravel())
    points.handles_recalc()  # unlike FCurve.update, this never merges keys that are close


def pin_handles(fcurve: Any, planned: Keys) -> None:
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
        automatic = k.is_automatic(keys["handle_left_type"]) | k.is_automatic(
            keys["handle_right_type"]
        )
        if not (moved & automatic).any():
            return
        pinned = automatic & (moved | (attempt > 8))
        keys["handle_left_type"][pinned] = keys["handle_right_type"][pinned] = manual[pinned]
        store_keys(fcurve, keys)


def add_curves(
    journal: Journal, clip: Clip, path: str, curves: Sequence[Curve | None], like: Sequence[Any]
) -> list[Any]:
    """New F-curves in the group, and with the switches, of those that they are `like`."""
    model = like[0]
    group, colours = model.group, model.color_mode
    if colours not in ("AUTO_RAINBOW", "CUSTOM"):
        colours = "AUTO_RGB" if len(curves) == 3 else "AUTO_YRGB"
    muted, locked = model.mute, any(other.lock for other in like)
    fcurves: list[Any] = [None] * len(curves)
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


def _set(fcurve: Any, name: str, value: object) -> None:
    if getattr(fcurve, name) != value:  # looking costs a quarter of what setting does
        setattr(fcurve, name, value)


def _fill(fcurve: Any, curve: Curve) -> None:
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


def _add_cycles(fcurve: Any, curve: Curve) -> Any:
    if curve.cycles is None or len(fcurve.modifiers):
        return None
    modifier = fcurve.modifiers.new("CYCLES")
    for name in CYCLES_SETTINGS:
        setattr(modifier, name, getattr(curve.cycles, name))
    if curve.cycles.frames:
        modifier.use_restricted_range = True
        start, end = curve.cycles.frames
        modifier.frame_end, modifier.frame_start, modifier.frame_end = (
            end,
            start,
            end,
        )  # each clamps the other
    return modifier


def edit_curve(journal: Journal, fcurve: Any, curve: Curve) -> None:
    """Give an F-curve new keys and leave all else about it as it is."""
    before = columns(fcurve.keyframe_points, k.DEFAULTS)

    def restore() -> None:
        store_keys(fcurve, before)
        for name in k.HANDLES:  # exactly as they were, even if Blender would place them anew
            fcurve.keyframe_points.foreach_set(name, before[name].ravel())

    journal.on_undo(restore)
    if modifier := _add_cycles(fcurve, curve):
        journal.on_undo(lambda: fcurve.modifiers.remove(modifier))
    store_keys(fcurve, k.complete(curve.keys))


def retire_curve(journal: Journal, clip: Clip, fcurve: Any, park: bool) -> None:
    """Remove an F-curve on commit. Until then it can be parked on a path where it does nothing."""
    if park:
        journal.set(fcurve, "data_path", f"{fcurve.data_path}_retired")
    journal.on_commit(lambda: clip.remove_curve(fcurve))


@dataclass
class Written:
    """A plan, and the F-curves that now hold it."""

    rewrite: Rewrite
    before: Track
    fcurves: list[Any]  # None where the plan leaves a channel as it is

    @property
    def plan(self) -> Rewrite:
        return self.rewrite

    def pin(self) -> None:
        for fcurve, curve in zip(self.fcurves, self.rewrite.curves, strict=True):
            if curve and k.HANDLES[0] in curve.keys:
                pin_handles(fcurve, curve.keys)

    def track(self) -> Track:
        """With the handles that Blender has worked out. The rest it stores as it is given."""
        curves = []
        for i, (fcurve, curve) in enumerate(zip(self.fcurves, self.rewrite.curves, strict=True)):
            if curve is None:
                curves.append(self.before.curves[i])
                continue
            keys = curve.keys
            if k.HANDLES[0] in keys:
                keys = keys | columns(fcurve.keyframe_points, k.HANDLES)
            curves.append(
                Curve(
                    keys,
                    curve.linear_ends,
                    True,
                    curve.cycles,
                    curve.effects,
                    play=evaluator(fcurve),
                )
            )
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
