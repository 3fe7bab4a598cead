"""Which stretches between keys are to be slerped, and the turn that each should make."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Mask, Times, dot, length
from ...curves.keys import CONSTANT, SAME_TIME, Cycles, is_added
from ...model.problems import Refusal
from ...model.track import ZERO_LENGTH, Track, TrackSet, check_length
from ...options import SlerpOptions
from ...rotation import interpolation, modes, quaternion

NO_TURN = 1e-5


@dataclass
class Spans:
    """Each row is the stretch between two neighbouring poses of a track."""

    start: Array
    end: Array
    first: Array  # channel values at both ends
    last: Array
    turn: Array  # a rotation vector in the first pose's own frame; any length
    leave: Array  # for squad, the velocities at both ends, each in its pose's frame
    arrive: Array

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, index: Array | slice) -> "Spans":
        return Spans(*(getattr(self, f.name)[index] for f in fields(self)))

    @staticmethod
    def joined(parts: "list[Spans]") -> "Spans":
        return Spans(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Spans)))


class Chosen(NamedTuple):
    """What is to be slerped in one track."""

    spans: Spans
    cycles: Cycles | None
    stepped: int  # how many stepped spans are passed over
    crossed: Times  # the animator's keys inside a span, when slerping across them


def common_loop(played: TrackSet) -> Cycles | None:
    """The loop that all moving channels share. Raises Refusal if there are other modifiers."""
    track, curves = played.tracks[0], played.curves
    if any(curve.effects or curve.sampled for curve in track.keyed):
        reason = "it has modifiers other than Cycles, or sampled points"
        raise Refusal("modifier", reason, "Mute the modifiers, or turn the samples into keys")
    if not any(curve.cycles for curve in track.keyed):
        return None
    loops = {
        (curve.cycles, curve.start, curve.end) if moving else (curve.cycles, *track.key_range)
        for curve, moving in zip(track.curves, ~curves.still, strict=True)
        if curve and (moving or curve.cycles)
    }
    cycles, *frames = loops.pop()
    if loops or tuple(frames) != track.key_range:
        advice = "Give all its channels the same Cycles modifier and the same end frames"
        raise Refusal("loop", "its channels do not loop together", advice)
    return cycles


def choose(track: Track, options: SlerpOptions) -> Chosen:
    check_length(*track.key_range)
    played = TrackSet([track])
    time, wanted, stepped = _poses_keyed(played)
    wanted |= not options.selected_keys
    if options.frames:
        wanted &= (time >= options.frames[0] - SAME_TIME) & (time <= options.frames[1] + SAME_TIME)
    crossed = time[:0]
    if options.across and wanted.sum() > 1:
        first, last = np.flatnonzero(wanted)[[0, -1]]
        inner = slice(first + 1, last)
        crossed, time, wanted = time[inner], np.delete(time, inner), np.delete(wanted, inner)
        stepped = np.zeros(len(time) - 1, bool)
    chosen = wanted[:-1] & wanted[1:] & (options.amount > 0)
    passed_over = 0
    if not options.stepped:
        passed_over, chosen = int((chosen & stepped).sum()), chosen & ~stepped
    cycles = common_loop(played) if chosen.any() else None
    values = played.values(0, time)
    if chosen.any():
        _refuse_broken_keys(played, time, values)
    poses = modes.as_quaternion(values, track.mode)
    turn = _turns(played, time, poses, chosen, options)
    leave = arrive = turn
    if options.method == "SQUAD" and chosen.any():
        velocity = _key_velocities(played, time, poses, turn, chosen, cycles)
        leave, arrive = velocity[:-1], velocity[1:]
    spans = Spans(time[:-1], time[1:], values[:-1], values[1:], turn, leave, arrive)
    return Chosen(spans[chosen], cycles, passed_over, crossed)


def _refuse_broken_keys(played: TrackSet, time: Array, values: Array) -> None:
    for frame in played.curves.time[played.curves.doubled][:1]:
        raise Refusal("bad_key", f"it has two keys on frame {frame:g}", "Delete one of them")
    if played.mode == modes.QUATERNION:
        for frame in time[length(values) < ZERO_LENGTH][:1]:
            reason = f"the quaternion has zero length at frame {frame:g}"
            raise Refusal("zero_quaternion", reason, "Key a real pose there")


def _poses_keyed(played: TrackSet) -> tuple[Times, Mask, Mask]:
    """The times of the animator's keys, which are selected, and which are followed by steps."""
    curves = played.curves
    real = played.keyed[curves.owner]
    added = is_added({name: curves.column(name) for name in ("co", "type", "back")})
    added[curves.first] = added[curves.last] = False
    time = np.sort(curves.time[real & ~added])
    time = time[np.diff(time, prepend=-np.inf) > SAME_TIME]
    selected = np.zeros(len(time), bool)
    picked = curves.time[real & ~added & curves.column("select_control_point")]
    selected[np.searchsorted(time, picked + SAME_TIME) - 1] = True
    keys = np.array([curves.key_before(c, time[:-1]) for c in played.channels(0, time[:-1])])
    steps = (curves.interpolation[keys] == CONSTANT) & (keys != curves.last[:, None])
    moves = curves.moves[keys]
    return (
        time,
        selected,
        np.where(moves.any(axis=0), (steps & moves).any(axis=0), steps.any(axis=0)),
    )


def _turns(
    played: TrackSet, time: Array, poses: Array, chosen: Array, options: SlerpOptions
) -> Array:
    # Half a turn apart, both ways are shortest, and the signs keep the one that plays now.
    ahead = poses[1:] * np.where(dot(poses[1:], poses[:-1]) < -1e-6, -1, 1)[:, None]
    turn = interpolation.turn_between(poses[:-1], ahead)
    if options.arc == "SHORTEST" and not options.turns:
        return turn
    angle = length(turn)
    axis = turn / np.maximum(angle, NO_TURN)[:, None]
    # Between equal poses only the present motion can offer an axis; a hold stays a hold.
    equal = np.flatnonzero(angle < NO_TURN)
    if len(equal):
        omega = played.velocities(0, (time[equal] + time[equal + 1]) / 2, 1)
        spin = quaternion.rotate(quaternion.conjugate(poses[equal]), omega)
        axis[equal] = (
            spin / np.maximum(length(spin), 1e-30)[:, None] * (length(spin) > 1e-3)[:, None]
        )
    if options.arc == "LONG":
        angle = np.where(angle < NO_TURN, modes.TURN, angle - modes.TURN)
    angle += np.copysign(modes.TURN * options.turns, angle)
    return np.where(chosen[:, None], axis * angle[:, None], turn)


def _key_velocities(
    played: TrackSet, time: Array, poses: Array, turn: Array, chosen: Array, cycles: Cycles | None
) -> Array:
    ends = set(cycles[:2]) if cycles else set()
    loops = any(mode.startswith("REPEAT") for mode in ends)
    velocity = interpolation.key_velocities(turn, np.diff(time), loop=loops)
    if "MIRROR" in ends and not loops:
        velocity[[0, -1]] = 0
    # Beside a span that stays as it is, take over its velocity so that the join is smooth.
    for side, kept in (
        (-1, np.r_[loops & ~chosen[-1], ~chosen]),
        (1, np.r_[~chosen, loops & ~chosen[0]]),
    ):
        key = np.flatnonzero(kept)
        at = np.where(key == (0 if side < 0 else len(time) - 1), len(time) - 1 - key, key)
        omega = played.velocities(0, time[at], side)
        velocity[key] = quaternion.rotate(quaternion.conjugate(poses[at]), omega)
    return velocity
