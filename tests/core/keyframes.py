"""Builds curves without Blender, and plays them with scipy as an independent judge."""

import numpy as np
from oracle import degrees_apart, from_values
from scipy.interpolate import BPoly
from scipy.optimize import brentq

from respin.core.curves import keys as k
from respin.core.model.track import Track
from respin.core.rotation import modes


def bezier_curve(times, values, slopes=0.0, **settings):
    co = np.column_stack([times, values])
    reach = (
        np.column_stack([np.ones(len(times)), slopes + 0 * co[:, 0]]) * np.diff(times).min() * 0.4
    )
    points = {"co": co, "handle_left": co - reach, "handle_right": co + reach}
    keys = k.complete({name: part.astype(np.float32) for name, part in points.items()})
    keys["handle_left_type"][:] = keys["handle_right_type"][:] = k.ALIGNED
    return _playing(k.Curve(keys, **settings))


def straight_curve(times, values, interpolation=k.LINEAR, **settings):
    keys = k.complete({"co": np.column_stack([times, values]).astype(np.float32)})
    keys["interpolation"][:] = interpolation
    return _playing(k.Curve(keys, **settings))


def _playing(curve):
    curve.play = lambda frames: np.array([value_at(curve, frame) for frame in frames])
    return curve


def keyed(mode, times, rows, make=straight_curve, **settings):
    """A track with a key for each row of channel values."""
    curves = [make(times, column, **settings) for column in np.transpose(rows)]
    return Track(mode, curves, modes.rest(mode))


def value_at(curve, frame):
    """Knows endless Cycles, and extrapolation along the end key's handle or straight segment."""
    keys = k.complete(curve.keys)
    co = keys["co"].astype(float)
    (start, first), (end, last) = co[0], co[-1]
    if start <= frame < end:
        return _inside(keys, frame)
    side = int(frame >= end)
    if curve.cycles and frame != end:
        repeats, phase = divmod(frame - start, end - start)
        return _inside(keys, start + phase) + repeats * (last - first) * (
            curve.cycles[side] == k.OFFSET
        )
    if not curve.linear_ends:
        return co[-side, 1]
    straight = keys["interpolation"][-side] == k.LINEAR
    run, rise = (co[1 - 3 * side] if straight else keys[k.HANDLES[side]][-side]) - co[-side]
    return co[-side, 1] + (frame - co[-side, 0]) * rise / run


def _inside(keys, frame):
    i = np.searchsorted(keys["co"][:, 0], frame, "right") - 1
    if keys["interpolation"][i] != k.BEZIER:
        held = keys["interpolation"][i] == k.CONSTANT
        return np.interp(keys["co"][i, 0] if held else frame, *keys["co"][i : i + 2].T)
    points = [keys["co"][i], keys["handle_right"][i], keys["handle_left"][i + 1], keys["co"][i + 1]]
    segment = BPoly(np.array(points, float)[:, None], [0, 1])
    return segment(brentq(lambda u: segment(u)[0] - frame, 0, 1))[1]


def values(curves, frames):
    return np.array([[value_at(curve, frame) for curve in curves] for frame in frames])


def played(track, frames):
    """Of a Track or a Rewrite, as scipy rotations."""
    return from_values(values(track.curves, frames), track.mode)


def degrees_off(track, rewrite, frames):
    return degrees_apart(played(track, frames), played(rewrite, frames))


def key_times(rewrite):
    return rewrite.curves[0].keys["co"][:, 0].tolist()
