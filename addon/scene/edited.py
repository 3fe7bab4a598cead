"""Finds the fitted tracks that have been edited, quickly enough to look after every change."""

from collections.abc import Iterator
from functools import lru_cache

from bpy.types import FCurve, Object

from ...core.curves import keys as k
from ...core.curves.keys import Keys
from ...core.record import packing
from ...core.record.finding import is_as_recorded
from . import read, records
from .bindings import Binding
from .clips import Clip, clips_of, slot_handle
from .drivers import holder_at
from .rotators import Rotator, property_of

_TELLING = ("co", *k.HANDLES, "interpolation", *k.HANDLE_TYPES)
MOST_REMEMBERED = 20_000  # curves


def _digest(keys: Keys) -> int:
    generated = keys["type"] == k.GENERATED
    return hash(b"".join(keys[name].tobytes() for name in _TELLING) + generated.tobytes())


@lru_cache(maxsize=MOST_REMEMBERED // 4)
def _recorded_digests(packed: bytes) -> tuple[int, ...]:
    record = packing.unpack(packed)
    channels = [keys for keys in record.channels if keys] if record else []
    return tuple(_digest(k.take(keys, ~k.has_role(keys, k.PARKED))) for keys in channels)


class EditFinder:
    """Reading a track against its record is slow, so its curves' bytes are compared first."""

    def __init__(self) -> None:
        self._passed_over: set[int] = set()  # tracks that are like no record, yet need nothing

    def edited(self, obj: Object) -> list[read.TrackSource]:
        """The tracks of the object's active action that have an edit to follow."""
        found = []
        for digest, source in self._suspects(obj):
            if _has_edits(source):
                found.append(source)
            elif len(source.fcurves) == len(source.curves_of(source.mode)):  # else it is muted
                self._passed_over.add(digest)
        return found

    def pass_over(self, obj: Object) -> None:
        """Give up on whatever is still edited, until it is edited again."""
        self._passed_over.update(
            digest for digest, source in self._suspects(obj) if _has_edits(source)
        )

    def _suspects(self, obj: Object) -> Iterator[tuple[int, read.TrackSource]]:
        if len(self._passed_over) > MOST_REMEMBERED:
            self._passed_over.clear()
        if not (clip := _active_clip(obj)):
            return
        recorded = {digest for p in records.packed(clip.action) for digest in _recorded_digests(p)}
        for prefix, properties in clip.rotations.items() if recorded else ():
            for name, channels in properties.items():
                digests = [_digest_of(fcurve) for fcurve in channels.values()]
                if recorded.issuperset(digests):
                    continue
                digest = hash((records.at_path(clip, f"{prefix}.{name}".lstrip(".")), *digests))
                if digest not in self._passed_over and (holder := holder_at(obj, prefix)):
                    source = read.TrackSource(Binding(obj, clip), Rotator(holder), "delta" in name)
                    if name == property_of(source.mode, source.delta):
                        yield digest, source


def _active_clip(obj: Object) -> Clip | None:
    data = obj.animation_data
    if not (data and data.action):
        return None
    return next(
        (c for c in clips_of(data.action) if not c.slot or c.handle == slot_handle(data)), None
    )


def _digest_of(fcurve: FCurve) -> int:
    return _digest(read.columns(fcurve.keyframe_points, (*_TELLING, "type")))


def _has_edits(source: read.TrackSource) -> bool:
    if len(source.modes) > 1 or not source.fcurves:
        return False
    track = source.read_keys(source.mode, read.AS_STORED)
    return any(c.recorded and not is_as_recorded(c.keys, c.recorded) for c in track.keyed)
