"""Clean: removes spikes and jitter, closes a loop and thins the keys, with one fit at the end."""

from collections.abc import Sequence
from dataclasses import replace

from ...core.curves.keys import Curve
from ...core.model.problems import Note, Refusal
from ...core.model.rewrite import Rewrite
from ...core.options import CleanOptions
from ...core.planners.clean import captured, scope
from ...core.planners.clean.plan import Cleaned, check_options, run_stages
from ...core.planners.clean.rewrites import rewrite
from ...core.steps import Steps, portion
from ..pipeline import in_place, wording
from ..pipeline.plan import Plan, Request, TrackEdit
from ..pipeline.tracks import is_active, playing
from ..scene import read
from ..scene.clips import plays
from ..scene.read import TrackSource
from .playbacks import playbacks
from .reducing import OTHER_PARTS, Reduced, Reducer, Wanted, without_rotation


def plan(request: Request, options: CleanOptions) -> Steps[Plan]:
    """Raises ValueError for a cut-off or a loop that these clips cannot have."""
    cleaning = _Cleaning(request, options)
    staged = 0.1 if options.reduce else 0.7
    yield from portion(cleaning.run_stages(), 0, staged)
    reduced = (yield from portion(cleaning.reduce(), staged, 0.9)) if options.reduce else {}
    yield from portion(cleaning.add_edits(reduced), 0.9 if options.reduce else staged, 1)
    return cleaning.plan


class _Cleaning:
    def __init__(self, request: Request, options: CleanOptions) -> None:
        self._request, self._options = request, options
        self._cleaned: dict[TrackSource, Cleaned] = {}
        self._reducer = Reducer(options, options.location_scale)
        self.plan = Plan(changes_motion=True, fit_again=self._fit_again if options.reduce else None)

    def _is_chosen(self, source: TrackSource) -> bool:
        named = self._options.action in (None, source.clip.action.name)
        return named and (is_active(source) or not self._options.active_action)

    def run_stages(self) -> Steps[None]:
        request = self._request
        found = playing(request.actions, request.rotators, read.EVERYTHING, self._is_chosen)
        played = playbacks(found.shared)
        check_options(found.tracks, played, self._options)
        outcomes = yield from run_stages(found.tracks, played, self._options)
        sources = (item.sources[0] for item in found.shared)
        for source, outcome in [*zip(sources, outcomes, strict=True), *found.unreadable]:
            if isinstance(outcome, Refusal):
                in_place.leave(self.plan, source, outcome)
            else:
                self._cleaned[source] = outcome

    def reduce(self) -> Steps[dict[TrackSource, Reduced]]:
        wanted = [Wanted(s, c.track, s.mode, c.spans) for s, c in self._cleaned.items()]
        wanted += self._without_rotation() if self._options.location_scale else []
        wanted = [want for want in wanted if want.spans is not None and len(want.spans)]
        results = yield from self._reducer.reduce(wanted)
        return {want.source: result for want, result in zip(wanted, results, strict=True)}

    def _without_rotation(self) -> list[Wanted]:
        """What only moves or scales. Curves that several users share are taken once."""
        found = without_rotation(self._request.actions, self._request.rotators)
        sources = {(s.clip, s.rotator.prefix): s for s in found if self._is_chosen(s)}
        return [
            Wanted(source, None, source.mode, scope.chosen_spans(curves, self._options))
            for source in sources.values()
            if (curves := [c for part in OTHER_PARTS for c in _read_part(source, part).values()])
        ]

    def add_edits(self, reduced: dict[TrackSource, Reduced]) -> Steps[None]:
        sources = dict.fromkeys([*self._cleaned, *reduced])
        for done, source in enumerate(sources, start=1):
            self._add_edit(source, reduced.get(source, Reduced()))
            yield done / len(sources)

    def _add_edit(self, source: TrackSource, reduced: Reduced) -> None:
        cleaned = self._cleaned.get(source)
        track = cleaned.before if cleaned else None
        outcome = self._outcome(cleaned, reduced) if cleaned else None
        others = reduced.other_curves
        if in_place.add_edit(self.plan, self._request, source, track, outcome, others):
            notes = (_fewer_keys(source, part, curves) for part, curves in others.items())
            findings = (wording.finding(source.rotator, source.clip, note) for note in notes)
            self.plan.change_of(source.rotator).findings += findings
        for refusal in reduced.other_refusals:
            refusal = refusal.within(source.clip.action.name)
            self.plan.findings.append(wording.left_alone(source.rotator, refusal, "in part"))

    def _outcome(self, cleaned: Cleaned, reduced: Reduced) -> Rewrite | Refusal:
        if isinstance(reduced.rotation, Refusal):
            return reduced.rotation
        return rewrite(cleaned, self._options, reduced.rotation)

    def _fit_again(self, edits: Sequence[TrackEdit]) -> Steps[list[Rewrite | Refusal]]:
        """The stages' result stands. Only the reducing is done again, more closely."""
        pairs = [(edit, self._cleaned[edit.source]) for edit in edits]
        wanted = [
            Wanted(edit.source, replace(c.track, closer=c.before.closer), edit.mode, c.spans)
            for edit, c in pairs
        ]
        results = yield from self._reducer.reduce(wanted)
        return [self._outcome(c, result) for (_, c), result in zip(pairs, results, strict=True)]


def _read_part(source: TrackSource, part: str) -> dict[int, Curve]:
    channels = source.clip.channels(source.rotator.prefix, part)
    return {i: read.read_curve(f, read.MARKS) for i, f in channels.items() if plays(f)}


def _fewer_keys(source: TrackSource, part: str, new: list[Curve | None]) -> Note:
    before = _read_part(source, part)
    after = before | {index: curve for index, curve in enumerate(new) if curve}
    old, fewer = (
        captured.distinct([curve.keys["co"][:, 0] for curve in curves.values()])
        for curves in (before, after)
    )
    message = f"{len(old):,} {part} keys reduced to {len(fewer):,}"
    return Note("reduced", message, old[0], old[-1])
