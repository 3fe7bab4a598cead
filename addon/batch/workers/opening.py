"""Opens a file in Blender, and says what is wrong with it as a file."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import cast

import bpy
from bpy.types import Library, Object

from ....core.report.results import Finding
from ...scene import drivers, links
from ..files import blendfile
from ..files.blendfile import BadFileError, NoDecompressorError

Series = tuple[int, int]  # a major and a minor version


def running_series() -> Series:
    return bpy.app.version[0], bpy.app.version[1]


def saved_series() -> Series:
    major, minor, _ = cast("Sequence[int]", bpy.data.version)
    return major, minor


def series_name(series: Series) -> str:
    return f"Blender {series[0]}.{series[1]}"


def blender_says(error: Exception) -> str:
    return " ".join(str(error).split()).removeprefix("Error: ")


def open_file(path: Path) -> None:
    blendfile.sniff(path)
    try:
        # The interface is loaded so that saving keeps the file's workspaces.
        bpy.ops.wm.open_mainfile(filepath=str(path), load_ui=True, use_scripts=False)
    except RuntimeError as error:
        cause = f"Blender cannot open it: {blender_says(error)}"
        with suppress(NoDecompressorError):
            blendfile.library_paths(path)  # names the cause better if the file is cut short
            if (saved := blendfile.series(path)) > running_series():
                newer, own = series_name(saved), series_name(running_series())
                cause = f"it was saved by {newer}, and {own} cannot open it"
        raise BadFileError(cause) from error


def linked_files(path: Path) -> list[str]:
    """Where the libraries of the open file are, or should be."""
    stored = (library.filepath for library in bpy.data.libraries if not links.is_packed(library))
    return sorted({str(blendfile.resolve(name, path)) for name in stored})


def missing_libraries(path: Path) -> list[Library]:
    return [
        library
        for library in bpy.data.libraries
        if not links.is_packed(library)
        and (library.is_missing or not blendfile.resolve(library.filepath, path).is_file())
    ]


def file_findings(path: Path) -> Iterator[Finding]:
    for library in missing_libraries(path):
        message = f"The library {library.filepath} is missing; what depends on it is not changed."
        yield Finding("missing_library", message, "warning", advice="Restore or relocate it")
    for fcurve in filter(drivers.needs_python, drivers.all_drivers()):
        owner = drivers.owner_of(fcurve)
        message = (
            f"{owner.name}: the driver on {fcurve.data_path}[{fcurve.array_index}] "
            "needs Python, so it was not evaluated."
        )
        name = owner.name if isinstance(owner, Object) else None
        yield Finding("python_driver", message, object=name)
