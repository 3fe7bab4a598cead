"""What Respin draws into Blender's editors. Drawing changes nothing, and never plays the scene.

marks    the chosen bone, and the frames of the scene on which its findings show
bands    those frames, in the animation editors
arc      the path of its tip, in the 3D Viewport
ghost    that path and its curves as they were before the last job
paint    lines, boxes and words
"""

import bpy
from bpy.app.handlers import persistent
from bpy.types import SpaceDopeSheetEditor, SpaceGraphEditor, SpaceNLA, SpaceView3D

from . import arc, bands, ghost
from .ghost import after_job, before_job

__all__ = ["after_job", "before_job", "register", "unregister"]

_DRAWINGS = (
    (SpaceGraphEditor, ghost.draw_curves, "POST_VIEW"),
    (SpaceGraphEditor, bands.draw, "POST_PIXEL"),
    (SpaceDopeSheetEditor, bands.draw, "POST_PIXEL"),  # the Timeline is one too
    (SpaceNLA, bands.draw, "POST_PIXEL"),
    (SpaceView3D, arc.draw, "POST_PIXEL"),
)
_handles: list[object] = []


@persistent
def _on_change(*_: object) -> None:
    arc.outdate()


@persistent
def _forget(*_: object) -> None:
    arc.forget()
    ghost.forget()


_HANDLERS = {
    "depsgraph_update_post": _on_change,
    "undo_post": _forget,
    "redo_post": _forget,
    "load_post": _forget,
}


def register() -> None:
    for editor, draw, stage in _DRAWINGS:
        _handles.append(editor.draw_handler_add(draw, (), "WINDOW", stage))
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).append(handler)


def unregister() -> None:
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).remove(handler)
    for editor, _, _ in reversed(_DRAWINGS):
        editor.draw_handler_remove(_handles.pop(), "WINDOW")
    _forget()
