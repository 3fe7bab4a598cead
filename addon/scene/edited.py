"""Finds the fitted tracks whose curves have changed, quickly enough to look after every update.

Listing a rig's curves takes milliseconds, so it is done once for a clip. After that only the bytes
of its fitted curves are compared.
"""

from dataclasses import dataclass, field

import numpy as np
from bpy.types import FCurve, Object

from . import read, records
from .bindings import Binding
from .clips import Clip, clips_of, slot_handle
from .drivers import holder_at
from .rotators import PROPERTIES, Rotator, property_of


@dataclass
class _Watched:
    """One object's view of one clip. It holds none of Blender's data, which an undo would free."""

    layout: object = None  # while this stays the same, so do the fitted tracks and their places
    places: dict[str, list[int]] = field(default_factory=dict)  # of each path's curves in the clip
    accepted: dict[str, int] = field(default_factory=dict)  # its digest when it last needed nothing


class EditFinder:
    def __init__(self) -> None:
        self._watched: dict[tuple[int, int, int], _Watched] = {}

    def changed(self, obj: Object) -> list[read.TrackSource]:
        """The fitted tracks of the object's active action that differ from what was accepted."""
        if not (clip := _active_clip(obj)):
            return []
        watched = self._watching(obj, clip)
        paths = (
            p for p, at in watched.places.items() if _digest(clip, at) != watched.accepted.get(p)
        )
        return [source for path in paths if (source := _source(obj, clip, path))]

    def accept(self, obj: Object) -> None:
        """Take the curves as they are for ones that need nothing."""
        if clip := _active_clip(obj):
            watched = self._watching(obj, clip)
            watched.accepted = {path: _digest(clip, at) for path, at in watched.places.items()}

    def _watching(self, obj: Object, clip: Clip) -> _Watched:
        key = obj.session_uid, clip.action.session_uid, clip.handle
        watched, group = self._watched.setdefault(key, _Watched()), records.entries(clip.action)
        layout = len(clip.curves), list(group.keys()) if group else []
        firsts = ((clip.curves[places[0]], path) for path, places in watched.places.items())
        if watched.layout != layout or any(first.data_path != path for first, path in firsts):
            watched.layout, watched.places = layout, _fitted_tracks(obj, clip)
        return watched


def _active_clip(obj: Object) -> Clip | None:
    data = obj.animation_data
    if not (data and data.action):
        return None
    clips = clips_of(data.action)
    return next((clip for clip in clips if not clip.slot or clip.handle == slot_handle(data)), None)


def _source(obj: Object, clip: Clip, path: str) -> read.TrackSource | None:
    """None unless the curves on this path are what turns a bone, or the object."""
    prefix, _, name = path.rpartition(".")
    if not (holder := holder_at(obj, prefix)):
        return None
    source = read.TrackSource(Binding(obj, clip), Rotator(holder), name.startswith("delta"))
    is_playing = source.fcurves and name == property_of(source.mode, source.delta)
    return source if is_playing and len(source.modes) == 1 else None


def _fitted_tracks(obj: Object, clip: Clip) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for place, fcurve in enumerate(clip.curves):
        if fcurve.data_path.rpartition(".")[2] in PROPERTIES:
            places.setdefault(fcurve.data_path, []).append(place)
    found = {path: at for path, at in places.items() if records.at_path(clip, path)}
    # A record that is on none of these paths may belong to a bone that has been renamed.
    for path in (
        places.keys() - found.keys() if len(found) < len(records.packed(clip.action)) else ()
    ):
        source = _source(obj, clip, path)
        if source and any(c.recorded for c in source.read_stored(source.mode).keyed):
            found[path] = places[path]
    return found


def _digest(clip: Clip, places: list[int]) -> int:
    return hash(b"".join(_shape_of(clip.curves[place]) for place in places))


def _shape_of(fcurve: FCurve) -> bytes:
    """All that an edit can change about how the keys play."""
    points = fcurve.keyframe_points
    styles = np.empty(len(points), np.uint8)
    points.foreach_get("interpolation", styles)
    places = np.empty((3, 2 * len(styles)), np.float32)
    points.foreach_get("co", places[0])
    points.foreach_get("handle_left", places[1])
    points.foreach_get("handle_right", places[2])
    return places.tobytes() + styles.tobytes()
