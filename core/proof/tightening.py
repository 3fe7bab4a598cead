"""Works out how much closer a track must be fitted, and where, for the scene to stay.

The scene's error is roughly a weighted sum of the errors of the bones that feed it. The weights
are unknown (IK can make one 40), so every such bone gives up the same share of its error.
"""

from collections.abc import Sequence
from math import radians

import numpy as np

from ..arrays import Array, Times
from ..curves.keys import Curve
from ..model.rewrite import Rewrite
from ..model.track import Closer, Track
from ..rotation import quaternion

CLOSEST = radians(0.0005)  # float32 keys can do little better
AIM = 0.6  # of the limit; a new fit is wrong in other places, so leave it room


def curve_errors(rewrite: Rewrite, before: Track, after: Track, time: Times) -> Array:
    """How far the written track, `after`, is from the motion that it was fitted to."""
    if rewrite.meant is None:
        wanted = before.poses(time)
    else:  # the job has changed the motion, so only its rewrite knows what was wanted
        order = np.argsort(rewrite.times)
        place = np.interp(time, rewrite.times[order], np.arange(len(order)))
        nearest = order[np.rint(place).astype(np.intp)]
        time, wanted = rewrite.times[nearest], rewrite.poses[nearest]
    return np.nan_to_num(quaternion.unit_distance(wanted, after.poses(time)))


def closer(
    known: Closer | None, curves: Sequence[Curve], time: Times, error: Array, excess: Array
) -> Closer:
    """Add to what is `known` that the scene is `excess` times its limit at these times.

    `error` is that of the written `curves`.
    """
    # An error that happens to pass through zero says nothing about what is needed there.
    error = np.maximum(error, error.max() / 2)
    allowed = np.maximum(error * AIM / excess, CLOSEST)
    return _added(known, curves, time, allowed)


def smaller_share(
    known: Closer | None, curves: Sequence[Curve], time: Times, excess: Array
) -> Closer:
    """As `closer`, for a location or scale: in shares of the error that it was first allowed."""
    share = np.minimum(known.at(time), 1) if known else 1.0
    return _added(known, curves, time, share * AIM / excess)


def _added(known: Closer | None, curves: Sequence[Curve], time: Times, allowed: Array) -> Closer:
    time, allowed = _within_keys(curves, time, allowed)
    if known:
        time, allowed = np.r_[known.times, time], np.r_[known.errors, allowed]
    time = np.round(time * 2) / 2
    order = np.lexsort((allowed, time))
    first = np.diff(time[order], prepend=-np.inf) > 0
    return Closer(time[order][first], allowed[order][first])


def _within_keys(curves: Sequence[Curve], time: Times, allowed: Array) -> tuple[Times, Array]:
    """A loop's repeats are mended on the frames that they repeat."""
    start, end = min(curve.start for curve in curves), max(curve.end for curve in curves)
    cycles = curves[0].cycles
    if not cycles or end <= start:
        return time, allowed
    phase = (time - start) % (end - start)
    if "MIRROR" in cycles:
        return np.r_[start + phase, end - phase], np.r_[allowed, allowed]
    return start + phase, allowed
