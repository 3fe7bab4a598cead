"""The chosen bone's trail and the selection's curves as they were before the last job.

Only numbers and names are kept. The ghost lasts until the next job that changes anything, or an
undo.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from math import ceil, degrees, floor
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Context, FCurve, Object, PoseBone, SpaceGraphEditor

from ....core.arrays import Array, Times
from ....core.report.results import Report
from ...scene import nla, rotators, scenes, trails
from ...scene.clips import Clip, clip_in, plays, slot_handle
from ...scene.keyed_values import play_curves
from ...scene.rotators import Holder, Rotator
from ...scene.trails import Trail
from .. import settings, state
from . import marks, paint

REACH = 500  # frames on either side of the current one
MOST_BONES = 6
UNCHANGED = 1e-6
MOST_POINTS = 500  # of one curve, beyond which they are thinned
COLOUR = (0.45, 0.85, 0.9, 0.6)


class OldCurve(NamedTuple):
    obj: str
    bone: str | None
    action: str
    path: str
    channel: int
    times: Times  # of the action
    values: Array


@dataclass
class _Ghost:
    trail: Trail | None
    curves: list[OldCurve]
    actions: tuple[str, ...] = ()  # the trail says nothing about any others


# The last one is drawn. While a job or a slider is under way, it lies on top of the one before.
_ghosts: list[_Ghost] = []


def forget() -> None:
    _ghosts.clear()


def before_job(context: Context) -> None:
    """Must be followed by `after_job`."""
    holder, scene = marks.chosen(context), context.scene
    if not (scene and settings.of(context).show_ghost):
        _ghosts.append(_Ghost(None, []))
        return
    selected = rotators.in_scope(context, "SELECTED")
    chosen = list(dict.fromkeys([Rotator(holder), *selected] if holder else selected))[:MOST_BONES]
    now = scene.frame_current_final
    trail = _trail(holder, now, scenes.shown_frames(scene)) if holder else None
    clips = {obj: _active_clip(obj) for obj in {rotator.obj for rotator in chosen}}
    curves = [old for r in chosen if (clip := clips[r.obj]) for old in _curves(r, clip, now)]
    _ghosts.append(_Ghost(trail, curves, _actions_behind(trail)))


def after_job(context: Context, report: Report | None) -> None:
    """Without a report, the job was cancelled."""
    ghost = _ghosts.pop() if _ghosts else None
    if not (ghost and report and report.changed):
        return
    changed = {(track.object, track.bone) for track in report.changed}
    links = ghost.trail.links if ghost.trail else ()
    trail = ghost.trail if any((link.obj, link.bone) in changed for link in links) else None
    curves = [old for old, fcurve in _with_fcurves(ghost.curves) if _differs(old, fcurve)]
    _ghosts[:] = [_Ghost(trail, curves, _actions_behind(trail))]


def _actions_behind(trail: Trail | None) -> tuple[str, ...]:
    obj = state.object_named(trail.links[-1].obj) if trail else None
    data = obj.animation_data if obj else None
    actions = [data.action if data else None, *(s.action for s in nla.playing_strips(data))]
    return tuple(action.name for action in actions if action)


def _differs(old: OldCurve, fcurve: FCurve) -> bool:
    return not np.allclose(play_curves([fcurve], old.times)[0], old.values, 0, UNCHANGED)


def _near(now: float, start: float, end: float) -> Times:
    """The part of a range that is within reach, widened to the current frame."""
    first, last = np.clip([start, end], now - REACH, now + REACH).tolist()
    return trails.times_between(floor(min(first, now)), ceil(max(last, now)))


def _trail(holder: Holder, now: float, shown: tuple[float, float]) -> Trail:
    ends, data = [*shown], Rotator(holder).obj.animation_data
    ends += data.action.frame_range[:] if data and data.action else ()
    ends += (end for s in nla.playing_strips(data) for end in (s.frame_start, s.frame_end))
    return trails.read_trail(holder, _near(now, min(ends), max(ends)))


def _active_clip(obj: Object | None) -> Clip | None:
    data = obj.animation_data if obj else None
    return clip_in(data.action, slot_handle(data)) if data and data.action else None


def _curves(rotator: Rotator, clip: Clip, now: float) -> Iterator[OldCurve]:
    assert rotator.obj.animation_data
    now = rotator.obj.animation_data.nla_tweak_strip_time_to_scene(now, invert=True)
    times, names = _near(now, *clip.frame_range), (rotator.obj.name, rotator.bone, clip.action.name)
    by_property = clip.transforms.get(rotator.prefix, {}).values()
    fcurves = [fcurve for channels in by_property for fcurve in channels.values() if plays(fcurve)]
    for fcurve, values in zip(fcurves, play_curves(fcurves, times), strict=True):
        yield OldCurve(*names, fcurve.data_path, fcurve.array_index, times, values)


def _with_fcurves(curves: list[OldCurve]) -> Iterator[tuple[OldCurve, FCurve]]:
    """Those whose F-curve is still there, in an action that is still the active one."""
    clips = {name: _active_clip(state.object_named(name)) for name in {old.obj for old in curves}}
    for old in curves:
        clip = clips[old.obj]
        if clip and clip.action.name == old.action:
            fcurve = clip.curves.find(old.path, index=old.channel)
            yield from [(old, fcurve)] if fcurve else ()


def is_of(obj: str, bone: str | None) -> bool:
    trail = _ghosts[-1].trail if _ghosts else None
    return bool(trail and trail.links[-1][:2] == (obj, bone))


def trail_like(present: Trail) -> Trail | None:
    """The old trail of the same bone. What has no keys, such as the rig, is put where it is now."""
    old = _ghosts[-1].trail if _ghosts else None
    if not old or [link[:2] for link in old.links] != [link[:2] for link in present.links]:
        return None
    if _ghosts[-1].actions != _actions_behind(present):
        return None
    pairs = zip(old.links, present.links, strict=True)
    return replace(old, links=[b if len(a.local) == len(b.local) == 1 else a for a, b in pairs])


def curves_in_view(
    left: float, right: float, only_selected: bool, in_degrees: bool
) -> Iterator[Array]:
    """Each ghost curve as (N, 2) points in the Graph Editor's own units."""
    pairs = _with_fcurves(_ghosts[-1].curves if _ghosts else [])
    for names, own in groupby(pairs, lambda pair: pair[0][:2]):
        holder = state.holder_named(*names)
        data = Rotator(holder).obj.animation_data if holder else None
        if not (holder and data) or (only_selected and not _is_selected(holder)):
            continue
        zero, one = map(data.nla_tweak_strip_time_to_scene, (0, 1))
        for old in (old for old, fcurve in own if not fcurve.hide):
            frames = zero + (one - zero) * old.times
            shown = np.flatnonzero((frames >= left - 1) & (frames <= right + 1))
            if len(shown) > MOST_POINTS:  # from afar, whole frames will do
                shown = shown[shown % trails.PER_FRAME == 0]
            unit = degrees(1) if in_degrees and old.path.endswith("rotation_euler") else 1
            yield np.column_stack([frames[shown], unit * old.values[shown]])


def _is_selected(holder: Holder) -> bool:
    return rotators.is_selected(holder) if isinstance(holder, PoseBone) else holder.select_get()


def draw_curves() -> None:
    context = bpy.context
    space, region, scene = context.space_data, context.region, context.scene
    if not (_ghosts and settings.of(context).show_ghost and region and scene):
        return
    # Blender does not tell how it has scaled a normalised curve.
    if (
        not isinstance(space, SpaceGraphEditor)
        or space.mode != "FCURVES"
        or space.use_normalization
    ):
        return
    left, right = paint.frames_in_view(region)
    only_selected = bool(space.dopesheet and space.dopesheet.show_only_selected)
    in_degrees = scene.unit_settings.system_rotation == "DEGREES"
    if curves := list(curves_in_view(left, right, only_selected, in_degrees)):
        with paint.translucent():
            paint.thin_lines(np.concatenate([paint.joined(points) for points in curves]), COLOUR)
