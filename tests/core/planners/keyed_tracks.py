"""Tracks with linear keys, written as an animator would type them."""

import numpy as np
from oracle import about

from respin.core.curves.keys import ADDED_BY_CONVERT, GENERATED, LINEAR, Curve, complete
from respin.core.model.track import Track
from respin.core.rotation import modes


def keyed(mode, poses, interpolation=LINEAR, added=()):
    """From {frame: values}, with angles in degrees. The frames in `added` are Respin's keys."""
    values = np.array(list(poses.values()), float)
    values = np.where(modes.angle_channels(mode), np.radians(values), values)
    curves = []
    for channel in values.T:
        keys = complete({"co": np.column_stack([list(poses), channel]).astype(np.float32)})
        keys["interpolation"][:] = interpolation
        marked = np.isin(list(poses), added)
        keys["type"][marked], keys["back"][marked] = GENERATED, ADDED_BY_CONVERT
        curves.append(Curve(keys))
    return Track(mode, curves, modes.rest(mode))


def turning(mode, angles, **options):
    """About Z, from {frame: degrees}. As a quaternion, 370° is the negative of 10°."""

    def values(z):
        if mode == "QUATERNION":
            return about((0, 0, 1), z)
        return (z, 0, 0, 1) if mode == "AXIS_ANGLE" else (0, 0, z)

    return keyed(mode, {frame: values(z) for frame, z in angles.items()}, **options)


def typed(track):
    """Each key's values, with angles in degrees."""
    values = np.array([curve.keys["co"][:, 1] for curve in track.curves], float).T
    return np.where(modes.angle_channels(track.mode), np.degrees(values), values)
