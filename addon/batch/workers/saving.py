"""Saves the open file beside its target, under a hidden name, with all else in it unchanged."""

from contextlib import suppress
from pathlib import Path

import bpy
from bpy.types import Library

from ....core.report.results import Finding
from ..files import blendfile, staging
from ..files.blendfile import BadFileError, NoDecompressorError
from .opening import Series, blender_says, running_series, series_name
from .tasks import Task


def keep_unused_data() -> None:
    """Blender does not save data without users. This flag makes it, and is not itself saved."""
    for prop in bpy.data.bl_rna.properties:
        if prop.type == "COLLECTION":
            for block in getattr(bpy.data, prop.identifier):
                if not block.users and not block.library:
                    block.use_extra_user = True


def version_findings(saved_by: Series, force: bool) -> list[Finding]:
    """Raises BadFileError if this Blender is too old to save the file safely."""
    old, new = series_name(saved_by), series_name(running_series())
    if saved_by < running_series():
        return [Finding("upgraded", f"It came from {old}; saving upgrades it to {new}.")]
    if saved_by == running_series():
        return []
    if not force:
        raise BadFileError(
            f"it is from the newer {old}, and saving it with {new} could lose data: "
            "use that version, or --force"
        )
    return [Finding("downgraded", f"It came from the newer {old}; {new} may lose data.", "warning")]


def paths_need_remapping(task: Task, target: Path) -> bool:
    """Whether a plain copy at the target would look for a file in the wrong place."""
    for stored in filter(None, bpy.utils.blend_paths(local=True)):
        now = blendfile.resolve(stored, Path(task.path))
        if blendfile.resolve(stored, target) != Path(task.relink.get(str(now), now)).resolve():
            return True
    return False


def save(task: Task, target: Path, findings: list[Finding]) -> Path:
    """Returns the hidden file. What Blender complains of, yet saves, is added to `findings`."""
    for library in bpy.data.libraries:
        _relink(library, task)
    staged = staging.new_name(target)
    try:
        if complaint := _write(task, staged):
            findings.append(_not_packed(complaint))
        staging.flush(staged)
        with suppress(NoDecompressorError):
            blendfile.library_paths(staged)  # a full disk must not pass for a whole file
    except (RuntimeError, OSError, BadFileError) as error:
        staging.discard(staged)
        cause = blender_says(error).replace(str(staged), target.name)
        raise BadFileError(f"saving failed, and the original is intact: {cause}") from error
    return staged


def _write(task: Task, staged: Path) -> str | None:
    try:
        bpy.ops.wm.save_as_mainfile(
            filepath=str(staged),
            copy=True,
            compress=blendfile.is_compressed(Path(task.path)),
            relative_remap=not task.in_place,
        )
    except RuntimeError as error:
        # Blender gives the file its name only once it is whole. So if it is there, the error
        # was about something else: a file that could not be packed along.
        if bpy.data.use_autopack and staged.exists():
            return str(error)
        raise
    return None


def _not_packed(complaint: str) -> Finding:
    first, *others = (line.removeprefix("Error: ") for line in complaint.strip().splitlines())
    more = f" (and {len(others):,} more)" if others else ""
    message = f"It was saved, but Automatically Pack Resources says: {first}{more}."
    return Finding(
        "not_packed", message, "warning", advice="Restore the missing file, or unlink it"
    )


def _relink(library: Library, task: Task) -> None:
    path = Path(task.path)
    if moved := task.relink.get(str(blendfile.resolve(library.filepath, path))):
        relative = library.filepath.startswith("//")
        library.filepath = bpy.path.relpath(moved, start=str(path.parent)) if relative else moved
