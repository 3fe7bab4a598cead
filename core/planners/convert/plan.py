"""Plans the curves that play the same motion in another rotation mode."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array, maxima
from ...curves.keys import (
    ADDED_BY_CONVERT,
    BEZIER,
    CONSTANT,
    DEFAULTS,
    GENERATED,
    KEYFRAME,
    LINEAR,
    Curve,
    Cycles,
    Keys,
)
from ...fitting import fitter
from ...fitting.target import MARGIN, Target
from ...model.problems import Note, Refusal
from ...model.rewrite import Rewrite
from ...model.sampling import sample
from ...model.track import Track, TrackSet, batches, damage
from ...options import ConvertOptions
from ...rotation import continuity, modes, quaternion
from ...steps import Steps
from . import intent
from .extent import OFFSET, Extent, extent
from .reuse import carries

BETWEEN_FRAMES = 2.0  # times the tolerance
CAPTURE_SLACK = 0.05  # between keys a frame apart, this share of the turn is not worth handles
NOTABLE = np.radians(2)
LOST_TURN = np.radians(45)


def convert(
    tracks: Sequence[Track],
    targets: Sequence[str],
    options: ConvertOptions,
) -> Steps[list[Rewrite | Refusal]]:
    """For each track, the curves for its mode in `targets`, or why there are none."""
    results: dict[int, Rewrite | Refusal] = dict(damage(tracks))
    extents = {}
    for i, track in enumerate(tracks):
        if i in results:
            continue
        if options.keys != "EVERY_FRAME" and not options.reduce and carries(track, targets[i]):
            count = len(track.key_times())
            results[i] = Rewrite(targets[i], [None] * 3, count, count)
            continue
        try:
            extents[i] = extent(track, targets[i], options.force)
        except Refusal as refusal:
            results[i] = refusal

    def frames(i: int) -> float:
        return tracks[i].workload(extents[i].end - extents[i].start)

    for batch in batches(extents, lambda i: (tracks[i].mode, targets[i]), frames):
        work = _Batch([tracks[i] for i in batch], [extents[i] for i in batch], options)
        results.update(zip(batch, work.rewrites(targets[batch[0]]), strict=True))
        yield len(results) / len(tracks)
    return [results[i] for i in range(len(tracks))]


def starting_values(values: Array, old: str, new: str) -> Array | None:
    """What converted values should start near, so that they look like the source's."""
    if (modes.is_euler(old) and modes.is_euler(new)) or old == new:
        return values
    if modes.is_euler(old) and new == modes.AXIS_ANGLE:
        main = np.eye(3)[np.argmax(np.abs(values), axis=1)]
        turned = np.abs(values).max(axis=1, keepdims=True) > 1e-6
        return np.column_stack([(values * main).sum(axis=1), main * turned])
    if old == modes.AXIS_ANGLE and modes.is_euler(new):
        axis = values[:, 1:] / np.maximum(np.abs(values[:, 1:]).sum(1, keepdims=True), 1e-30)
        return values[:, :1] * axis * (np.abs(axis) > 0.99)
    return None


def convert_pose(values: Array, old: str, new: str) -> Array:
    """Still poses (N, n) in another mode, each by itself."""
    poses, each = modes.as_quaternion(values, old), np.arange(len(values) + 1)
    converted = continuity.follow(poses, new, starting_values(values, old, new), each)
    return np.where(np.abs(converted) < 1e-12, 0.0, converted)


class _Batch:
    """Tracks of one mode on their way to another."""

    def __init__(self, tracks: list[Track], extents: list[Extent], options: ConvertOptions) -> None:
        self.tracks, self.extents, self.options = tracks, extents, options
        self.set = TrackSet(tracks)
        begin, end = np.array([(e.start, e.end) for e in extents]).T
        self.taken = sample(self.set, begin, end, options.subframes, options.keys == "EVERY_FRAME")
        self.samples = self.taken.samples
        self.refused = intent.unplayable(self.taken)
        self.taken.poses[np.isin(self.samples.track, list(self.refused))] = quaternion.IDENTITY
        self.marks = intent.key_marks(self.taken)

    def rewrites(self, mode: str) -> list[Rewrite | Refusal]:
        target = self._target(mode)
        place_keys = fitter.bake if self.options.keys == "EVERY_FRAME" else fitter.fit
        return self._per_track(target, place_keys(target))

    def _target(self, mode: str) -> Target:
        options, samples, taken, marks = self.options, self.samples, self.taken, self.marks
        tolerance = options.tolerance_radians
        ends = np.zeros(len(samples.time), bool)
        ends[samples.starts[:-1]] = ends[samples.starts[1:] - 1] = True
        required = ends | (marks.keyed if options.keys == "ORIGINAL" else marks.original)
        style = intent.styles(taken, marks.keyed | ends)
        unrolled = np.array([e.unrolled for e in self.extents])[samples.track]
        style[unrolled] = BEZIER
        jump = intent.jumps(taken, unrolled, 1e-6 if not options.reduce else tolerance)
        self.shortcuts = intent.take_shortcuts(taken, marks.keyed, jump)
        allowance = self._allowance(marks.keyed | ends)

        if options.reduce:
            required, style[:] = ends.copy(), BEZIER
        elif options.keys == "EVERY_FRAME":
            required, style[:] = samples.strict.copy(), LINEAR
        else:
            style[self.shortcuts] = LINEAR
            self._merge_styles(style, required)
        if len(jump) and options.keys != "ORIGINAL":
            required[jump] = True
            holds = intent.holds_before(taken, jump, required)
            required[holds], style[holds] = True, CONSTANT
            allowance[self._after(holds, jump)] = np.inf
        linear_ends = np.array([e.linear_ends for e in self.extents])
        if linear_ends.any():  # Blender extrapolates along the handles of Bezier keys only
            style[np.r_[samples.starts[:-1][linear_ends], samples.starts[1:][linear_ends] - 1]] = (
                BEZIER
            )

        near = starting_values(
            np.nan_to_num(taken.values[samples.starts[:-1]]), self.set.mode, mode
        )
        return Target(
            mode,
            samples,
            taken.poses,
            continuity.follow(taken.poses, mode, near, samples.starts),
            self.set.velocities,
            allowance,
            required,
            style,
            smoothing=np.array([track.keyed[0].smoothing for track in self.tracks]),
            open_ended=linear_ends | [e.cycles is not None for e in self.extents],
            may_add=options.keys == "FIT",
            all_smooth=options.reduce,
        )

    def _after(self, first: Array, last: Array) -> Array:
        edges = np.zeros(len(self.samples.time) + 1, np.intp)
        edges[first + 1] += 1
        edges[last] -= 1
        return np.cumsum(edges[:-1]) > 0

    @staticmethod
    def _merge_styles(style: Array, required: Array) -> None:
        """A key whose segment swallows keys of another interpolation has to be Bezier."""
        keys = np.flatnonzero(required)
        mixed = np.minimum.reduceat(style, keys) != np.maximum.reduceat(style, keys)
        style[keys[mixed]] = BEZIER

    def _allowance(self, keyed: Array) -> Array:
        samples, poses = self.samples, self.taken.poses
        tolerance = self.options.tolerance_radians * MARGIN
        retimed = np.array(
            [
                track.retimed or bool(e.cycles and (e.start % 1 or e.end % 1))
                for track, e in zip(self.tracks, self.extents, strict=True)
            ]
        )
        keys = np.flatnonzero(keyed)
        owner = samples.track[keys]
        between = np.where(retimed[owner], 0.7, BETWEEN_FRAMES) * tolerance
        dense = np.flatnonzero((np.diff(samples.time[keys]) < 1.01) & ~retimed[owner[:-1]])
        turn = quaternion.unit_distance(poses.take(keys[dense], 0), poses.take(keys[dense + 1], 0))
        between[dense] = np.maximum(between[dense], CAPTURE_SLACK * turn)
        allowance = np.repeat(between, np.diff(keys, append=len(keyed)))
        allowance = np.where(samples.strict, np.minimum(allowance, tolerance), allowance)
        for i, track in enumerate(self.tracks):
            if track.closer:
                own = np.arange(*samples.starts[i : i + 2])
                wanted = track.closer.at(samples.time[own])
                wanted *= np.where(samples.strict[own] | retimed[i], 1, np.inf)
                allowance[own] = np.minimum(allowance[own], wanted)
        return allowance

    def _per_track(self, target: Target, result: fitter.Fit) -> list[Rewrite | Refusal]:
        samples, count = self.samples, len(self.tracks)
        at = result.sample
        played = modes.as_quaternion(target.stored[at].astype(np.float64), target.mode)
        on_keys = quaternion.unit_distance(played, target.poses.take(at, axis=0))
        key_error = maxima(on_keys, samples.track[at], count)
        between = self._errors_between_frames(target, result)

        unkeyed = samples.strict.copy()
        unkeyed[at] = False
        proof = np.flatnonzero(unkeyed)
        proof_starts = np.searchsorted(proof, samples.starts).tolist()
        proof_times, proof_poses = samples.time[proof], target.poses[proof]
        before = np.bincount(samples.track[self.marks.keyed], minlength=count).tolist()
        columns = self._columns(result)
        curved = np.maximum.reduceat(result.interpolation, result.starts[:-1]) >= BEZIER
        partly_selected = ~np.logical_and.reduceat(self.marks.selected[at], result.starts[:-1])
        typed = np.logical_or.reduceat(columns[0]["type"] != KEYFRAME, result.starts[:-1])
        starts = result.starts.tolist()

        rewrites: list[Rewrite | Refusal] = []
        for i, reach in enumerate(self.extents):
            if i in self.refused:
                rewrites.append(self.refused[i])
                continue
            keys, checks = slice(*starts[i : i + 2]), slice(*proof_starts[i : i + 2])
            names = ["co", "interpolation"]
            if typed[i]:
                names += ["type", "back"]
            if curved[i] or keys.stop - keys.start == 1:
                names += ["handle_left", "handle_right", "handle_left_type", "handle_right_type"]
            if partly_selected[i]:
                names += ["select_control_point", "select_left_handle", "select_right_handle"]
            rewrite = Rewrite(
                target.mode,
                [
                    Curve({n: c[n][keys] for n in names}, reach.linear_ends, target.smoothing[i])
                    for c in columns
                ],
                before[i],
                keys.stop - keys.start,
                proof_times[checks],
                proof_poses[checks],
                self.options.tolerance_radians if self.options.keys != "ORIGINAL" else np.inf,
                key_error[i],
                between[i],
                notes=list(reach.notes),
            )
            self._finish(i, rewrite)
            rewrites.append(rewrite)
        self._note_shortcuts(rewrites)
        return rewrites

    def _columns(self, result: fitter.Fit) -> list[Keys]:
        marks, at = self.marks, result.sample
        original, selected = marks.original[at], marks.selected[at]
        shared = {
            "type": np.where(original, marks.type[at], GENERATED).astype(np.uint8),
            "back": np.where(original, DEFAULTS["back"], ADDED_BY_CONVERT),
            "select_control_point": selected,
            "select_left_handle": selected,
            "select_right_handle": selected,
        }
        return [result.columns(channel) | shared for channel in range(result.co.shape[1])]

    def _errors_between_frames(self, target: Target, result: fitter.Fit) -> Array:
        """Each track's worst; a track whose turn is lost there is refused."""
        track, time = self.samples.track[result.sample], self.samples.time[result.sample]
        if self.options.keys != "ORIGINAL" and not self.options.force:
            for key in np.flatnonzero(result.error_between > LOST_TURN):
                # A jump between two frames is missed by about its own size, and loses no turn.
                step = quaternion.unit_distance(*target.poses[result.sample[key : key + 2]])
                if result.error_between[key] > step + LOST_TURN:
                    self.refused[int(track[key])] = Refusal(
                        "too_fast",
                        f"after frame {time[key]:g} it turns too fast for "
                        f"{modes.label(target.mode)} keys to follow",
                        "Allow keys on subframes, or keep a mode that can hold whole turns",
                    )
        return maxima(result.error_between, track, len(self.tracks))

    def _finish(self, i: int, rewrite: Rewrite) -> None:
        """Add what carries the motion beyond the keys, and the frames that will prove it."""
        reach = self.extents[i]
        if reach.cycles:
            angles = modes.angle_channels(rewrite.mode)
            rewrite.curves = [
                curve and replace(curve, cycles=_seamless(reach.cycles, curve, is_angle))
                for curve, is_angle in zip(rewrite.curves, angles, strict=True)
            ]
        if reach.beyond is not None:
            rewrite.times = np.r_[rewrite.times, reach.beyond]
            rewrite.poses = np.r_[rewrite.poses, self.set.poses(i, reach.beyond)]
        if reach.forced:
            rewrite.limit = np.inf
        tolerance, retimed = self.options.tolerance_radians, self.tracks[i].retimed
        notable = tolerance if retimed else max(NOTABLE, 10 * tolerance)
        if self.options.keys != "ORIGINAL" and rewrite.error_between > notable:
            message = (
                f"between frames it is up to {np.degrees(rewrite.error_between):.2g}° off, "
                f"which {'its retimed playback' if retimed else 'motion blur'} can show; "
                "keys on subframes would bring it closer"
            )
            rewrite.notes.append(Note("between_frames", message))

    def _note_shortcuts(self, rewrites: list[Rewrite | Refusal]) -> None:
        track, time = self.samples.track[self.shortcuts], self.samples.time[self.shortcuts]
        for i in np.unique(track):
            frames, rewrite = time[track == i], rewrites[i]
            if isinstance(rewrite, Rewrite):
                message = (
                    f"it flipped between two frames {len(frames)}×, and now goes the short way"
                )
                rewrite.notes.append(Note("flip_removed", message, frames[0], frames[-1] + 1))


def _seamless(cycles: Cycles, curve: Curve, is_angle: bool) -> Cycles:
    """An angle that gains whole turns in a loop carries on from there instead of snapping back."""
    turns = float(curve.keys["co"][-1, 1] - curve.keys["co"][0, 1]) / modes.TURN
    if not (is_angle and round(turns) and abs(turns - round(turns)) < 1e-6):
        return cycles
    before, after = (OFFSET if mode == "REPEAT" else mode for mode in cycles[:2])
    return cycles._replace(mode_before=before, mode_after=after)
