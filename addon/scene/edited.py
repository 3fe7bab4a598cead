"""Finds the fitted tracks whose curves have changed, quickly enough to look after every update.

Reading a track against its record takes a millisecond, and listing a rig's curves takes several.
So each is done once for a clip, and after that only the bytes of its fitted curves are compared.
"""

from dataclasses import dataclass

import numpy as np
from bpy.types import FCurve, Object

from ...core.record.finding import is_as_recorded
from . import read, records
from .bindings import Binding
from .clips import Clip, clips_of, slot_handle
from .drivers import holder_at
from .rotators import PROPERTIES, Rotator, property_of


@dataclass
class _Watched:
    path: str
    places: list[
        int
    ]  # of its curves among the clip's; Blender's own data would not outlive an undo
    digest: int | None = None  # of those curves when they last needed nothing


@dataclass
class _WatchList:
    layout: object  # while this stays the same, so do the fitted tracks and their places
    tracks: list[_Watched]


class EditFinder:
    def __init__(self) -> None:
        self._lists: dict[tuple[int, int, int], _WatchList] = {}

    def changed(self, obj: Object) -> list[read.TrackSource]:
        """The fitted tracks of the object's active action that may have an edit to follow."""
        if not (clip := _active_clip(obj)):
            return []
        tracks = self._watched(obj, clip)
        changed = (t for t in tracks if t.digest != _digest(clip, t.places))
        return [source for track in changed if (source := _source(obj, clip, track.path))]

    def accept(self, obj: Object) -> None:
        """Take the curves as they are for ones that need nothing."""
        if clip := _active_clip(obj):
            for track in self._watched(obj, clip):
                track.digest = _digest(clip, track.places)

    def _watched(self, obj: Object, clip: Clip) -> list[_Watched]:
        key = obj.session_uid, clip.action.session_uid, clip.handle
        group = records.entries(clip.action)
        layout = len(clip.curves), list(group.keys()) if group else []
        known = self._lists.get(key)
        if not (
            known
            and known.layout == layout
            and all(clip.curves[t.places[0]].data_path == t.path for t in known.tracks)
        ):
            known = self._lists[key] = _WatchList(layout, _fitted_tracks(obj, clip))
        return known.tracks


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


def _fitted_tracks(obj: Object, clip: Clip) -> list[_Watched]:
    places: dict[str, list[int]] = {}
    for place, fcurve in enumerate(clip.curves):
        if fcurve.data_path.rpartition(".")[2] in PROPERTIES:
            places.setdefault(fcurve.data_path, []).append(place)
    in_place = {path for path in places if records.at_path(clip, path)}
    # A record that is on none of these paths may belong to a bone that has been renamed.
    has_strays = len(in_place) < len(records.packed(clip.action))
    found = []
    for path in places if has_strays else in_place:
        source = _source(obj, clip, path)
        curves = source.read_keys(source.mode, read.AS_STORED).keyed if source else []
        if path in in_place or any(curve.recorded for curve in curves):
            is_edited = any(c.recorded and not is_as_recorded(c.keys, c.recorded) for c in curves)
            digest = None if is_edited else _digest(clip, places[path])
            found.append(_Watched(path, places[path], digest))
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
