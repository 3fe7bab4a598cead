"""Baked simulations that lie beside a file, and that it would not find from --output.

Blender adjusts most relative paths when it saves a file elsewhere, but not those of these caches.
"""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

import bpy
from bpy.types import DynamicPaintModifier, NodesModifier, PointCache

from ....core.report.results import Finding
from ..files import blendfile


def carry(source: Path, target: Path) -> Iterator[Finding]:
    """Copy the open file's caches to where its copy at `target` will look for them."""
    carried: list[Path] = []
    for stored in sorted(set(_unadjusted_folders(source))):
        here, there = (blendfile.resolve(stored, beside) for beside in (source, target))
        if here == there or not here.is_dir() or any(map(here.is_relative_to, carried)):
            continue
        if problem := _copy(here, there, source, target):
            message = f"The baked cache {stored} was not copied, because {problem}."
            advice = f"Copy it to {there}, or bake again"
            yield Finding("cache_left", message, "warning", advice=advice)
        else:
            carried.append(here)
            yield Finding("cache_copied", f"The baked cache {stored} was copied along.")


def _unadjusted_folders(source: Path) -> Iterator[str]:
    yield f"//blendcache_{source.stem}"  # where disk caches go: it is not stored anywhere
    stored = [cache.filepath for cache in _point_caches() if cache.use_external]
    for obj in bpy.data.objects:
        for modifier in () if obj.library else obj.modifiers:
            if isinstance(modifier, NodesModifier):
                stored.append(modifier.bake_directory)
                stored += [bake.directory for bake in modifier.bakes if bake.use_custom_path]
    adjusted = set(bpy.utils.blend_paths(local=True))
    yield from (path for path in stored if path.startswith("//") and path not in adjusted)


def _point_caches() -> Iterator[PointCache]:
    owners: list[object] = [s.rigidbody_world for s in bpy.data.scenes if not s.library]
    for obj in (obj for obj in bpy.data.objects if not obj.library):
        owners += [*obj.particle_systems, *obj.modifiers]
        for modifier in obj.modifiers:
            if isinstance(modifier, DynamicPaintModifier) and modifier.canvas_settings:
                owners += modifier.canvas_settings.canvas_surfaces
    for owner in owners:
        if active := getattr(owner, "point_cache", None):
            yield from active.point_caches


def _copy(here: Path, there: Path, source: Path, target: Path) -> str | None:
    """Returns why it could not be copied. Hard links would not do: a new bake overwrites files."""
    if target.parent.resolve() not in there.parents:
        return "it is not in a folder of its own below the file's"
    if here in there.parents or here in source.resolve().parents:
        return "it would be copied into itself"
    try:
        shutil.copytree(here, there, copy_function=_copy_if_different, dirs_exist_ok=True)
    except OSError as error:
        return f"copying failed ({error.strerror or 'some of its files cannot be read or written'})"
    return None


def _copy_if_different(source: str, copy: str) -> None:
    def stamp(path: str) -> tuple[int, int]:
        status = Path(path).stat()
        return status.st_size, status.st_mtime_ns

    if not os.path.lexists(copy) or stamp(source) != stamp(copy):
        shutil.copy2(source, copy)
