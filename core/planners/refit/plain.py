"""The plain curve through the animator's keys, and the handles that Blender may go on placing."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Array, Mask
from ...curves import keys as k
from ...curves.evaluate import CurveSet
from ...curves.keys import Curve, Keys

# Gives a curve's keys with the automatic handles where Blender puts them.
PlaceHandles = Callable[[Curve], Keys]
Placer = Callable[[Keys], Keys]  # the same, for other keys of one curve

MOST_CAREFUL_ROUNDS = 6  # of pinning only the handles that are off; after that, all are pinned


def placer_for(curve: Curve, place: PlaceHandles) -> Placer:
    return lambda keys: place(replace(curve, keys=keys))


def bare(keys: Keys) -> Curve:
    """The keys alone, with no loop or modifier, and with Bezier in place of an easing equation."""
    simple = keys | {"interpolation": np.minimum(keys["interpolation"], k.BEZIER)}
    return Curve(simple, play=lambda time: np.interp(time, k.times(keys), k.values(keys)))


def playable(*curves: Keys) -> CurveSet:
    return CurveSet([bare(keys) for keys in curves])


def slopes_of(offsets: Array) -> Array:
    """The slope (...) of handles with these offsets (..., 2) from their keys."""
    run = offsets[..., 0]
    return np.divide(offsets[..., 1], run, out=np.zeros(run.shape), where=np.abs(run) > 1e-6)


def are_aligned(keys: Keys) -> Mask:
    left, right = slopes_of(k.handle_offsets(keys)).T
    return np.asarray(np.abs(left - right) <= 2e-3 * np.abs(right) + 2e-6)


def set_offsets(keys: Keys, where: Mask, offsets: Array) -> None:
    """Put the handles `where` (K, 2) at these offsets (K, 2, 2) from their keys."""
    for side, name in enumerate(k.HANDLES):
        keys[name][where[:, side]] = (keys["co"] + offsets[:, side])[where[:, side]]


def set_types(keys: Keys, where: Mask, types: Array | int) -> None:
    for side, name in enumerate(k.HANDLE_TYPES):
        keys[name] = np.where(where[:, side], types, keys[name]).astype(np.uint8)


def plain_curve(own: Keys, place: Placer) -> Keys:
    """These keys as they would be if Respin had never fitted a handle or an interpolation."""
    keys, theirs = k.complete(own), k.their_handles(own)
    keys["interpolation"][k.has_role(own, k.STRAIGHT)] = k.LINEAR
    types = k.sides(own, k.HANDLE_TYPES)
    by_hand = theirs & ~k.is_automatic(types)
    set_types(keys, ~theirs | by_hand, k.AUTO_CLAMPED)
    keys = place(keys)
    if not by_hand.any():
        return keys

    # Blender cannot place one handle of a key whose other is set by hand, so that one keeps the
    # length it has just been given, and lines up if it should.
    offsets, given = k.handle_offsets(keys), k.handle_offsets(own)
    lines_up = ~theirs & (by_hand & (types == k.ALIGNED))[:, ::-1]
    offsets[lines_up, 1] = (offsets[..., 0] * slopes_of(given)[:, ::-1])[lines_up]
    offsets[by_hand] = given[by_hand]
    held = by_hand | (by_hand[:, ::-1] & ~theirs)
    set_offsets(keys, held, offsets)
    set_types(keys, held, k.FREE)
    return place(keys)


def settled(wanted: Keys, slack: Array, place: Placer) -> Keys:
    """The keys with each automatic handle left to Blender, unless it would leave its place.

    `slack` (K, 2) is by how much, in value, a handle may change the curve. Handles depend on their
    neighbours, so this takes rounds. Those with some slack are where the curve has changed: they
    are pinned first, which often lets the others fall back into place.
    """
    wanted = dict(wanted)
    steps = np.abs(np.diff(wanted["co"].astype(np.float64), axis=0))
    chord = np.r_[0, steps[:, 1] / np.maximum(steps[:, 0], k.SAME_TIME), 0]
    steepness = np.column_stack([chord[:-1], chord[1:]])
    rounding = 4 * np.spacing(np.abs(wanted["co"]))[:, None] + 2e-7
    manual_type = np.where(are_aligned(wanted), k.ALIGNED, k.FREE)
    theirs = k.their_handles(wanted)
    for attempt in range(MOST_CAREFUL_ROUNDS + 2):
        placed = place(wanted)
        automatic = k.is_automatic(k.sides(wanted, k.HANDLE_TYPES)) & ~theirs
        apart = np.abs(k.sides(placed, k.HANDLES) - k.sides(wanted, k.HANDLES))
        apart = np.maximum(apart - rounding, 0)
        strays = automatic & (apart[..., 1] + apart[..., 0] * steepness > slack)
        if not strays.any():
            break
        if attempt == MOST_CAREFUL_ROUNDS:
            strays = automatic & np.isfinite(slack)
        elif (strays & (slack > 0)).any():
            strays &= slack > 0
        pinned_type = np.where(theirs.any(axis=1), k.FREE, manual_type)
        set_types(wanted, strays.any(axis=1, keepdims=True) & automatic, pinned_type)
    return placed
