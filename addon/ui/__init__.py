"""Operators, panels and overlays: thin callers of `addon.api`."""

from typing import Any

import bpy

from . import findings, markers, menus, operators, overlay, panels, settings, state

_CLASSES = (
    *settings.CLASSES,
    *operators.CLASSES,
    *findings.CLASSES,
    *markers.CLASSES,
    *panels.CLASSES,
    *menus.CLASSES,
)
_PARTS = (settings, state, overlay, menus)
_commands: list[Any] = []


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
