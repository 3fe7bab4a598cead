"""The one reader: F-curves to plain arrays."""

from collections.abc import Callable, Hashable, Iterable

import numpy as np
from bpy.types import FCurve, FCurveKeyframePoints, FModifier, bpy_prop_collection

from ...core.arrays import Array, Times
from ...core.curves.keys import (
    BEZIER,
    DEFAULTS,
    GENERATED,
    HANDLES,
    LINEAR,
    POINTS,
    Curve,
    Cycles,
    Effect,
    Keys,
    single_key,
)
from ...core.model.keyed_mode import switching_track
from ...core.model.track import MAX_FRAMES, Track, damage
from ...core.record import ownership
from ...core.record.edits import edits_of_track
from ...core.rotation import modes
from ...core.rotation.modes import Mode
from . import records
from .bindings import ActionIndex, Binding
from .clips import Channels, plays
from .rotators import MODE_PROPERTY, Rotator, property_of

# The values of a rotation_mode curve.
MODE_NUMBERS: dict[int, Mode] = {-1: modes.AXIS_ANGLE, 0: modes.QUATERNION}
MODE_NUMBERS.update(enumerate(modes.MODES[:6], start=1))
CYCLES_SETTINGS = Cycles._fields[:4]

# How much of each key a job needs. With more than MOTION, an added key that the animator has
# touched comes as an ordinary key.
Detail = tuple[str, ...]
MOTION: Detail = ()
ADDED_MARKS = ("type",)  # enough to tell the keys that Respin added
MARKS = ("type", "select_control_point")
EVERYTHING = tuple(name for name in DEFAULTS if name not in ("co", "interpolation"))


def columns(points: "FCurveKeyframePoints | bpy_prop_collection", names: Iterable[str]) -> Keys:
    """Buffers of Blender's own types, one byte for an enum, take its fast path."""
    count = len(points)
    keys: Keys = {}
    for name in names:
        keys[name] = np.empty((count, 2) if name in POINTS else count, DEFAULTS[name].dtype)
        points.foreach_get(name, keys[name].ravel())
    return keys


def evaluator(fcurve: FCurve) -> Callable[[Times], Array]:
    """Asks Blender for the curve's values, as the curve is at the time of asking."""
    return lambda time: np.fromiter(map(fcurve.evaluate, time.tolist()), np.float64, len(time))


def read_curve(fcurve: FCurve, detail: Detail = MOTION) -> Curve:
    """One F-curve by itself, with its keys marked as they are stored."""
    points = fcurve.keyframe_points
    linear_ends = fcurve.extrapolation == "LINEAR"
    if count := len(points):
        keys = columns(points, ("co", "interpolation", *detail))
        if len(detail) < len(EVERYTHING):
            if linear_ends or BEZIER in keys["interpolation"].tobytes():
                keys |= columns(points, HANDLES)
            if detail and GENERATED in keys["type"].tobytes():
                keys |= columns(points, ("back",))
    elif len(fcurve.sampled_points):
        keys, linear_ends = columns(fcurve.sampled_points, ("co",)), False
        keys["interpolation"] = np.full(len(keys["co"]), LINEAR, np.uint8)
    else:  # only modifiers
        keys = single_key(1, fcurve.evaluate(1))
    curve = Curve(keys, linear_ends, fcurve.auto_smoothing != "NONE", play=evaluator(fcurve))
    curve.sampled = not count
    for position, modifier in enumerate(fcurve.modifiers[:]):
        if not modifier.mute and modifier.is_valid:
            _read_modifier(modifier, position, curve)
        else:
            curve.muted_modifiers += (modifier.name or modifier.type,)
    return curve


def _read_modifier(modifier: FModifier, position: int, curve: Curve) -> None:
    restricted = modifier.use_restricted_range
    weakened = modifier.use_influence and modifier.influence < 1
    if modifier.type == "CYCLES" and not (position or restricted or weakened):
        curve.cycles = Cycles(*(getattr(modifier, name) for name in CYCLES_SETTINGS))
        return
    label = modifier.bl_rna.properties["type"].enum_items[modifier.type].name  # type: ignore[attr-defined]
    curve.effects += (
        Effect(
            f"{label} modifier",
            (modifier.frame_start, modifier.frame_end) if restricted else None,
            repeats=modifier.type in ("STEPPED", "LIMITS") and not restricted,
            additive=modifier.type == "STEPPED"
            or getattr(modifier, "blend_type", "") in ("REPLACE", "ADD", "SUBTRACT"),
        ),
    )


def playing(channels: Channels, mode: Mode) -> Channels:
    """Those of a property's curves that have a say in the motion."""
    size = len(modes.rest(mode))
    return {index: curve for index, curve in channels.items() if index < size and plays(curve)}


def keyed_modes(binding: Binding, rotator: Rotator) -> tuple[Times, list[Mode]]:
    """When the clip keys the rotation mode, and to what."""
    fcurve = binding.clip.channels(rotator.prefix, MODE_PROPERTY).get(0)
    if not fcurve or not plays(fcurve):
        return np.empty(0), []
    times = read_curve(fcurve).keys["co"][:, 0].astype(np.float64)
    # Keys made by a script can be interpolated, and Blender then plays the modes in between.
    if times[-1] - times[0] <= MAX_FRAMES:
        times = np.union1d(times, np.arange(np.ceil(times[0]), times[-1]))
    numbers = np.nan_to_num(evaluator(fcurve)(times), posinf=0, neginf=0).astype(int)
    changes = np.r_[True, numbers[1:] != numbers[:-1]]
    return times[changes], [MODE_NUMBERS.get(n, rotator.mode) for n in numbers[changes].tolist()]


def stored_values(binding: Binding, rotator: Rotator, mode: Mode, delta: bool) -> tuple[float, ...]:
    """What the channels without a curve play."""
    return (
        modes.rest(mode) if rotator.prefix in binding.constrained else rotator.stored(mode, delta)
    )


class TrackSource:
    """What turns one rotator in one clip: its rotation, or an object's delta rotation."""

    def __init__(self, binding: Binding, rotator: Rotator, delta: bool, mode: Mode | None = None):
        self.binding, self.rotator, self.delta = binding, rotator, delta
        self.clip = binding.clip
        self._switches, self._sequence = keyed_modes(binding, rotator)
        self.modes = list(dict.fromkeys(self._sequence)) or [mode or rotator.mode]
        self.mode = self.modes[0]
        self.is_idle = mode is not None  # taken from curves that do not play yet
        self.channels = {m: playing(self.curves_of(m), m) for m in self.modes}

    def curves_of(self, mode: Mode) -> Channels:
        return self.clip.channels(self.rotator.prefix, property_of(mode, self.delta))

    @property
    def keys_mode(self) -> bool:
        return bool(self._sequence)

    @property
    def fcurves(self) -> list[FCurve]:
        return [curve for channels in self.channels.values() for curve in channels.values()]

    def idle_mode(self, order: Mode = "XYZ") -> Mode | None:
        """The mode of unmuted curves that do not play, if there are none for the mode it is in."""
        if self.keys_mode or any(not c.is_empty for c in self.curves_of(self.mode).values()):
            return None
        others: tuple[Mode, ...] = (order, modes.QUATERNION, modes.AXIS_ANGLE)
        return next((mode for mode in others if playing(self.curves_of(mode), mode)), None)

    def include_muted(self) -> None:
        """If the whole rotation is muted, take it as it would play once unmuted."""
        if len(self.modes) == 1 and not self.fcurves:
            size = len(modes.rest(self.mode))
            silent = {i: c for i, c in self.curves_of(self.mode).items() if i < size}
            silent = {i: curve for i, curve in silent.items() if not curve.is_empty}
            self.channels[self.mode] = {i: c for i, c in silent.items() if not c.mute} or silent

    def identity(self) -> Hashable:
        """Equal for the users of a clip that get the same motion from it."""
        unkeyed = tuple(
            round(value, 6)
            for mode, channels in self.channels.items()
            for i, value in enumerate(stored_values(self.binding, self.rotator, mode, self.delta))
            if i not in channels
        )
        return self.clip, self.rotator.prefix, self.delta, tuple(self.modes), unkeyed

    def path(self, mode: Mode) -> str:
        return self.rotator.path(property_of(mode, self.delta))

    def read(self, actions: ActionIndex, detail: Detail) -> Track:
        """Raises Refusal where a keyed mode makes the motion more than a track can hold."""
        tracks = {}
        for mode in self.channels:
            tracks[mode] = track = self.read_keys(mode, detail)
            track.visible, track.retimed = actions.timing(self.clip)
        if len(tracks) == 1:
            return tracks[self.mode]
        return switching_track(self._switches, self._sequence, tracks)

    def read_keys(self, mode: Mode, detail: Detail) -> Track:
        """The curves of one mode, with nothing about the frames on which they are seen."""
        track = self._read_curves(mode, detail)
        if not detail or any(curve.sampled for curve in track.keyed):
            return track
        if self._attach_record(track):
            return ownership.recognised(track, edits_of_track(track))
        for curve in track.keyed if detail == EVERYTHING else ():
            curve.keys = ownership.with_their_handles(curve.keys)
        return track

    def read_stored(self, mode: Mode) -> Track:
        """For Refit, which judges for itself whose each key is: all as stored, with the record."""
        track = self._read_curves(mode, EVERYTHING)
        if not any(curve.sampled for curve in track.keyed):
            self._attach_record(track)
        return track

    def _read_curves(self, mode: Mode, detail: Detail) -> Track:
        channels = self.channels[mode]
        stored = stored_values(self.binding, self.rotator, mode, self.delta)
        curves = [
            read_curve(channels[i], detail) if i in channels else None for i in range(len(stored))
        ]
        return Track(mode, curves, stored)

    def _attach_record(self, track: Track) -> bool:
        """Returns whether the track may be a fitted one. If so, it has been given all columns."""
        marked = any(GENERATED in curve.keys["type"].tobytes() for curve in track.keyed)
        if not marked and records.entries(self.clip.action) is None:
            return False
        for i, fcurve in self.channels[track.mode].items():
            if curve := track.curves[i]:
                missing = (name for name in DEFAULTS if name not in curve.keys)
                curve.keys |= columns(fcurve.keyframe_points, missing)
        if not track.keyed or damage([track]):
            return False
        record = records.find(self.clip, self.path(track.mode), track)
        for curve, keys in zip(track.curves, record.channels if record else (), strict=False):
            if curve:
                curve.recorded = keys
        return marked or record is not None


def sources(actions: ActionIndex, rotator: Rotator) -> list[TrackSource]:
    """One for each clip with any rotation curve of the rotator, and one more for a delta."""
    found = []
    for binding in actions.turning(rotator):
        found.append(TrackSource(binding, rotator, delta=False))
        if any(name.startswith("delta") for name in binding.clip.rotations[rotator.prefix]):
            found.append(TrackSource(binding, rotator, delta=True))
    return found
