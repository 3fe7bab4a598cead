"""Writes new keys into existing curves, as fix and slerp do, one whole bone at a time."""

from collections import defaultdict
from collections.abc import Iterable

from ...core.model.problems import Note, Refusal
from ...core.model.rewrite import Rewrite
from ...core.report import plots
from ...core.report.results import Report
from ..scene import probes, write
from ..scene.access import read_only
from ..scene.bindings import ActionIndex
from ..scene.clips import plays
from ..scene.drivers import Drivers
from ..scene.journal import Journal
from ..scene.read import TrackSource, sources
from ..scene.rotators import Rotator, property_of
from . import reporting
from .run import Run
from .tracks import SharedTrack

Plans = Iterable[tuple[SharedTrack, Rewrite | Refusal]]


def edit(actions: ActionIndex, plans: Plans, status: str, report: Report, run: Run) -> None:
    by_rotator: dict[Rotator, list[tuple[SharedTrack, Rewrite]]] = defaultdict(list)
    for item, plan in plans:
        source = item.sources[0]
        if isinstance(plan, Rewrite) and any(plan.curves):
            plan = _obstacle(actions, source, plan) or plan
        if isinstance(plan, Refusal):
            leave(report, source, plan)
        elif any(plan.curves):
            by_rotator[source.rotator].append((item, plan))
        else:
            report.findings += [
                reporting.finding(source.rotator, source.clip, n) for n in plan.notes
            ]
    drivers = Drivers() if by_rotator else None
    for done, (rotator, group) in enumerate(by_rotator.items()):
        if _write(group, status, report, run) and drivers:
            report.findings += [
                reporting.finding(rotator, None, n)
                for n in _side_effects(actions, drivers, rotator)
            ]
        run.progress(0.7 + 0.3 * (done + 1) / len(by_rotator))


def leave(report: Report, source: TrackSource, refusal: Refusal) -> None:
    refusal = refusal if refusal.action else refusal.within(source.clip.action.name)
    report.findings.append(reporting.left_alone(source.rotator, refusal, "as it was"))
    report.tracks.append(reporting.track_result(source, "left"))


def _obstacle(actions: ActionIndex, source: TrackSource, plan: Rewrite) -> Refusal | None:
    if refusal := read_only(source.clip.action):
        return refusal
    curves = source.curves_of(source.mode)
    if any(new and i in curves and not plays(curves[i]) for i, new in enumerate(plan.curves)):
        return Refusal("muted", "one of its channels is muted or empty", "Unmute or delete it")
    prefix = source.rotator.prefix
    for binding in actions.bindings(source.clip):
        if actions.has(binding.obj, prefix):
            other = TrackSource(
                binding,
                Rotator(binding.obj.path_resolve(prefix) if prefix else binding.obj),
                source.delta,
            )
            if other.fcurves == source.fcurves and other.identity() != source.identity():
                reason = f"{binding.obj.name} plays the same curves as other poses"
                return Refusal("shared", reason, "Give each its own copy of the action")
    return None


def _write(group: list[tuple[SharedTrack, Rewrite]], status: str, report: Report, run: Run) -> bool:
    with Journal() as journal:
        try:
            written = [_write_track(journal, item, plan) for item, plan in group]
            errors = write.verify(written)
        except Exception as error:  # whatever it was, the journal will undo it
            leave(report, group[0][0].sources[0], reporting.write_failure(error))
            return False
        for (item, plan), missed in zip(group, errors, strict=True):
            if missed > plan.limit:
                leave(
                    report, item.sources[0], reporting.over_tolerance(missed, item.sources[0].clip)
                )
                return False
        journal.commit()
    for i, (item, plan) in enumerate(group):
        source = item.sources[0]
        source.clip.action.update_tag()
        entry = reporting.track_result(source, status, item.track, plan, errors[i])
        if run.plots and i == errors.argmax():
            entry.plot = plots.plot(item.track, written[i].track(), plan)
        report.tracks.append(entry)
        report.findings += [reporting.finding(source.rotator, source.clip, n) for n in plan.notes]
    return True


def _write_track(journal: Journal, item: SharedTrack, plan: Rewrite) -> write.Written:
    source = item.sources[0]
    existing = source.channels[source.mode]
    path = source.rotator.path(property_of(source.mode, source.delta))
    missing = [None if i in existing else curve for i, curve in enumerate(plan.curves)]
    fcurves = write.add_curves(journal, source.clip, path, missing, source.fcurves)
    for i, fcurve in existing.items():
        fcurves[i] = fcurve
        if curve := plan.curves[i]:
            write.edit_curve(journal, fcurve, curve)
    return write.Written(plan, item.track, fcurves)


def _side_effects(actions: ActionIndex, drivers: Drivers, rotator: Rotator) -> list[Note]:
    """What works on channel values, not poses, and so sees a respelled key as a change."""
    users = {
        link.label
        for index in (drivers.reading, drivers.following)
        for link in index.get(rotator, ())
    }
    if probes.is_blended(sources(actions, rotator)):
        users.add("an NLA blend")
    return [
        Note(
            "values_used",
            f"{user} uses its channel values, which changed: play it to check",
            severity="warning",
        )
        for user in sorted(users)
    ]
