"""A result is written beside its target under a hidden name, and renamed only once it is whole."""

import hashlib
import os
import secrets
import shutil
from collections import defaultdict
from collections.abc import Container, Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path


def _prefix(target: Path) -> str:
    return f".respin-{hashlib.sha256(os.fsencode(target.name)).hexdigest()[:12]}-"


def new_name(target: Path) -> Path:
    return target.with_name(f"{_prefix(target)}{secrets.token_hex(4)}.tmp")


def discard(staged: Path) -> None:
    for path in (staged, staged.with_name(staged.name + "@")):  # Blender's own temporary name
        with suppress(OSError):
            path.unlink()


def sweep(targets: Iterable[Path], kept: Container[Path]) -> None:
    """Remove whatever a killed worker was writing for these targets."""
    prefixes = defaultdict(set)
    for target in targets:
        prefixes[target.parent].add(_prefix(target))
    for folder, wanted in prefixes.items():
        with suppress(OSError):
            for path in list(folder.glob(".respin-*.tmp*")):
                if path.name.rpartition("-")[0] + "-" in wanted and path not in kept:
                    discard(path)


def flush(staged: Path) -> None:
    with staged.open("rb+") as file:
        os.fsync(file.fileno())


def copy(source: Path, target: Path) -> Path:
    staged = new_name(target)
    try:
        shutil.copyfile(source, staged)
        flush(staged)
    except OSError:
        discard(staged)
        raise
    return staged


def back_up(path: Path) -> Path:
    """Keep the file as NAME.respin1, or under the first higher number that is free."""
    names = (path.with_name(f"{path.name}.respin{number}") for number in count(1))
    backup = next(name for name in names if not os.path.lexists(name))
    try:
        os.link(path, backup)
    except FileExistsError:
        return back_up(path)
    except OSError:  # a file system without hard links
        copy(path, path).rename(backup)
        shutil.copystat(path, backup)
    return backup
