"""The path of the chosen bone's tip around the current frame, in the 3D Viewport.

A redraw only projects a trail that is already there. When that is missing or out of date, it asks
a timer to read a new one, which then asks for another redraw.
"""

from dataclasses import dataclass
from math import floor
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Armature, Context, PoseBone, SpaceView3D

from ....core.arrays import Array, Times
from ...scene import trails
from ...scene.rotators import Holder, Rotator
from ...scene.trails import Trail
from .. import settings, state
from ..findings import words
from . import ghost, marks, paint
from .marks import Marks

REACH = 12  # frames on either side of the current one
SPARE_WHILE_EDITING, SPARE_WHILE_PLAYING = 3, 12  # further frames that are read
PAUSE = 0.03  # seconds, so that a drag does not read a trail for every move of the mouse
MOST_KEPT = 4
MOST_LABELS = 3
MODES = ("OBJECT", "POSE", "PAINT_WEIGHT")
PATH, PAST = (1.0, 1.0, 1.0, 0.9), (1.0, 1.0, 1.0, 0.45)
OUTLINE = (0.0, 0.0, 0.0, 0.35)  # so that the path shows on a white mesh
LABEL_WIDTH = 100
NOT_EXACT = "Approximate: from the keys alone"


class _Subject(NamedTuple):
    scene: str  # each has its own current frame
    obj: str
    bone: str | None


@dataclass
class _Kept:
    trail: Trail
    is_current: bool = True


_kept: dict[_Subject, _Kept] = {}
_wanted: dict[_Subject, Times] = {}


class Arc(NamedTuple):
    """Points are (N, 3), in the world."""

    now: float
    times: Times
    tips: Array
    ghost: Array
    marks: Marks
    is_exact: bool


def outdate() -> None:
    for kept in _kept.values():
        kept.is_current = False


def forget() -> None:
    _kept.clear()
    _wanted.clear()
    if bpy.app.timers.is_registered(read_wanted):
        bpy.app.timers.unregister(read_wanted)


def read_wanted() -> None:
    while _wanted:
        subject, times = _wanted.popitem()
        kept = _kept.pop(subject, None)
        if holder := state.holder_named(subject.obj, subject.bone):
            _kept[subject] = _Kept(_read(holder, times, kept))
    for subject in list(_kept)[:-MOST_KEPT]:
        del _kept[subject]
    for window in settings.windows(bpy.context):
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()


def _read(holder: Holder, times: Times, kept: _Kept | None) -> Trail:
    """During playback, only the frames that have come into reach are new."""
    if kept and kept.is_current and kept.trail.times[0] <= times[0] < kept.trail.times[-1]:
        new = times[times > kept.trail.times[-1]]
        if len(new) > 1:
            later = trails.read_trail(holder, new)
            if [len(k.local) > 1 for k in later.links] == [
                len(k.local) > 1 for k in kept.trail.links
            ]:
                return kept.trail.between(times[0], times[-1]).followed_by(later)
    return trails.read_trail(holder, times)


def _trail_around(subject: _Subject, now: float) -> Trail | None:
    """The last one that was read, if it holds this frame. Asks for a better one if need be."""
    kept = _kept.get(subject)
    room = min(now - kept.trail.times[0], kept.trail.times[-1] - now) if kept else -1
    if not (kept and kept.is_current and room > REACH + 1):
        is_playing = kept and kept.is_current
        reach = REACH + (SPARE_WHILE_PLAYING if is_playing else SPARE_WHILE_EDITING)
        _wanted[subject] = trails.times_between(floor(now) - reach, floor(now) + reach)
        if not bpy.app.timers.is_registered(read_wanted):
            bpy.app.timers.register(read_wanted, first_interval=0 if is_playing else PAUSE)
    return kept.trail if kept and room >= 0 else None


def arc_in(context: Context) -> Arc | None:
    """What there is to draw."""
    if not (settings.of(context).show_arc and context.scene and context.mode in MODES):
        return None
    holder = marks.chosen(context)
    if holder is None or not _is_wanted(holder):
        return None
    rotator, now = Rotator(holder), context.scene.frame_current_final
    if rotator.obj != state.object_named(rotator.obj.name):  # a local object has its name
        return None
    trail = _trail_around(_Subject(context.scene.name, rotator.obj.name, rotator.bone), now)
    if not (trail and trail.moves):
        return None
    start, end = now - REACH, now + REACH
    corrections, trail = trail.corrections(holder, now), trail.between(start, end)
    old = ghost.trail_like(trail) if settings.of(context).show_ghost else None
    old_tips = old.between(start, end).tips(corrections) if old else np.empty((0, 3))
    found = marks.between(holder, start, end)
    return Arc(now, trail.times, trail.tips(corrections), old_tips, found, trail.is_exact)


def _is_wanted(holder: Holder) -> bool:
    """An object is selected for all sorts of reasons, so it needs something to show."""
    obj = Rotator(holder).obj
    if not obj.visible_get():
        return False
    if isinstance(holder, PoseBone):
        return isinstance(obj.data, Armature) and obj.data.pose_position == "POSE"
    return ghost.is_of(obj.name, None) or any(f.bone is None for f in state.findings_of(obj.name))


def draw() -> None:
    context = bpy.context
    space, region, view = context.space_data, context.region, context.region_data
    if not (isinstance(space, SpaceView3D) and space.overlay.show_overlays and region and view):
        return
    if arc := arc_in(context):
        paint_arc(arc, np.array(view.perspective_matrix), (region.width, region.height))


def paint_arc(arc: Arc, projection: Array, size: tuple[int, int]) -> None:
    points, ghost_points = (_pixels(tips, projection, size) for tips in (arc.tips, arc.ghost))
    lines, middles = paint.joined(points), (arc.times[1:] + arc.times[:-1]) / 2
    drawn = arc.is_exact | (np.abs(middles % 1 - 0.5) > 0.25)  # or else dashed
    on_frames = points[arc.times % 1 == 0]
    with paint.translucent():
        paint.lines(_in_front(paint.joined(ghost_points)), 1.5, ghost.COLOUR)
        paint.lines(_in_front(lines[drawn]), 4, OUTLINE)
        paint.lines(_in_front(lines[drawn & (middles < arc.now)]), 2, PAST)
        paint.lines(_in_front(lines[drawn & (middles >= arc.now)]), 2, PATH)
        paint.dots(_in_front(on_frames), 4, PATH)
        for severity in marks.COLOURS:
            start, end = arc.marks.of(severity).T[..., None]
            marked = ((arc.times[1:] > start) & (arc.times[:-1] < end)).any(axis=0)
            held = ((arc.times >= start) & (arc.times <= end)).any(axis=0) & (arc.times % 1 == 0)
            paint.lines(_in_front(lines[marked]), 3.5, arc.marks.colour(severity))
            paint.dots(_in_front(points[held]), 6, arc.marks.colour(severity))
    _label(arc, points)


def _label(arc: Arc, points: Array) -> None:
    """Names the nearest findings, each kind once, with no label on top of another."""
    middles = np.clip(arc.marks.spans, arc.times[0], arc.times[-1]).mean(axis=1)
    labels: dict[str, tuple[float, paint.Colour]] = {}
    for i in np.argsort(np.abs(middles - arc.now))[:MOST_LABELS].tolist():
        finding = arc.marks.findings[i]
        labels.setdefault(words.title(finding), (middles[i], arc.marks.colour(finding.severity)))
    if not arc.is_exact:
        labels[NOT_EXACT] = arc.times[-1], PAST
    line, width = 14 * paint.scale(), LABEL_WIDTH * paint.scale()
    taken: list[tuple[float, float]] = []
    for text, (time, colour) in labels.items():
        x, y = points[np.abs(arc.times - time).argmin()] + line / 2
        while any(abs(x - a) < width and abs(y - b) < line for a, b in taken):
            y -= line
        if np.isfinite(x + y):
            taken.append((x, y))
            paint.words(text, x, y, colour)


def _pixels(tips: Array, projection: Array, size: tuple[int, int]) -> Array:
    """(N, 2). What is behind the eye is NaN."""
    seen = tips @ projection[:, :3].T + projection[:, 3]
    depth = np.where(seen[:, 3:] > 1e-6, seen[:, 3:], np.nan)
    return np.asarray((seen[:, :2] / depth + 1) * size / 2)


def _in_front(rows: Array) -> Array:
    return rows[np.isfinite(rows).all(axis=tuple(range(1, rows.ndim)))]
