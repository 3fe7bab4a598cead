"""Runs any job, in steps. Abandoning them at any point leaves the file as it was."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from importlib import import_module

from ...core.options import JOBS, Options, WritingOptions
from ...core.proof.movement import Baseline, Movement
from ...core.report.results import Report
from ...core.steps import Steps, finish, portion
from ..proof.scene_proof import SceneProof
from ..scene.access import Holds
from ..scene.bindings import ActionIndex
from ..scene.journal import Journal
from ..scene.poses import HeldPoses, evaluate_keeping_poses, has_unkeyed_pose
from ..scene.rotators import Rotator
from .draft import Draft
from .plan import Change, Plan, Request, TrackEdit
from .reporting import Reporter


def steps(
    job: str,
    options: Options,
    rotators: Sequence[Rotator],
    *,
    holds: Holds | None = None,
    plots: bool = False,
    actions: ActionIndex | None = None,
) -> Steps[Report]:
    """Raises ValueError, before anything changes, for options that make no sense in this file."""
    with _without_garbage_collection():
        request = Request(rotators, actions or ActionIndex(), holds or Holds(), plots)
        writes = isinstance(options, WritingOptions)
        plan = yield from portion(_plan(job, request, options), 0, 0.5 if writes else 1)
        reporter = Reporter(job, options, plan, plots)
        if isinstance(options, WritingOptions) and plan.accepted:
            yield from portion(_carry_out(request, plan, options, reporter), 0.5, 1)
        return reporter.finished()


def preview(
    job: str, options: Options, rotators: Sequence[Rotator]
) -> Steps[AbstractContextManager[Report]]:
    """Plans the job. Entering the result shows it, with only its curves proven, until leaving."""
    with _without_garbage_collection():
        request = Request(rotators, ActionIndex(), Holds(), plots=False)
        plan = yield from _plan(job, request, options)
    return _previewed(job, options, request, plan)


@contextmanager
def _previewed(job: str, options: Options, request: Request, plan: Plan) -> Iterator[Report]:
    reporter = Reporter(job, options, plan, with_plots=False)
    with _keeping_poses(request, plan, commits=False) as poses:
        while True:
            with _trial(request, plan, poses, plan.accepted) as draft:
                if not draft.failed:
                    reporter.add_written(draft, {}, None)
                    yield reporter.finished()
                    return


def _plan(job: str, request: Request, options: Options) -> Steps[Plan]:
    if not isinstance(options, JOBS[job].options):
        raise TypeError(f"{job} takes {JOBS[job].options.__name__}, not {options!r}")
    planned: Steps[Plan] = import_module(f"..jobs.{job}", __package__).plan(request, options)
    return planned


def _carry_out(
    request: Request, plan: Plan, options: WritingOptions, reporter: Reporter
) -> Steps[None]:
    """Write and prove all that can be. What fails is struck off, and the rest is written afresh.

    Starting over is simpler than undoing one bone, which may share its curves with other rigs.
    """
    edits = (edit for change in plan.accepted for edit in change.edits.values())
    baselines = {e: Baseline(e.track) for e in edits if e.in_place and e.track and e.rewrites}
    with ExitStack() as stack:
        poses = stack.enter_context(_keeping_poses(request, plan, commits=True))
        proof = None
        if options.verify == "SCENE":
            proof = SceneProof(request.actions, plan, options.scene_limits)
            stack.callback(proof.close)
            yield from portion(proof.record(), 0, 0.3)
        while plan.accepted:
            with Journal() as journal:
                played = bool(proof and proof.plays_in_blender)
                draft = Draft(journal, request.actions, plan.accepted, poses, played)
                yield from portion(draft.write_all(plan.force), 0.3, 0.55)
                if draft.failed:
                    continue
                moved = yield from portion(_movements(draft, baselines), 0.55, 0.6)
                if not proof or (yield from portion(proof.passes(draft, moved), 0.6, 1)):
                    reporter.add_written(draft, moved, proof)
                    draft.commit()
                    return
            yield from portion(
                proof.strike_off(draft, partial(_trial, request, plan, poses)), 0.6, 1
            )


def _movements(
    draft: Draft, baselines: dict[TrackEdit, Baseline]
) -> Steps[dict[TrackEdit, Movement]]:
    """How far each edit in place has changed its track's motion."""
    moved = {}
    for (_, edit), written in draft.written.items():
        if written and edit in baselines:
            moved[edit] = baselines[edit].movement(written.track())
            yield len(moved) / len(baselines)
    return moved


@contextmanager
def _trial(
    request: Request, plan: Plan, poses: HeldPoses, changes: Sequence[Change]
) -> Iterator[Draft]:
    """Writes these changes at one go, and takes them back on leaving."""
    with Journal() as journal:
        draft = Draft(journal, request.actions, changes, poses, played=True)
        finish(draft.write_all(plan.force))
        draft.put_back_poses()
        yield draft


@contextmanager
def _keeping_poses(request: Request, plan: Plan, commits: bool) -> Iterator[HeldPoses]:
    """A changed action is evaluated anew, which would undo a pose that is not keyed yet."""
    sources = (source for change in plan.accepted for source in change.edits)
    objects = {change.rotator.obj for change in plan.accepted}
    objects |= {b.obj for clip in {s.clip for s in sources} for b in request.actions.bindings(clip)}
    unkeyed = any(has_unkeyed_pose(request.actions, obj) for obj in objects)
    poses, moved = HeldPoses(objects), set()
    try:
        yield poses
        if commits and plan.changes_motion:  # these must show their new motion
            moved = {change.rotator.holder for change in plan.accepted}
    finally:
        if unkeyed:
            evaluate_keeping_poses(but=moved)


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
