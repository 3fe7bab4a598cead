"""Fitted tracks without Blender: stand-ins for its handles, its writer and an animator."""

from dataclasses import replace

import numpy as np

from respin.core.curves import auto_handles
from respin.core.curves import keys as k
from respin.core.curves.keys import Curve
from respin.core.model.track import Track, TrackSet
from respin.core.options import SlerpOptions
from respin.core.planners.slerp.plan import slerp
from respin.core.record import packing, sealing, stamps
from respin.core.steps import finish

POSES = {1: (5, -10, 0), 15: (65, 30, -45), 32: (-15, 45, 50), 48: (15, -45, 20), 60: (40, 5, 0)}


def place(curve):
    keys = k.complete(curve.keys)
    count = len(keys["co"])
    *handles, _ = auto_handles.predict(
        k.times(keys), k.values(keys)[:, None], np.array([0, count]), np.ones(count, bool)
    )
    for name, placed in zip(k.HANDLES, handles, strict=True):
        automatic = k.is_automatic(keys[f"{name}_type"])
        keys[name][automatic] = placed[automatic, 0]
    return keys


def keyed(frames, values, mode="XYZ", interpolation=k.BEZIER):
    curves = []
    for channel in np.transpose(values):
        keys = k.complete({"co": np.column_stack([frames, channel]).astype(np.float32)})
        keys["interpolation"][:] = interpolation
        curves.append(Curve(place(Curve(keys))))
    return Track(mode, curves, [0.0] * len(curves))


def posed(poses=POSES):
    return keyed(list(poses), np.radians(list(poses.values())))


def written(track, rewrite):
    """The track as it is read after the rewrite has been stored, with its record."""
    curves = []
    for old, new in zip(track.curves, rewrite.curves, strict=True):
        if new:
            keys = stamps.stamped(k.complete(new.keys))
            record = packing.Record("", track.mode, [sealing.with_parked(keys, new.parked)])
            recorded = packing.unpack(packing.pack(record)).channels[0]
            old = Curve({name: keys[name] for name in k.DEFAULTS}, recorded=recorded)
        curves.append(old)
    return replace(track, curves=curves)


def slerped(track, **options):
    (rewrite,) = finish(slerp([track], SlerpOptions(**options)))
    return written(track, rewrite)


def shifted(track, frame, frames=0.0, value=0.0, channels=(0, 1, 2, 3)):
    curves = list(track.curves)
    for i, curve in enumerate(curves):
        if i in channels:
            keys = {name: column.copy() for name, column in curve.keys.items()}
            moved = k.times(keys) == frame
            stays = moved | (k.times(keys) != frame + frames)
            for name in k.POINTS:
                keys[name][moved] += np.float32((frames, value))
            keys = k.take(keys, stays)
            curves[i] = replace(curve, keys=k.take(keys, np.argsort(k.times(keys))))
    return replace(track, curves=curves)


def own_keys(track):
    return [curve.keys["co"][~k.is_added(curve.keys)].tolist() for curve in track.keyed]


def values(track, frames):
    return TrackSet([track]).values(0, np.asarray(frames, float))
