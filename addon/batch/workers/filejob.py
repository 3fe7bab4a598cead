"""One job on one file, inside Blender: open it, run, and stage the result beside its target."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from ....core import options as declared
from ....core.model.problems import Refusal
from ....core.report.results import LEFT_ALONE, Finding, Report
from ....core.steps import finish
from ...pipeline.run import steps
from ...scene import drivers, links, rotators
from ...scene.access import Holds
from ..files import blendfile, staging
from ..files.blendfile import BadFileError, NoDecompressorError
from .results import Result
from .tasks import Task


def _name(series: tuple[int, ...]) -> str:
    return f"Blender {series[0]}.{series[1]}"


def _blender_says(error: Exception) -> str:
    return " ".join(str(error).split()).removeprefix("Error: ")


def open_file(path: Path) -> None:
    blendfile.sniff(path)
    try:
        # The interface is loaded so that saving keeps the file's workspaces.
        bpy.ops.wm.open_mainfile(filepath=str(path), load_ui=True, use_scripts=False)
    except RuntimeError as error:
        cause = f"Blender cannot open it: {_blender_says(error)}"
        with suppress(NoDecompressorError):
            blendfile.library_paths(path)  # names the cause better if the file is cut short
            if (saved := blendfile.series(path)) > bpy.app.version[:2]:
                cause = (
                    f"it was saved by {_name(saved)}, and {_name(bpy.app.version)} cannot open it"
                )
        raise BadFileError(cause) from error


def list_links(task: Task) -> Result:
    path = Path(task.path)
    try:
        stored = blendfile.library_paths(path)
    except NoDecompressorError:
        open_file(path)
        stored = [library.filepath for library in bpy.data.libraries]
    return {"links": sorted({str(blendfile.resolve(name, path)) for name in stored})}


def run(task: Task) -> Result:
    path = Path(task.path)
    open_file(path)
    saved_by = bpy.data.version[:2]
    _keep_unused_data()
    fragile = [] if task.command == "check" or task.force else links.lost_on_saving()
    report = _unsafe_to_save(task, fragile) if fragile else _job(task)
    report.findings += _file_findings(path)

    changed = bool(report.changed)
    extra: Result = {"changed": changed, "blender": list(saved_by)}
    extra["links"] = [str(blendfile.resolve(lib.filepath, path)) for lib in bpy.data.libraries]
    if task.command == "convert":
        needs = {
            (str(blendfile.resolve(lib.filepath, path)), *rest) for lib, *rest in links.needs()
        }
        extra["needs"] = sorted(needs, key=str)
    target = Path(task.target) if task.target else None
    moves = target and not (task.in_place or fragile) and _paths_need_remapping(task, target)
    if changed or moves:
        report.findings += _version_findings(saved_by, task.force)
    if target and (changed or not task.in_place):
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            staged = _save(task, target) if changed or moves else staging.copy(path, target)
        except OSError as error:
            raise BadFileError(f"cannot write {target}: {error.strerror}") from error
        extra["staged"] = str(staged)
    return report.as_dict() | extra


def _job(task: Task) -> Report:
    def held(what: str, by: str) -> Refusal:
        reason = f"{by} links {what} and cannot follow a change of mode"
        return Refusal("linked_by_shot", reason, "See the report on that file, then run both again")

    holds = Holds(
        {(name, prefix): held("it", by) for name, prefix, by in task.holds if prefix is not None},
        {n: held(f'the action "{n}"', by) for n, prefix, by in task.holds if prefix is None},
        held("it", task.held_by) if task.held_by else None,
    )
    chosen = rotators.matching(rotators.in_file(), task.objects, task.bones)
    options = declared.JOBS[task.command].options(**task.options)
    report = finish(steps(task.command, options, chosen, holds=holds, plots=task.plots))
    if not chosen and (task.objects or task.bones):
        report.findings.append(Finding("no_match", "Nothing matches --object and --bone."))
    return report


def _unsafe_to_save(task: Task, names: list[str]) -> Report:
    advice = "Restore or relocate the library, or use --force"
    report = Report(task.command)
    for name in names:
        message = (
            f"{name} depends on a missing library, and saving would lose its pose and overrides, "
            f"so the whole file is left as it was. {advice}."
        )
        finding = Finding(
            LEFT_ALONE, message, "warning", name, cause="missing_library", advice=advice
        )
        report.findings.append(finding)
    return report


def _keep_unused_data() -> None:
    """Blender does not save data without users. This flag makes it, and is not itself saved."""
    for prop in bpy.data.bl_rna.properties:
        if prop.type == "COLLECTION":
            for block in getattr(bpy.data, prop.identifier):
                if not block.users and not block.library:
                    block.use_extra_user = True


def _file_findings(path: Path) -> Iterator[Finding]:
    for library in bpy.data.libraries:
        if library.is_missing or not blendfile.resolve(library.filepath, path).is_file():
            message = (
                f"The library {library.filepath} is missing; what depends on it is not changed."
            )
            yield Finding("missing_library", message, "warning", advice="Restore or relocate it")
    for fcurve in filter(drivers.needs_python, drivers.all_drivers()):
        message = (
            f"{fcurve.id_data.name}: the driver on {fcurve.data_path}[{fcurve.array_index}] "
            "needs Python, so it was not evaluated."
        )
        owner = fcurve.id_data.name if isinstance(fcurve.id_data, bpy.types.Object) else None
        yield Finding("python_driver", message, object=owner)


def _version_findings(saved_by: tuple[int, int], force: bool) -> list[Finding]:
    old, new = _name(saved_by), _name(bpy.app.version)
    if saved_by < bpy.app.version[:2]:
        return [Finding("upgraded", f"It came from {old}; saving upgrades it to {new}.")]
    if saved_by == bpy.app.version[:2]:
        return []
    if not force:
        raise BadFileError(
            f"it is from the newer {old}, and saving it with {new} could lose data: "
            "use that version, or --force"
        )
    return [Finding("downgraded", f"It came from the newer {old}; {new} may lose data.", "warning")]


def _paths_need_remapping(task: Task, target: Path) -> bool:
    for stored in bpy.utils.blend_paths(local=True):
        now = blendfile.resolve(stored, Path(task.path))
        if (
            stored
            and blendfile.resolve(stored, target) != Path(task.relink.get(str(now), now)).resolve()
        ):
            return True
    return False


def _relink(library: Any, task: Task) -> None:
    path = Path(task.path)
    if moved := task.relink.get(str(blendfile.resolve(library.filepath, path))):
        relative = library.filepath.startswith("//")
        library.filepath = (
            bpy.path.relpath(moved, start=os.fspath(path.parent)) if relative else moved
        )


def _save(task: Task, target: Path) -> Path:
    for library in bpy.data.libraries:
        _relink(library, task)
    staged = staging.new_name(target)
    try:
        bpy.ops.wm.save_as_mainfile(
            filepath=str(staged),
            copy=True,
            compress=blendfile.is_compressed(Path(task.path)),
            relative_remap=not task.in_place,
        )
        staging.flush(staged)
        with suppress(NoDecompressorError):
            blendfile.library_paths(staged)  # a full disk must not pass for a whole file
    except (RuntimeError, OSError, BadFileError) as error:
        staging.discard(staged)
        cause = _blender_says(error).replace(str(staged), target.name)
        raise BadFileError(f"saving failed, and the original is intact: {cause}") from error
    return staged
