"""Makes one channel's added keys and fitted handles follow the edits to it."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Mask, Times, maxima, ranges
from ...curves import keys as k
from ...curves.keys import Curve, Keys
from ...model.problems import Refusal
from ...record.edits import Edits
from ...record.pairing import anchors_of
from . import assembling, plain
from .carrying import Carrier
from .goal import Goal
from .history import History, count_within, history_of
from .joining import join
from .plain import Placer

UNCHANGED = 1e-6  # in value: float32's rounding


@dataclass
class Followed:
    curve: Curve
    edited: Times  # (N, 2) the spans between the animator's keys in which something has happened
    miss: float = 0.0  # the worst difference in value from what the curve should play


def follow(
    curve: Curve, edits: Edits, holds: Times, tolerance: float, step: float, place: Placer
) -> Followed:
    """`tolerance` is in value, and spare keys go on multiples of `step` frames.

    `holds` are the frames of the animator's keys after which no channel of the track moves.
    """
    time = k.times(edits.keys)[edits.anchor]
    for frame in time[1:][np.diff(time) <= 4 * k.SAME_TIME][:1]:
        raise Refusal("bad_key", f"it has two keys on frame {frame:g}", "Delete one of them")
    if len(time) < 2:  # with no key of the animator's left, the added ones are all there is
        keys = k.take(edits.keys, edits.anchor if len(time) else ~edits.unparked)
        keys["interpolation"] = edits.shown[edits.anchor if len(time) else ~edits.unparked]
        return Followed(replace(curve, keys=place(keys)), np.array([[curve.start, curve.end]]))

    history = history_of(edits, place)
    anchors, keys = history.anchors, _with_old_handles(edits, history)
    is_slerped = _still_slerped(keys, history)
    keys["slerp"][anchors[:-1][~is_slerped]] = 0
    is_new_hold = _has_become_hold(keys, history, holds)
    is_corrected = history.has_past & ~is_new_hold
    goal = Goal(keys, history, is_corrected, curve.smoothing, place)
    stays, is_exact = _spans_that_stay(keys, history, goal, is_slerped, is_new_hold, tolerance)

    miss = 0.0
    is_fitted = (history.was_fitted & is_corrected) | history.is_brought | is_slerped
    if stays.all():
        keys = k.take(keys, slice(anchors[0], anchors[-1] + 1))
    else:
        join(keys, history, goal, stays, is_new_hold, curve)
        carrier = Carrier(goal, history, k.take(keys, anchors), tolerance)
        segments = carrier.segments(~stays, ~is_slerped, step)
        miss = float(segments.miss[(is_fitted & ~is_slerped)[segments.span]].max(initial=0))
        keys = assembling.with_segments(keys, history, stays, segments)

    anchor = np.isin(k.times(keys), time)
    is_fitted |= np.diff(np.flatnonzero(anchor)) > 1
    assembling.give_back_handles(keys, anchor, is_fitted, ~is_corrected)
    slack = assembling.slack(keys, anchor, is_fitted, np.where(is_exact, 0, tolerance))
    keys = plain.settled(keys, slack, place)
    keys, parked = assembling.covered(keys, anchor, edits.shown[anchors], slack, place)

    is_covered = k.has_role(edits.keys, k.COVERED)[anchors[:-1]]
    was_covered = k.has_role(history.old, k.COVERED)[history.row[:-1]]
    edited = np.c_[time[:-1], time[1:]][~history.is_untouched | (is_covered != was_covered)]
    return Followed(replace(curve, keys=keys, parked=parked), edited, miss)


def _with_old_handles(edits: Edits, history: History) -> Keys:
    """Blender moves automatic handles in untouched spans too, and is misled by the added keys."""
    keys = k.complete(edits.keys)
    untouched = assembling.by_side(edits.anchor, history.is_untouched, outside=False)
    plain.set_offsets(
        keys, untouched & ~k.their_handles(keys), k.handle_offsets(edits.old)[edits.origin]
    )
    return keys


def _still_slerped(keys: Keys, history: History) -> Mask:
    """A slerp would undo a handle that the animator has set, and bring back a deleted key."""
    opens, closes = history.anchors[:-1], history.anchors[1:]
    theirs = k.their_handles(keys)
    is_shaped = theirs[opens, 1] | theirs[closes, 0] | history.is_thinned
    return np.asarray((keys["slerp"][opens] > 0) & ~is_shaped)


def _has_become_hold(keys: Keys, history: History, holds: Times) -> Mask:
    """The correction of the move that was there would make a new hold wobble."""
    now = k.take(keys, history.anchors)
    then = np.interp(history.was, k.times(history.old_anchors), k.values(history.old_anchors))
    is_level = np.abs(np.diff(k.values(now))) <= UNCHANGED
    is_new = np.abs(np.diff(then)) > UNCHANGED
    is_new |= ~history.has_past & ~history.is_untouched
    return np.asarray(is_level & is_new & ~history.is_brought & np.isin(k.times(now)[:-1], holds))


def _spans_that_stay(
    keys: Keys, history: History, goal: Goal, is_slerped: Mask, is_new_hold: Mask, tolerance: float
) -> tuple[Mask, Mask]:
    """The spans that play their goal already, and those of them that must not move at all."""
    old_added = count_within(k.times(history.old)[~anchors_of(history.old)], history.was)
    added = np.diff(history.anchors) - 1
    probes = 4 * (np.maximum(added, old_added) + 2)
    step, span = ranges(np.ones_like(probes), probes - 1)
    time = goal.time[span] + goal.length[span] * step / probes[span]
    miss = maxima(goal.miss(span, time), span, len(probes))

    # Where a key was edited the limit is much finer, or small nudges could add up unfollowed.
    stays = miss <= np.where(history.is_untouched, tolerance / 2, 10 * UNCHANGED)
    stays &= ~(np.r_[is_new_hold[1:], False] | np.r_[False, is_new_hold[:-1]])  # they come to rest
    stays |= (history.is_untouched & is_slerped) | history.is_brought
    is_curved = keys["interpolation"][history.anchors[:-1]] == k.BEZIER
    stays |= ~is_curved & (added == 0) & (old_added * goal.is_corrected == 0)
    return stays, stays & history.is_untouched & (is_slerped | (miss <= UNCHANGED))
