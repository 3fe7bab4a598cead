"""Edits keys as an animator does, and says what plain curves would play."""

from contextlib import contextmanager

import bpy
import numpy as np
from stage import animate, bone, convert, curves, key_values, keys, prop, snapshot

from respin.addon import api

SWING = {1: (5, -10, 0), 15: (65, 30, -45), 32: (-35, 55, 100), 48: (15, -45, 20), 60: (40, 5, 0)}


def converted(mode="ZXY", source="QUATERNION", poses=SWING, on_bone=False):
    holder = animate(bone(source) if on_bone else prop(mode=source), poses)
    assert convert(mode, holder).changed
    return holder


def slerped(mode="XYZ", poses=SWING, **options):
    holder = animate(prop(mode=mode), poses)
    assert api.slerp(api.SlerpOptions(**options), [holder]).changed
    return holder


def own(curve):
    return [key for key in curve.keyframe_points if key.type != "GENERATED"]


def added(curve):
    return [key for key in curve.keyframe_points if key.type == "GENERATED"]


def own_points(holder):
    return [[key.co[:] for key in own(curve)] for curve in curves(holder)]


def added_count(holder):
    return sum(len(added(curve)) for curve in curves(holder))


def key_at(curve, frame):
    return next((key for key in curve.keyframe_points if abs(key.co.x - frame) < 0.01), None)


def shift(key, frames=0.0, value=0.0):
    points = [(p.x + frames, p.y + value) for p in (key.co, key.handle_left, key.handle_right)]
    key.co, key.handle_left, key.handle_right = points


def each(holder, channel=None):
    """The curves to edit, each of which is sorted and smoothed afterwards."""
    for curve in curves(holder):
        if channel in (None, curve.array_index):
            yield curve
            curve.update()
    holder.id_data.animation_data.action.update_tag()


def drag(holder, frame, to, channel=None):
    """As in the editors, the dragged key replaces any that it lands on."""
    for curve in each(holder, channel):
        if key_at(curve, frame):
            if under := key_at(curve, to):
                curve.keyframe_points.remove(under, fast=True)
            shift(key_at(curve, frame), frames=to - frame)


def repose(holder, frame, by, channel=None):
    """Key a pose that is `by` more than what plays there, as pressing I does."""
    for curve in each(holder, channel):
        curve.keyframe_points.insert(frame, curve.evaluate(frame) + by)


def delete(holder, frame, channel=None):
    for curve in each(holder, channel):
        if key := key_at(curve, frame):
            curve.keyframe_points.remove(key)


def select(holder, chosen):
    for key in keys(holder):
        key.select_control_point = key.select_left_handle = key.select_right_handle = chosen(key)


@contextmanager
def dope_sheet(holder, frame=1):
    """For Blender's own operators, on the selected keys."""
    bpy.context.scene.frame_set(frame)
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj == holder.id_data)
    bpy.context.view_layer.objects.active = holder.id_data
    window = bpy.context.window_manager.windows[0]
    area = window.screen.areas[0]
    area.type = "DOPESHEET_EDITOR"
    area.spaces.active.dopesheet.show_only_selected = True
    region = next(region for region in area.regions if region.type == "WINDOW")
    with bpy.context.temp_override(window=window, area=area, region=region):
        yield


def transform(holder, mode, amount, frame=1):
    """Move or scale the selected keys in the Dope Sheet, which snaps them to whole frames."""
    with dope_sheet(holder, frame):
        bpy.ops.transform.transform(mode=mode, value=(amount, 0, 0, 0), snap=True)


def reverse(holder, tool, frame, factor=-1):
    """Turn the selected keys round about this frame. Each tool treats handles in its own way."""
    if tool == "DOPE_SHEET":
        transform(holder, "TIME_SCALE", factor, frame)
        return
    with dope_sheet(holder, frame):
        if tool == "MIRROR":
            bpy.ops.action.mirror(type="CFRA")
            return
        area = bpy.context.area
        area.type = "GRAPH_EDITOR"
        with bpy.context.temp_override(region=next(r for r in area.regions if r.type == "WINDOW")):
            bpy.ops.transform.resize(value=(factor, 1, 1), center_override=(frame, 0, 0), snap=True)


def scale_and_snap(holder, factor):
    select(holder, lambda key: True)
    transform(holder, "TIME_SCALE", factor)


def values(holder, frames):
    return np.array([[curve.evaluate(frame) for curve in curves(holder)] for frame in frames])


def plain_values(holder, frames):
    """What curves with only the animator's keys, and Blender's handles, would play."""
    twin = key_values(prop("Plain", holder.rotation_mode), {0: values(holder, [0])[0]})
    for source, curve in zip(curves(holder), curves(twin), strict=True):
        curve.keyframe_points.clear()
        for key in own(source):
            curve.keyframe_points.insert(*key.co)
        curve.update()
    played = values(twin, frames)
    bpy.data.actions.remove(twin.animation_data.action)
    bpy.data.objects.remove(twin)
    return played


def curve_states():
    return {name: state for name, state in snapshot().items() if len(name) == 3}


def refit(holder=None, **options):
    """Refits, and holds the result to this: a second time changes nothing."""
    options = api.RefitOptions(**{"verify": "CURVES"} | options)
    report = api.refit(options, holder and [holder])
    assert not report.left_alone, report.left_alone
    once = curve_states()
    assert not api.refit(options, holder and [holder]).changed
    assert curve_states() == once
    return report
