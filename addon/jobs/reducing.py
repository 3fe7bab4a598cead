"""Reducing keys, for Convert and Clean: gives each track its figure, and reads what else moves."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...core.arrays import Array
from ...core.curves.keys import Curve
from ...core.model.problems import Refusal, locked_curves
from ...core.model.rewrite import Rewrite
from ...core.model.track import Closer, Track, damage
from ...core.options.common import FitOptions
from ...core.planners.reduce.figure import Part
from ...core.planners.reduce.plan import reduce
from ...core.planners.reduce.reducible import Reducible
from ...core.proof.movement import EVERYWHERE
from ...core.rotation.modes import Mode
from ...core.steps import Steps, portion
from ..scene import read
from ..scene.bindings import ActionIndex, Binding
from ..scene.clips import is_locked
from ..scene.read import TrackSource
from ..scene.rotators import Rotator
from .figures import VECTOR_PARTS, Figures, vector_track

Items = dict[tuple[TrackSource, Part], Reducible]


class Wanted(NamedTuple):
    """One bone's keys in one clip, to be reduced."""

    source: TrackSource
    track: Track | None  # the rotation to keep; None if only location and scale are to be reduced
    mode: Mode
    spans: Array | None = None  # reduce in place, within these (N, 2) frames; None: new curves
    vector_closer: Closer | None = None  # as in a TrackEdit


@dataclass
class Reduced:
    rotation: Rewrite | Refusal | None = None
    vector_curves: dict[str, list[Curve | None]] = field(default_factory=dict)  # as in a TrackEdit
    vector_refusals: list[Refusal] = field(default_factory=list)  # why a location or scale stays


class Reducer:
    """Make one for a job. Its first `reduce` takes all the tracks, and later ones fit some closer.

    Those start from the keys that were found before, and the errors of the rest still count.
    """

    def __init__(self, options: FitOptions, location_scale: bool = False, force: bool = False):
        self._options, self._location_scale, self._force = options, location_scale, force
        self._figures = Figures(options.scene_limits)
        self._first: Items = {}  # by a second fit, the file no longer holds the curves to follow
        self._thinned: set[tuple[TrackSource, Part]] = set()  # locations and scales that lost keys

    def reduce(self, wanted: Sequence[Wanted]) -> Steps[list[Reduced]]:
        results = {want.source: Reduced() for want in wanted}
        if self._first:
            items = dict(pair for want in wanted for pair in self._closer(want))
        else:
            items = self._first = yield from portion(self._read(wanted, results), 0, 0.05)
        reducing = reduce(list(items.values()), self._options, self._force)
        outcomes = yield from portion(reducing, 0.05, 1)

        for (source, part), outcome in zip(items, outcomes, strict=True):
            result = results[source]
            if part == "rotation":
                result.rotation = outcome
            elif isinstance(outcome, Refusal):
                result.vector_refusals.append(_about(part, outcome))
            elif (source, part) in self._thinned:  # every channel, to write over the looser fit
                result.vector_curves[part] = outcome.curves
            elif outcome.keys_after < outcome.keys_before:
                self._thinned.add((source, part))
                pairs = zip(outcome.curves, items[source, part].track.curves, strict=True)
                result.vector_curves[part] = [None if new is old else new for new, old in pairs]
        return [results[want.source] for want in wanted]

    def _read(self, wanted: Sequence[Wanted], results: dict[TrackSource, Reduced]) -> Steps[Items]:
        items: Items = {}
        by_binding: dict[Binding, Items] = {}
        for done, want in enumerate(wanted):
            source, own = want.source, []
            if want.track:
                own.append(Reducible(want.track, want.mode, spans=want.spans))
            if self._location_scale and not source.delta:
                own += _locations_and_scales(want, results[source].vector_refusals)
            for item in own:
                items[source, item.part] = item
                # A delta rotation comes on top of the object's own, and only has the tolerance.
                if not (source.delta or damage([item.track])):
                    by_binding.setdefault(source.binding, {})[source, item.part] = item
            yield 0.4 * done / len(wanted)

        for done, (binding, members) in enumerate(by_binding.items()):
            tracks = {(s.rotator, part): item.track for (s, part), item in members.items()}
            for _ in self._figures.add(binding, tracks):
                yield 0.4 + 0.6 * done / len(by_binding)
            for (source, part), item in members.items():
                figure, bone = self._figures.place_of(source)
                items[source, part] = replace(item, figure=figure, bone=bone)
        return items

    def _closer(self, want: Wanted) -> Iterator[tuple[tuple[TrackSource, Part], Reducible]]:
        """The first fit's items for this bone, with what is now asked of them."""
        if want.track:
            key: tuple[TrackSource, Part] = want.source, "rotation"
            yield key, replace(self._first[key], track=want.track)
        for key in ((want.source, part) for part in VECTOR_PARTS):
            if want.vector_closer and key in self._thinned:
                item = self._first[key]
                yield key, replace(item, track=replace(item.track, closer=want.vector_closer))


def without_rotation(actions: ActionIndex, rotators: Iterable[Rotator]) -> Iterator[TrackSource]:
    """Where these bones have location or scale curves, but no rotation that plays."""
    for rotator in rotators:
        for binding in actions.played_by(rotator.obj):
            if any(binding.clip.channels(rotator.prefix, part) for part in VECTOR_PARTS):
                source = TrackSource(binding, rotator, delta=False)
                if not source.fcurves:
                    yield source


def _locations_and_scales(want: Wanted, refusals: list[Refusal]) -> Iterator[Reducible]:
    """Those of one bone that have keys to lose. What is locked goes to `refusals`."""
    source = want.source
    for part in VECTOR_PARTS:
        track = vector_track(source.binding, source.rotator, part, read.EVERYTHING)
        if track is None or all(len(curve.keys["co"]) < 3 for curve in track.keyed):
            continue
        if any(map(is_locked, source.clip.channels(source.rotator.prefix, part).values())):
            refusals.append(_about(part, locked_curves()))
            continue
        track.retimed = bool(want.track and want.track.retimed)
        spans = EVERYWHERE if want.spans is None else want.spans
        size = max(source.binding.obj.dimensions[:]) or 1.0
        yield Reducible(track, track.mode, part, spans, size=size)


def _about(part: Part, refusal: Refusal) -> Refusal:
    return Refusal(refusal.cause, f"its {part} keeps its keys: {refusal.reason}", refusal.advice)
