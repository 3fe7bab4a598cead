"""The motion of a bone whose rotation mode is itself keyed."""

from functools import partial

import numpy as np

from ..arrays import Array
from ..curves.keys import BEZIER, SAME_TIME, Curve, Effect, Keys, merged, take
from ..rotation import modes
from .problems import Refusal
from .track import Track, TrackSet


def switching_track(
    times: Array, sequence: list[modes.Mode], tracks: dict[modes.Mode, Track]
) -> Track:
    """One quaternion track that plays `tracks[sequence[i]]` from `times[i]` on."""
    curves = [curve for track in tracks.values() for curve in track.keyed]
    if not all(curve.is_plain for curve in curves):
        raise Refusal(
            "keyed_mode",
            "its rotation mode changes while modifiers or extrapolation move it",
            "Bake or remove those, or delete the keys on its rotation mode",
        )
    sets = {mode: TrackSet([track]) for mode, track in tracks.items()}

    def component(index: int, time: Array) -> Array:
        active = np.array(sequence)[np.maximum(np.searchsorted(times, time + SAME_TIME) - 1, 0)]
        poses = np.empty((len(time), 4))
        for mode, played in sets.items():
            poses[active == mode] = played.poses(0, time[active == mode])
        return poses[:, index]

    switches = times[1:][np.array(sequence[1:]) != np.array(sequence[:-1])]
    marks: Keys = {"co": np.column_stack([switches, switches]).astype(np.float32)}
    keys = merged([*(curve.keys for curve in curves), marks])
    keys = take(keys, np.diff(keys["co"][:, 0], prepend=-np.inf) > SAME_TIME)
    keys["interpolation"][:] = BEZIER
    span = float(keys["co"][0, 0]), float(keys["co"][-1, 0])
    effect = (Effect("The keyed rotation mode", span),)
    played = [Curve(keys, effects=effect, play=partial(component, i)) for i in range(4)]
    return Track(modes.QUATERNION, played, modes.rest(modes.QUATERNION))
