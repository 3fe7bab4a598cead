"""Runs any job, in steps. Abandoning them at any point leaves the file as it was."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from ...core.options import JOBS, FitOptions, Options, WritingOptions
from ...core.proof.movement import Baseline
from ...core.report.results import Report
from ...core.steps import Steps, finish, portion
from ..scene.access import Holds
from ..scene.bindings import ActionIndex
from ..scene.journal import Journal
from ..scene.rotators import Rotator
from .draft import Draft
from .plan import Plan, Request
from .reporting import Reporter


def steps(
    job: str,
    options: Options,
    rotators: Sequence[Rotator],
    *,
    holds: Holds | None = None,
    plots: bool = False,
) -> Steps[Report]:
    """Raises ValueError, before anything changes, for options that make no sense in this file."""
    with _without_garbage_collection():
        request = Request(rotators, ActionIndex(), holds or Holds(), plots)
        writes = isinstance(options, WritingOptions)
        plan = yield from portion(_plan(job, request, options), 0, 0.5 if writes else 1)
        report = Report(job, options.tolerance if isinstance(options, FitOptions) else None)
        reporter = Reporter(report, plan, JOBS[job].status, plots)
        if isinstance(options, WritingOptions):
            yield from portion(_carry_out(request, plan, options, reporter), 0.5, 1)
        reporter.add_refused()
        return report


@contextmanager
def preview(job: str, options: Options, rotators: Sequence[Rotator]) -> Iterator[Plan]:
    """Shows the job's result, with only its curves proven, and takes it back on leaving."""
    with _without_garbage_collection():
        request = Request(rotators, ActionIndex(), Holds(), plots=False)
        plan = finish(_plan(job, request, options))
    while True:
        with Journal() as journal:
            draft = Draft(journal, request.actions, plan.going, played=True)
            finish(draft.write_all(plan.force))
            if not draft.failed:
                yield plan
                return


def _plan(job: str, request: Request, options: Options) -> Steps[Plan]:
    if not isinstance(options, JOBS[job].options):
        raise TypeError(f"{job} takes {JOBS[job].options.__name__}, not {options!r}")
    planned: Steps[Plan] = import_module(f"..jobs.{job}", __package__).plan(request, options)
    return planned


def _carry_out(
    request: Request, plan: Plan, options: WritingOptions, reporter: Reporter
) -> Steps[None]:
    """Write all that can be written. What fails is struck off, and the rest is written afresh.

    Starting over is simpler than undoing one bone, which may share its curves with other rigs.
    """
    edits = (edit for change in plan.going for edit in change.edits.values())
    baselines = {e: Baseline(e.track) for e in edits if e.in_place and e.track and e.rewrites}
    while plan.going:
        with Journal() as journal:
            draft = Draft(journal, request.actions, plan.going, played=False)
            yield from draft.write_all(plan.force)
            if not draft.failed:
                moved = {
                    edit: baselines[edit].movement(written.track())
                    for (_, edit), written in draft.written.items()
                    if written and edit in baselines
                }
                reporter.add_written(draft, moved)
                draft.commit()
                return


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """A job makes thousands of small objects, and each sweep would walk all of Blender's."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
