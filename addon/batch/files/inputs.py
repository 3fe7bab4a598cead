"""Finds the files to work on and where each result goes, before any work starts."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..workers.pool import SetupError


@dataclass(frozen=True)
class Input:
    shown: str  # as the user would write it
    path: Path  # absolute, with links unresolved: relative paths in the file start from here
    real: Path
    target: Path | None


def _absolute(path: Path) -> Path:
    return Path(os.path.normpath(path.absolute()))


def _search(folder: Path, output: Path | None) -> Iterator[Path]:
    """The .blend files below a folder, and the folders that cannot be listed."""
    closed: list[Path] = []
    for parent, folders, names in os.walk(
        folder, onerror=lambda e: closed.append(Path(e.filename))
    ):
        folders[:] = sorted(name for name in folders if Path(parent, name).resolve() != output)
        yield from (Path(parent, n) for n in sorted(names) if n.lower().endswith(".blend"))
    yield from closed


def find(paths: Sequence[Path], output: Path | None, in_place: bool) -> list[Input]:
    if output and output.exists() and not output.is_dir():
        raise SetupError(f"--output must be a folder, and {output} is a file")
    found: dict[Path, Input] = {}
    for given in paths:
        if not given.exists():
            raise SetupError(f"{given} does not exist")
        root = given if given.is_dir() else given.parent
        for path in _search(given, output and output.resolve()) if given.is_dir() else [given]:
            real = Path(os.path.realpath(path))
            target = real if in_place else output and _absolute(output / path.relative_to(root))
            item = Input(str(path), _absolute(path), real, target)
            other = found.setdefault(Path(os.path.normcase(target or real)), item)
            if other.real != real:
                raise SetupError(f"{other.shown} and {path} would both be written to {target}")
    if not found:
        raise SetupError(f"there is no .blend file in {', '.join(map(str, paths))}")
    inputs = list({item.path: item for item in reversed(found.values())}.values())[::-1]
    originals = {item.real for item in inputs}
    for item in inputs:
        if output and item.target and Path(os.path.realpath(item.target)) in originals:
            raise SetupError(f"--output would overwrite the input {item.target}: use --in-place")
    return inputs
