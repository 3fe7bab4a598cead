"""Coloured bands over the frames of the chosen bone's findings, in the animation editors."""

import bpy
import numpy as np
from bpy.types import Context

from ....core.arrays import Array
from .. import settings
from ..findings import words
from ..state import results
from . import marks, paint

RULER_HEIGHT = 23
EDGE_HEIGHT = 4
OPACITY = 0.14
# These show the keys of the active action. The Timeline and the NLA stand for all that plays.
ACTION_EDITORS = ("FCURVES", "DOPESHEET", "ACTION")


def in_view(context: Context, editor: str, left: float, right: float) -> marks.Marks | None:
    """`editor` is the mode of its space, or "NLA"."""
    if not (results.checked and settings.of(context).show_bands):
        return None
    holder = marks.chosen(context)
    if holder is None or editor not in (*ACTION_EDITORS, "TIMELINE", "NLA"):
        return None
    return marks.between(holder, left, right, with_strips=editor not in ACTION_EDITORS)


def draw() -> None:
    context, region = bpy.context, bpy.context.region
    if not (region and results.checked):
        return
    left, right = paint.frames_in_view(region)
    editor = getattr(context.space_data, "mode", "NLA")
    found = in_view(context, editor, left, right)
    if found and found.findings and right > left:
        top = region.height - RULER_HEIGHT * paint.scale()
        paint_bands(found, left, right, region.width, top, is_named=editor in ("FCURVES", "NLA"))


def paint_bands(
    found: marks.Marks, left: float, right: float, width: int, top: float, is_named: bool
) -> None:
    """The bone is named only where there is room: a Dope Sheet has keys in its first row."""

    def pixels(frames: Array) -> Array:
        return np.clip((frames - left) * width / (right - left), 0, width)

    with paint.translucent():
        for severity in marks.COLOURS:
            (start, end), colour = pixels(found.of(severity)).T, found.colour(severity)
            for bottom, opacity in ((0, OPACITY), (top - EDGE_HEIGHT * paint.scale(), 0.9)):
                edges = np.column_stack(np.broadcast_arrays(start - 1, bottom, end + 1, top))
                paint.boxes(edges, (*colour[:3], opacity))
    if is_named:
        name = words.subject(found.findings[0]) + (": checking again" if found.is_stale else "")
        x = pixels(found.spans).min() + 5 * paint.scale()
        paint.words(name, x, top - 18 * paint.scale(), (0.9, 0.9, 0.9, 1))
