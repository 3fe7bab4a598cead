"""Finds keys that spell their pose so that the curves go the long way, and respells them.

The rule that tells a flip from a deliberate turn is set out in docs/checking.md.
"""

from dataclasses import dataclass, replace
from math import radians

import numpy as np

from ..arrays import Array, dot, length, runs
from ..curves.keys import CONSTANT, SAME_TIME, Curve, respelled
from ..model.problems import Note, Refusal
from ..model.rewrite import Rewrite
from ..model.sampling import Sampled
from ..model.track import Track, TrackSet
from ..rotation import modes, quaternion
from ..rotation.modes import Respelling
from .convert.extent import OFFSET

NEIGHBOURS = 1.5  # frames
BRIEF = 3.0  # frames
POSE_LIMIT = radians(0.001)
NEAR_ZERO = 0.1  # a quaternion this short turns ten times as fast as its channels move
KINDS = ("euler_jump", "quaternion_flip", "axis_flip")


@dataclass(frozen=True)
class Flip(Note):
    certain: bool = True
    obstacle: Refusal | None = None  # why it cannot be respelled


def suspects(taken: Sampled) -> list[int]:
    """The tracks worth a closer look, found for a whole batch at once."""
    tracks, keyed = taken.tracks, np.zeros(len(taken.values), bool)
    keyed[taken.key_sample] = True
    values, track = taken.values[keyed], taken.samples.track[keyed]
    if tracks.mode == modes.QUATERNION:
        wide = dot(values[1:], values[:-1]) < 0
    else:
        wide = length(np.diff(values, axis=0)) > 1
    far = tracks.curves.owner[np.abs(tracks.curves.rise) > np.pi] // tracks.size
    return sorted({*track[1:][wide & (track[1:] == track[:-1])].tolist(), *far.tolist()})


def near_zero(taken: Sampled) -> dict[int, list[Note]]:
    found: dict[int, list[Note]] = {}
    if taken.tracks.mode == modes.QUATERNION:
        samples, size = taken.samples, length(taken.values)
        for track in np.unique(samples.track[size < NEAR_ZERO]).tolist():
            own = slice(*samples.starts[track : track + 2])
            for first, last in runs(size[own] < NEAR_ZERO):
                least = size[own][first : last + 1].min()
                message = (
                    f"its quaternion shrinks to length {least:.2g}, where the pose is unstable"
                )
                start, end = samples.time[own][[first, last]]
                found.setdefault(track, []).append(
                    Note("zero_quaternion", message, start, end, "error")
                )
    return found


class Flips:
    """The gaps between one track's key times in which another spelling is shorter."""

    def __init__(self, track: Track) -> None:
        self.track, self.mode = track, track.mode
        self.set = TrackSet([track])
        self.time = track.key_times()
        self.values = self.set.values(0, self.time)
        self.gap = np.diff(self.time)
        before, after = self.values[:-1], self.values[1:]
        self.change = after - before
        self.steps = self._shorter(after, before)
        self.short = self.steps.apply(after) - before
        self.swaps = (self.steps.sign < 0).any(axis=1)
        self.longer = self.steps.changes().any(axis=1)
        self.certain, self.unclear = (mask & self.longer for mask in self._intent())
        self.keyed_inside, self.modified = self._obstacles()

    def _shorter(self, after: Array, before: Array) -> Respelling:
        nearest = modes.nearest_respelling(after, before, self.mode)
        if self.mode == modes.QUATERNION:
            return nearest
        turns = modes.whole_turns(after, before, self.mode) * (
            np.abs(after - before) > np.pi + 1e-5
        )
        # Changing solution has to pay: two ways to about the same length are a matter of taste.
        pays = length(nearest.apply(after) - before) < 0.75 * length(after + turns - before)
        pays = pays[:, None]
        return Respelling(np.where(pays, nearest.sign, 1.0), np.where(pays, nearest.offset, turns))

    def _intent(self) -> tuple[Array, Array]:
        neighbours, brief = self.gap <= NEIGHBOURS, self.gap <= BRIEF
        if self.mode == modes.QUATERNION:
            poses = modes.as_quaternion(self.values, self.mode)
            ahead = quaternion.matching_sign(poses[1:], poses[:-1])
            turn = quaternion.as_rotation_vector(
                quaternion.multiply(ahead, quaternion.conjugate(poses[:-1]))
            )
            size = length(turn)
            certain = neighbours | (size <= radians(45)) | (brief & (size <= radians(90)))
            for shift in (1, -1):  # does the short way carry on the turn beside it?
                other = _beside(turn, shift)
                alike = (length(other) >= size / 2) & (
                    dot(turn, other) > 0.7 * size * length(other)
                )
                certain |= alike
            return certain, ~certain

        wraps = np.abs(self.steps.offset) > np.pi + 1e-6
        spinning = np.zeros(len(self.gap), bool)
        for shift in (1, -1):
            beside = _beside(self.change, shift) * np.sign(self.change)
            spinning |= (wraps & (beside > np.pi / 2)).any(axis=1)
        ends = np.maximum(np.abs(self.values[1:]), np.abs(self.values[:-1]))
        sudden, suspicious = _looks_wrapped(self.change, ends, self.gap[:, None])
        certain_wrap = (sudden | ~wraps).all(axis=1) & ~spinning
        obvious_swap = neighbours | (length(self.short) < length(self._wrapped_change()) / 3)
        # A swap on top of a whole turn or more would take that turn with it.
        obvious_swap &= neighbours | (np.abs(self.change) < modes.TURN).all(axis=1)
        certain = np.where(self.swaps, obvious_swap, certain_wrap)
        unclear = np.where(
            self.swaps, ends.max(axis=1) < np.pi + 0.01, (suspicious & wraps).any(axis=1)
        )
        return certain, unclear & ~certain & ~spinning

    def _wrapped_change(self) -> Array:
        return self.change + modes.whole_turns(self.change, np.zeros(1), self.mode)

    def _obstacles(self) -> tuple[Array, Array]:
        """Gaps that a channel has no keys around, and gaps whose repair a modifier would undo."""
        curves, changes = self.set.curves, self.steps.changes()
        inside, modified = np.zeros((2, len(self.gap)), bool)
        start, end = self.time[:-1], self.time[1:]
        for c, index in enumerate(self.set.channels(0, start)):
            key = curves.key_before(index, start)
            following = np.minimum(key + 1, curves.last[c])
            opens = (np.abs(curves.time[key] - start) <= SAME_TIME) | (
                curves.shape[key] == CONSTANT
            )
            closes = (np.abs(curves.time[following] - end) <= SAME_TIME) & (following > key)
            around = np.array(
                [
                    curves.value[key],
                    curves.value[following],
                    *(self.values[part, c] for part in (slice(-1), slice(1, None))),
                ]
            )
            unmoved = np.abs(around * (self.steps.sign[:, c] - 1) + self.steps.offset[:, c]) < 2e-6
            inside |= changes[:, c] & ~(opens & closes) & ~unmoved.all(axis=0)
            if curve := self.track.curves[c]:
                shifts = all(effect.additive for effect in curve.effects) and not curve.sampled
                mirrors = shifts and not curve.effects and OFFSET not in (curve.cycles or ())
                modified |= changes[:, c] & ~np.where(self.swaps, mirrors, shifts)
        return inside, modified

    def _obstacle(self, gap: int) -> Refusal | None:
        if self.modified[gap]:
            reason = "a modifier, or sampled points, would not follow the repaired keys"
            return Refusal("modifier", reason, "Turn those into plain keys first")
        return _UNALIGNED if self.keyed_inside[gap] else None

    def found(self, shortest: bool = False) -> list[Flip]:
        """With `shortest`, deliberate turns count too."""
        shown = self.longer if shortest else self.certain | self.unclear
        flips = [self._describe(gap) for gap in np.flatnonzero(shown).tolist()]
        return sorted(flips + self._spanning(), key=lambda flip: flip.start or 0)

    def _describe(self, gap: int) -> Flip:
        start, end = self.time[gap : gap + 2]
        if self.mode == modes.QUATERNION:
            turn = np.degrees(
                quaternion.unit_distance(
                    *modes.as_quaternion(self.values[gap : gap + 2], self.mode)
                )
            )
            kind, what = (
                KINDS[1],
                f"its quaternion turns {360 - turn:.0f}° where {turn:.0f}° would do",
            )
        elif self.swaps[gap]:
            kind = KINDS[0] if modes.is_euler(self.mode) else KINDS[2]
            what = (
                "its angles swap to the other solution" if kind == KINDS[0] else "its axis reverses"
            )
        else:
            channel = int(np.argmax(np.abs(self.steps.offset[gap])))
            kind, what = self._wrap_words(channel, self.change[gap, channel])
        curves = self.set.curves
        keys = [
            curves.key_before(c, self.time[[gap]])[0]
            for c in self.set.channels(0, self.time[[gap]])
        ]
        stepped = not (curves.moves[keys] & (curves.shape[keys] != CONSTANT)).any()
        certain = bool(self.certain[gap])
        what += "" if certain else ", which may be meant"
        what += " (unseen while the keys are stepped)" if stepped else ""
        severity = "note" if stepped else "error" if certain else "warning"
        return Flip(kind, what, start, end, severity, certain, self._obstacle(gap))

    def _wrap_words(self, channel: int, change: float) -> tuple[str, str]:
        euler = modes.is_euler(self.mode)
        name = "XYZ"[channel] if euler else "its angle"
        return KINDS[0 if euler else 2], f"{name} jumps by {np.degrees(change):.0f}°"

    def _spanning(self) -> list[Flip]:
        """Wraps in one channel with another channel's key in the middle of them."""
        curves = self.set.curves
        wide = (np.abs(curves.rise) > np.pi) & (curves.shape != CONSTANT)
        flips = []
        for key in np.flatnonzero(wide & modes.angle_channels(self.mode)[curves.owner]):
            start, end = curves.time[key : key + 2]
            first, last = np.searchsorted(self.time, [start + SAME_TIME, end - SAME_TIME])
            ends = np.abs(curves.value[key : key + 2]).max()
            sudden, suspicious = _looks_wrapped(curves.rise[key], ends, end - start)
            if last > first and (sudden or suspicious) and not self.longer[first - 1 : last].any():
                kind, what = self._wrap_words(curves.owner[key], curves.rise[key])
                flips.append(Flip(kind, what, start, end, "warning", bool(sudden), _UNALIGNED))
        return flips

    def mendable(self, shortest: bool, frames: tuple[float, float] | None) -> Array:
        chosen = (self.longer if shortest else self.certain) & ~(self.keyed_inside | self.modified)
        if frames:
            chosen &= (self.time[:-1] >= frames[0] - 0.01) & (self.time[1:] <= frames[1] + 0.01)
        return chosen

    def repair(self, shortest: bool, frames: tuple[float, float] | None) -> Rewrite:
        """New spellings for the `mendable` gaps, of which there must be at least one."""
        chosen = self.mendable(shortest, frames)
        mask = np.r_[False, chosen][:, None]
        padded = (np.r_[part[:1], part] for part in self.steps)
        state = modes.accumulate(Respelling(*map(np.where, (mask, mask), padded, (1.0, 0.0))))
        curves: list[Curve | None] = []
        for c, curve in enumerate(self.track.curves):
            if curve and state.changes()[:, c].any():
                at = np.searchsorted(self.time, curve.keys["co"][:, 0] + SAME_TIME) - 1
                keys = respelled(curve.keys, state.sign[at, c], state.offset[at, c])
                curves.append(replace(curve, keys=keys))
            else:
                curves.append(None)
        poses = modes.as_quaternion(self.values, self.mode)
        start, end = self.time[:-1][chosen][0], self.time[1:][chosen][-1]
        count = int(chosen.sum())
        note = Note(
            "fixed",
            f"{count} flip{'s' * (count > 1)} now go{'es' * (count == 1)} the short way",
            start,
            end,
        )
        size = len(self.time)
        return Rewrite(self.mode, curves, size, size, self.time, poses, POSE_LIMIT, notes=[note])


_UNALIGNED = Refusal(
    "unaligned_keys",
    "its channels are not all keyed on both sides of the flip, so a repair would change a pose",
    "Key all channels on both frames, and delete any key between them",
)


def _beside(rows: Array, shift: int) -> Array:
    """Each row's neighbour, and zeros where there is none."""
    moved = np.roll(rows, shift, axis=0)
    moved[slice(1) if shift > 0 else slice(-1, None)] = 0
    return moved


def _looks_wrapped(change: Array, ends: Array, frames: Array) -> tuple[Array, Array]:
    """Whether a change of over 180° is too sudden to be meant, or at least looks like a wrap."""
    size = np.abs(change)
    sudden = (frames <= NEIGHBOURS) | ((frames <= BRIEF) & (np.abs(size - modes.TURN) <= np.pi / 2))
    return sudden, (size >= radians(300)) & (size < modes.TURN - 1e-3) & (ends < np.pi + 0.01)
