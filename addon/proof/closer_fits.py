"""Has the edits that feed a failure fitted more closely, and writes those fits into the draft."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...core.arrays import Array
from ...core.curves.keys import Curve
from ...core.model.rewrite import Rewrite
from ...core.proof import tightening
from ...core.proof.movement import NOWHERE, Baseline, rekeyed_spans
from ...core.steps import Steps, portion
from ..pipeline.draft import Draft
from ..pipeline.plan import Plan, TrackEdit
from .excuses import Spans
from .judge import Excess

SAME_FIT = 1e-6  # radians: frames that a new fit moves by less are not played again
NEGLIGIBLE = 0.25  # of the largest error that feeds a failure: not worth a key at first
PATIENT_ROUNDS = 2  # in which negligible errors are left as they are


class CloserFits:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._first_fits: dict[TrackEdit, Rewrite | None] = {}
        self._first_vectors: dict[TrackEdit, dict[str, list[Curve | None]]] = {}

    def tighten(
        self, draft: Draft, found: Iterable[tuple[TrackEdit, Excess]], round_number: int
    ) -> Steps[Spans]:
        """One round. Returns the spans that play differently now, and must be played again."""
        if not self._plan.fit_again:
            return {}
        needs: dict[TrackEdit, list[Excess]] = {}
        for edit, need in found:
            needs.setdefault(edit, []).append(need)
        vectors = {edit: edit.vector_curves for edit in self._ask_of_vectors(needs)}
        edits = list(dict.fromkeys([*_ask_of_rotations(draft, needs, round_number), *vectors]))
        if not edits:
            return {}
        results = yield from portion(self._plan.fit_again(edits), 0, 0.8)
        closer = {
            edit: result
            for edit, result in zip(edits, results, strict=True)
            if isinstance(result, Rewrite) and _same_channels(result, edit.rewrite)
        }
        refitted = yield from portion(self._write_rotations(draft, closer), 0.8, 1)
        draft.write_vectors_again(vectors)
        for edit, looser in vectors.items():
            spans = [refitted.get(edit, NOWHERE), *_rekeyed(looser, edit.vector_curves)]
            refitted[edit] = np.concatenate(spans)
        return {edit: spans for edit, spans in refitted.items() if len(spans)}

    def loosen(self) -> None:
        """Go back to the first fits: what needed closer ones may be gone."""
        for edit, rewrite in self._first_fits.items():
            edit.rewrite = rewrite
            if edit.track:
                edit.track.closer = None
        for edit, curves in self._first_vectors.items():
            edit.vector_curves, edit.vector_closer = curves, None
        self._first_fits.clear()
        self._first_vectors.clear()

    def _write_rotations(
        self, draft: Draft, closer: dict[TrackEdit, Rewrite]
    ) -> Steps[dict[TrackEdit, Array]]:
        for edit in closer:
            self._first_fits.setdefault(edit, edit.rewrite)
        earlier = {
            e: Baseline(w.track()) for (_, e), w in draft.written.items() if w and e in closer
        }
        yield from draft.write_again(closer, self._plan.force)
        return {
            edit: earlier[edit].movement(written.track()).spans(SAME_FIT)
            for (_, edit), written in draft.written.items()
            if written and edit in earlier
        }

    def _ask_of_vectors(self, needs: dict[TrackEdit, list[Excess]]) -> list[TrackEdit]:
        """Set `vector_closer` on the edits whose new location or scale keys feed a failure."""
        asked = [edit for edit in needs if edit.vector_curves]
        for edit in asked:
            self._first_vectors.setdefault(edit, edit.vector_curves)
            curves = [curve for part in edit.vector_curves.values() for curve in part if curve]
            frames = np.arange(min(c.start for c in curves), max(c.end for c in curves))
            times, excess = _joined(needs[edit], frames)
            edit.vector_closer = tightening.smaller_share(edit.vector_closer, curves, times, excess)
        return asked


def _ask_of_rotations(
    draft: Draft, needs: dict[TrackEdit, list[Excess]], round_number: int
) -> list[TrackEdit]:
    """Set `closer` on the tracks that feed a failure and have an error to give up."""
    measured = []
    for edit, written in {e: w for (_, e), w in draft.written.items() if e in needs}.items():
        if written and edit.track and len(written.rewrite.times):
            after = written.track()
            times, excess = _joined(needs[edit], written.rewrite.times)
            error = tightening.curve_errors(written.rewrite, edit.track, after, times)
            measured.append((edit, edit.track, after, times, error, excess))
    largest = max((error.max() for *_, error, _ in measured), default=0)
    least = max(1.5 * tightening.CLOSEST, NEGLIGIBLE * largest * (round_number < PATIENT_ROUNDS))
    asked = []
    for edit, track, after, times, error, excess in measured:
        if error.max() > least:
            track.closer = tightening.closer(track.closer, after.keyed, times, error, excess)
            asked.append(edit)
    return asked


def _joined(needs: Sequence[Excess], all_times: Array) -> tuple[Array, Array]:
    """One list of times, with the excess at each."""
    times = [all_times if need.times is None else need.times for need in needs]
    excess = [np.full(len(all_times), n.ratio.max()) if n.times is None else n.ratio for n in needs]
    return np.concatenate(times), np.concatenate(excess)


def _rekeyed(old: dict[str, list[Curve | None]], new: dict[str, list[Curve | None]]) -> list[Array]:
    """The spans in which each channel of a location or scale has been given other keys."""
    pairs = (pair for part in old for pair in zip(old[part], new[part], strict=True))
    return [rekeyed_spans(looser, closer) for looser, closer in pairs if looser and closer]


def _same_channels(new: Rewrite, old: Rewrite | None) -> bool:
    return old is not None and [c is None for c in new.curves] == [c is None for c in old.curves]
