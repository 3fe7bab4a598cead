"""One job on one file, inside Blender: open it, run, and stage the result beside its target."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ....core.model.problems import Refusal
from ....core.options import JOBS
from ....core.report.results import LEFT_ALONE, Finding, Report
from ....core.steps import finish
from ...pipeline.run import steps
from ...scene import links, rotators
from ...scene.access import Holds
from ...scene.rotators import Rotator
from ..files import blendfile, staging
from ..files.blendfile import BadFileError, NoDecompressorError
from . import caches, opening, saving, stand_ins
from .results import Result, empty, result_of
from .tasks import Reason, StandIn, Task


class UnfitOptionsError(Exception):
    """The options make no sense for this file, such as a loop that is longer than its action."""


def list_links(task: Task) -> Result:
    path, result = Path(task.path), empty()
    try:
        stored = [library.stored for library in blendfile.library_paths(path)]
        result["links"] = sorted({str(blendfile.resolve(name, path)) for name in stored})
    except NoDecompressorError:
        opening.open_file(path)
        result["links"] = opening.linked_files(path)
    return result


def run(task: Task) -> Result:
    path, writes = Path(task.path), JOBS[task.command].writes
    opening.open_file(path)
    saved_by = opening.saved_series()
    saving.keep_unused_data()
    rigless = stand_ins.rigless_actions()
    rigs = stand_ins.describe_rigs(path) if writes else []
    fragile = links.lost_on_saving() if writes and not task.force else []

    report = _unsafe_to_save(task, fragile) if fragile else _run_job(task, rigless)
    report.findings += opening.file_findings(path)
    stand_ins.note_new_modes(rigs)
    linked, missing = opening.linked_files(path), opening.missing_libraries(path)
    lost = [library.filepath for library in missing]
    needs = {
        (str(blendfile.resolve(need.library.filepath, path)), need.name, need.prefix)
        for need in (links.needs() if task.options.get("mode") else ())
    }
    staged = _stage(task, report, saved_by, may_save=not fragile)

    result = result_of(report)
    result.update({"changed": bool(report.changed), "blender": list(saved_by)})
    result.update({"links": linked, "missing": lost, "needs": sorted(needs, key=str)})
    result.update({"rigs": rigs, "rigless": rigless if writes and not fragile else {}})
    if staged:
        result["staged"] = str(staged)
    return result


def _run_job(task: Task, rigless: dict[str, list[str]]) -> Report:
    chosen = rotators.matching(rotators.in_file(), task.objects, task.bones)
    report = _run_on(chosen, task, task.options)
    for stand_in in task.stand_ins:
        _follow(stand_in, task, report)
    followed = {name for stand_in in task.stand_ins for name in stand_in["actions"]}
    report.findings += stand_ins.unmatched([a for a in rigless if a not in followed], task)
    if not (chosen or task.stand_ins) and (task.objects or task.bones):
        report.findings.append(Finding("no_match", "Nothing matches --object and --bone."))
    return report


def _run_on(chosen: Sequence[Rotator], task: Task, options: dict[str, object]) -> Report:
    try:
        parsed = JOBS[task.command].options(**options)
        return finish(steps(task.command, parsed, chosen, holds=_holds(task), plots=task.plots))
    except ValueError as error:
        raise UnfitOptionsError(" ".join(str(error).split())) from error


def _holds(task: Task) -> Holds:
    def refusal(why: Reason) -> Refusal:
        return Refusal("linked_by_shot", why["reason"], why["advice"])

    return Holds(
        {(h["name"], h["prefix"]): refusal(h) for h in task.holds if h["prefix"] is not None},
        {hold["name"]: refusal(hold) for hold in task.holds if hold["prefix"] is None},
        refusal(task.held) if task.held else None,
    )


def _follow(stand_in: StandIn, task: Task, report: Report) -> None:
    """Run the job on another file's rig, with each bone going to the mode that it got there."""
    bones, changes_mode = stand_in["rig"]["bones"], bool(task.options.get("mode"))
    with stand_ins.rebuilt(stand_in) as turned:
        by_mode: dict[str | None, list[Rotator]] = defaultdict(list)
        for rotator in turned:
            after = bones[rotator.prefix]["after"]
            if changes_mode and after != rotator.mode:
                by_mode[after].append(rotator)
            elif not changes_mode or task.options.get("reduce"):
                by_mode[rotator.mode if changes_mode else None] += rotators.matching(
                    [rotator], task.objects, task.bones
                )
        for mode, chosen in by_mode.items():
            _merge(_run_on(chosen, task, task.options | ({"mode": mode} if mode else {})), report)
    if any(track.action in stand_in["actions"] for track in report.changed):
        report.findings.append(stand_ins.followed(stand_in))


def _merge(part: Report, report: Report) -> None:
    report.tracks += part.tracks
    said = {(finding.message, finding.action) for finding in report.findings}
    report.findings += [f for f in part.findings if (f.message, f.action) not in said]
    report.scene_error = max(filter(None, (report.scene_error, part.scene_error)), default=None)
    report.scene_shift = max(filter(None, (report.scene_shift, part.scene_shift)), default=None)


def _unsafe_to_save(task: Task, names: list[str]) -> Report:
    advice = "Restore or relocate the library, or use --force"
    report = Report(task.command)
    for name in names:
        message = (
            f"{name} depends on a missing library, and saving would lose its pose and overrides, "
            f"so the whole file is left as it was. {advice}."
        )
        report.findings.append(
            Finding(LEFT_ALONE, message, "warning", name, cause="missing_library", advice=advice)
        )
    return report


def _stage(task: Task, report: Report, saved_by: opening.Series, may_save: bool) -> Path | None:
    """Write the hidden file that is to take the target's place, if the target needs one."""
    path, target = Path(task.path), Path(task.target) if task.target else None
    moves = target and not task.in_place
    saves = report.changed or (
        target and moves and may_save and saving.paths_need_remapping(task, target)
    )
    if saves:
        report.findings += saving.version_findings(saved_by, task.force)
    if not target or not (saves or moves):
        return None
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if moves:
            report.findings += caches.carry(path, target)
        return saving.save(task, target, report.findings) if saves else staging.copy(path, target)
    except OSError as error:
        raise BadFileError(f"cannot write {target}: {error.strerror}") from error
