"""Clean: removes spikes and jitter, closes a loop and thins the keys, with one fit at the end."""

from collections.abc import Sequence
from dataclasses import replace

from ...core.curves.keys import Curve
from ...core.model.problems import Refusal
from ...core.model.rewrite import Rewrite
from ...core.options import CleanOptions
from ...core.planners.clean import rewrites, scope
from ...core.planners.clean.plan import Cleaned, check_options, run_stages
from ...core.steps import Steps, portion
from ..pipeline import in_place, wording
from ..pipeline.plan import Plan, Request, TrackEdit
from ..pipeline.tracks import is_active, read_tracks
from ..scene import read
from ..scene.clips import plays
from ..scene.read import TrackSource
from .aligning import keep_blends
from .figures import VECTOR_PARTS
from .playbacks import playbacks
from .reducing import Reduced, Reducer, Wanted, without_rotation


def plan(request: Request, options: CleanOptions) -> Steps[Plan]:
    """Raises ValueError for a cut-off or a loop that these clips cannot have."""
    cleaning = _Cleaning(request, options)
    staged = 0.1 if options.reduce else 0.7
    yield from portion(cleaning.run_stages(), 0, staged)
    reduced = (yield from portion(cleaning.reduce(), staged, 0.9)) if options.reduce else {}
    yield from portion(cleaning.add_edits(reduced), 0.9 if options.reduce else staged, 0.95)
    yield from portion(keep_blends(cleaning.plan, request), 0.95, 1)
    return cleaning.plan


class _Cleaning:
    def __init__(self, request: Request, options: CleanOptions) -> None:
        self._request, self._options = request, options
        self._cleaned: dict[TrackSource, Cleaned] = {}
        self._wanted: dict[TrackSource, Wanted] = {}
        self._reducer = Reducer(options, options.location_scale)
        self.plan = Plan(changes_motion=True, fit_again=self._fit_again if options.reduce else None)

    def _is_chosen(self, source: TrackSource) -> bool:
        named = self._options.action in (None, source.clip.action.name)
        return named and (is_active(source) or not self._options.active_action)

    def run_stages(self) -> Steps[None]:
        request = self._request
        chosen = read_tracks(request.actions, request.rotators, read.EVERYTHING, self._is_chosen)
        found = yield from portion(chosen, 0, 0.2)
        played = playbacks(found.shared)
        check_options(found.tracks, played, self._options)
        outcomes = yield from portion(run_stages(found.tracks, played, self._options), 0.2, 1)
        sources = (item.sources[0] for item in found.shared)
        for source, outcome in [*zip(sources, outcomes, strict=True), *found.unreadable]:
            if isinstance(outcome, Refusal):
                in_place.leave(self.plan, source, outcome)
            else:
                self._cleaned[source] = outcome

    def reduce(self) -> Steps[dict[TrackSource, Reduced]]:
        wanted = [Wanted(s, c.track, s.mode, c.spans) for s, c in self._cleaned.items()]
        wanted += self._without_rotation() if self._options.location_scale else []
        self._wanted = {w.source: w for w in wanted if w.spans is not None and len(w.spans)}
        results = yield from self._reducer.reduce(list(self._wanted.values()))
        return dict(zip(self._wanted, results, strict=True))

    def _without_rotation(self) -> list[Wanted]:
        """What only moves or scales. Curves that several users share are taken once."""
        found = without_rotation(self._request.actions, self._request.rotators)
        sources = {(s.clip, s.rotator.prefix): s for s in found if self._is_chosen(s)}
        return [
            Wanted(source, None, source.mode, scope.chosen_spans(curves, self._options))
            for source in sources.values()
            if (curves := _vector_curves(source))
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
        in_place.add_edit(self.plan, self._request, source, track, outcome, reduced.vector_curves)
        for refusal in reduced.vector_refusals:
            refusal = refusal.within(source.clip.action.name)
            self.plan.findings.append(wording.left_alone(source.rotator, refusal, "in part"))

    def _outcome(self, cleaned: Cleaned, reduced: Reduced) -> Rewrite | Refusal:
        if isinstance(reduced.rotation, Refusal):
            return reduced.rotation
        return rewrites.rewrite(cleaned, self._options, reduced.rotation)

    def _fit_again(self, edits: Sequence[TrackEdit]) -> Steps[list[Rewrite | None]]:
        """The stages' result stands. Only the reducing is done again, more closely."""
        again = [edit for edit in edits if edit.source in self._wanted]
        results = yield from self._reducer.reduce([self._closer(edit) for edit in again])
        closer: dict[TrackEdit, Rewrite | None] = {}
        for edit, result in zip(again, results, strict=True):
            if edit.vector_closer:
                edit.vector_curves = edit.vector_curves | result.vector_curves
            if edit.rewrite and isinstance(result.rotation, Rewrite):
                cleaned = self._cleaned[edit.source]
                fitted = rewrites.rewrite(cleaned, self._options, result.rotation)
                closer[edit] = rewrites.like(edit.rewrite, fitted, cleaned.before)
        return [closer.get(edit) for edit in edits]

    def _closer(self, edit: TrackEdit) -> Wanted:
        want = self._wanted[edit.source]
        track = want.track and edit.track and replace(want.track, closer=edit.track.closer)
        return want._replace(track=track, vector_closer=edit.vector_closer)


def _vector_curves(source: TrackSource) -> list[Curve]:
    """Of its location and scale."""
    channels = (source.clip.channels(source.rotator.prefix, part) for part in VECTOR_PARTS)
    fcurves = (fcurve for own in channels for fcurve in own.values())
    return [read.read_curve(fcurve, read.MARKS) for fcurve in fcurves if plays(fcurve)]
