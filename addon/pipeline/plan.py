"""What a job is given, and the plan that it hands back. Making a plan changes nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ...core.curves.keys import Curve
from ...core.model.problems import Refusal
from ...core.model.rewrite import Rewrite
from ...core.model.track import Closer, Track
from ...core.report.results import Finding, OrderScores, TrackResult
from ...core.rotation.modes import Mode
from ...core.steps import Steps
from ..scene.access import Holds
from ..scene.bindings import ActionIndex
from ..scene.dependents import Dependents
from ..scene.read import TrackSource
from ..scene.rotators import Rotator


@dataclass(frozen=True)
class Request:
    rotators: Sequence[Rotator]
    actions: ActionIndex
    holds: Holds  # what other files of a batch need unchanged
    plots: bool  # whether the report is to be drawn


@dataclass(eq=False)
class TrackEdit:
    """What happens to one rotator's curves in one clip. Users who want the same share one."""

    source: TrackSource
    mode: Mode
    track: Track | None = None  # as it was read
    rewrite: Rewrite | None = None
    refusal: Refusal | None = None
    # In place, the F-curves get new keys, for every user of the clip. Otherwise new F-curves
    # replace them, and a user who wants something else gets a copy of the action.
    in_place: bool = False
    # New keys for the same bone's "location" or "scale"; None leaves a channel as it is.
    vector_curves: dict[str, list[Curve | None]] = field(default_factory=dict)
    # Where the scene needs those closer: its errors are shares of what they were first allowed.
    vector_closer: Closer | None = None

    @property
    def rewrites(self) -> bool:
        return bool(self.rewrite and any(self.rewrite.curves))


@dataclass(eq=False)
class Change:
    """All that happens to one rotator, wholly or not at all. It ends up in `mode`."""

    rotator: Rotator
    mode: Mode
    edits: dict[TrackSource, TrackEdit] = field(default_factory=dict)
    stored: dict[str, list[float]] = field(default_factory=dict)  # its unkeyed pose, by property
    dependents: Dependents = field(default_factory=Dependents)
    findings: list[Finding] = field(default_factory=list)  # reported only if it goes through
    # Ranges of scene frames in which an NLA blend of this rotator is meant to change.
    blend_frames: list[tuple[float, float]] = field(default_factory=list)
    refusal: Refusal | None = None  # why it will not happen
    forced: list[Refusal] = field(default_factory=list)  # why it should not have

    @property
    def old_modes(self) -> list[Mode]:
        keyed = (mode for source in self.edits if source.keys_mode for mode in source.modes)
        return list(dict.fromkeys([self.rotator.mode, *keyed]))

    @property
    def tracks(self) -> list[Track]:
        return [edit.track for edit in self.edits.values() if edit.track]

    def refuse(self, refusal: Refusal | None) -> None:
        self.refusal = self.refusal or refusal

    def refuse_unless(self, force: bool, obstacle: Refusal) -> None:
        if force:
            self.forced.append(obstacle)
        else:
            self.refuse(obstacle)


FitAgain = Callable[[Sequence[TrackEdit]], Steps[Sequence[Rewrite | Refusal | None]]]


@dataclass
class Plan:
    changes: dict[Rotator, Change] = field(default_factory=dict)
    # Whether the job changes motion on purpose, so that its bones must show their new poses.
    # Where it may do so is up to each `Rewrite.meant`.
    changes_motion: bool = False
    force: bool = False
    # Called when the scene needs a closer fit, with edits whose `track.closer` says where.
    # For an edit with `vector_closer`, it also sets `vector_curves` anew.
    fit_again: FitAgain | None = None
    # What goes into the report whatever becomes of the changes.
    findings: list[Finding] = field(default_factory=list)
    tracks: list[TrackResult] = field(default_factory=list)
    orders: list[OrderScores] = field(default_factory=list)

    def change_of(self, rotator: Rotator) -> Change:
        """The rotator's change; a new one keeps its mode."""
        if rotator not in self.changes:
            self.changes[rotator] = Change(rotator, rotator.mode)
        return self.changes[rotator]

    @property
    def accepted(self) -> list[Change]:
        """The changes that nothing has refused."""
        return [change for change in self.changes.values() if not change.refusal]
