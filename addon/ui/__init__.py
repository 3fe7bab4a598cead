"""Operators, panels and overlays: thin callers of the pipeline."""

import bpy

from . import follow_edits, overlay, preferences, settings
from .findings import going, markers, refresh, remedies, showing
from .panels import menus, sidebar
from .tools import dragging, jobs, running

_WITH_CLASSES = (
    settings,
    preferences,
    running,
    jobs,
    dragging,
    going,
    showing,
    remedies,
    markers,
    follow_edits,
    sidebar,
    menus,
)
_CLASSES = [cls for module in _WITH_CLASSES for cls in module.CLASSES]
_PARTS = (settings, preferences, refresh, running, follow_edits, overlay, menus)
_commands: list[object] = []


def _command(argv: list[str]) -> int:
    from ..batch import cli

    return cli.main(argv, blender=bpy.app.binary_path or None)


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    for part in _PARTS:
        part.register()
    _commands.append(bpy.utils.register_cli_command("respin", _command))


def unregister() -> None:
    bpy.utils.unregister_cli_command(_commands.pop())
    for part in reversed(_PARTS):
        part.unregister()
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
