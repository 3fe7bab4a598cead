"""Lays out a shot and its libraries in a spare folder, as they will be once all is in place.

Staged files cannot simply be opened: they look for their libraries where the originals still
are, or where nothing is yet. Relocating libraries after loading would not do either, since
overrides are applied as the file loads. So the paths are changed in the bytes of a copy.
"""

import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypedDict

from . import blendfile
from .blendfile import BadFileError


class Version(TypedDict):
    """One file, as it was or as it will be."""

    data: str  # where its bytes are now
    beside: str  # the path that its relative paths start from
    names: list[str]  # the real paths by which other files link it; its own comes first


def lay_out(versions: Sequence[Version], folder: Path) -> list[Path]:
    """Returns where each one went. That is the same for other versions of the same files."""
    places = [folder / str(n) / Path(v["names"][0]).name for n, v in enumerate(versions)]
    by_name = {n: place for v, place in zip(versions, places, strict=True) for n in v["names"]}
    for version, place in zip(versions, places, strict=True):
        place.parent.mkdir(exist_ok=True)
        place.unlink(missing_ok=True)
        _place(version, place, by_name)
    return places


def _place(version: Version, place: Path, by_name: dict[str, Path]) -> None:
    source = Path(version["data"])
    libraries = blendfile.library_paths(source)
    if not libraries:
        with suppress(OSError):  # Windows may not allow it
            place.symlink_to(source)
            return
    with blendfile.uncompressed(source) as stream, place.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
        for library in libraries:
            real = blendfile.resolve(library.stored, Path(version["beside"]))
            path = os.fsencode(by_name.get(str(real), real))
            if len(path) >= library.room:
                raise BadFileError(f"the path of its library {library.stored} is too long")
            copy.seek(library.offset)
            copy.write(path.ljust(library.room, b"\0"))
