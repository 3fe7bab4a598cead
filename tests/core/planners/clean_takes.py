"""Generated captures, the ways to spoil them, and Clean without Blender."""

from dataclasses import replace

import numpy as np
from oracle import degrees_apart, quaternions, rotation
from scipy.spatial.transform import Rotation

from respin.core.curves.keys import LINEAR, Curve
from respin.core.model.problems import Refusal
from respin.core.model.track import Track
from respin.core.options import CleanOptions
from respin.core.planners.check import check
from respin.core.planners.clean import plan, rewrites
from respin.core.planners.clean.playback import Playback
from respin.core.rotation import modes
from respin.core.steps import finish

FRAMES = np.arange(1.0, 201)
SIXTY = Playback(fps=60)


def turn(degrees):
    return Rotation.from_rotvec(np.radians(degrees))


def sway(frames=FRAMES, spin=0.0):
    """Smooth motion that passes close to the gimbal lock of XYZ, on a spin in degrees a frame."""
    waves = 25 * np.sin(frames[:, None] * [0.05, 0.08, 0.11] + [1, 2, 3])
    return quaternions(turn(np.outer(frames * spin, [0, 0, 1])) * turn([0, 80, 0]) * turn(waves))


def cycle(frames=FRAMES):
    """Smooth motion whose last frame repeats its first."""
    phase = 2 * np.pi * (frames - frames[0]) / np.ptp(frames)
    return quaternions(turn(30 * np.sin(phase[:, None] * [2, 3, 5] + [1, 2, 3])))


def offset(poses, degrees):
    """The poses, each turned by a rotation vector in its own axes."""
    return quaternions(rotation(poses) * turn(degrees))


def jittered(poses, rng, degrees=0.6):
    return offset(poses, rng.normal(0, degrees, (len(poses), 3)))


def thrown(poses, first, sizes, axis=(0.6, 0, 0.8)):
    """The poses with those from index `first` on turned by these angles."""
    throws = np.zeros((len(poses), 3))
    throws[first : first + len(sizes)] = np.outer(sizes, axis)
    return offset(poses, throws)


def keyed(values, mode, frames=FRAMES, interpolation=LINEAR, **settings):
    style = np.full(len(frames), interpolation, np.uint8)
    curves = [
        Curve({"co": np.c_[frames, column].astype("f"), "interpolation": style}, **settings)
        for column in np.asarray(values).T
    ]
    return Track(mode, curves, modes.rest(mode))


def capture(poses, mode="QUATERNION", frames=FRAMES, **settings):
    """Keyed as a careless importer would: every frame's signs and angles chosen by themselves."""
    if mode == "QUATERNION":
        values = poses * np.where(poses[:, 1:2] < 0, -1, 1)
    elif mode == "AXIS_ANGLE":
        vectors = rotation(poses).as_rotvec()
        angles = np.linalg.norm(vectors, axis=1, keepdims=True)
        values = np.c_[angles, vectors / angles]
    else:
        values = rotation(poses).as_euler(mode.lower())[:, [mode.index(axis) for axis in "XYZ"]]
    return keyed(values, mode, frames, **settings)


def clean(track, playback=SIXTY, **options):
    """The cleaned track and its rewrite, or the refusal twice."""
    options = CleanOptions(**options)
    plan.check_options([track], [playback], options)
    (outcome,) = finish(plan.run_stages([track], [playback], options))
    if isinstance(outcome, Refusal):
        return outcome, outcome
    rewrite = rewrites.rewrite(outcome, options)
    curves = [new or old for new, old in zip(rewrite.curves, track.curves, strict=True)]
    result = replace(track, curves=curves)
    if len(rewrite.times):
        missed = degrees_apart(result.poses(rewrite.times), rewrite.poses).max()
        assert missed <= options.tolerance
    return result, rewrite


def cleaned(poses, mode="QUATERNION", playback=SIXTY, **options):
    return clean(capture(poses, mode), playback, **options)[0].poses(FRAMES)


def found(track, kind, playback=SIXTY):
    (checked,) = finish(check([track], np.radians(10), [playback]))
    return [note for note in checked.notes if note.kind == kind]


def speeds(poses):
    """The turn from each pose to the next, in degrees."""
    return np.degrees((rotation(poses[1:]) * rotation(poses[:-1]).inv()).as_rotvec())


def kinks(poses):
    return np.linalg.norm(np.diff(speeds(poses), axis=0), axis=1)
