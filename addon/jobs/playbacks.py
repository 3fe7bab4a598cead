"""Reads how tracks are played: at what frame rate, over which frames, and whether as a loop."""

from collections.abc import Iterable
from dataclasses import replace

import bpy
from bpy.types import NlaStrip, Object, PoseBone

from ...core.planners.clean.playback import Playback
from ..pipeline.tracks import SharedTrack
from ..scene import nla
from ..scene.bindings import Binding
from ..scene.rotators import Rotator


def frame_rate(obj: Object) -> float:
    """Of the current scene if the object is in it, or else of one that it is in."""
    current, scenes = bpy.context.scene, obj.users_scene
    scene = (
        current if current and (current in scenes or not scenes) else (scenes or bpy.data.scenes)[0]
    )
    return scene.render.fps / scene.render.fps_base


def playbacks(items: Iterable[SharedTrack]) -> list[Playback]:
    """For each track. Of several users, one that repeats it in a strip decides."""
    known: dict[Binding, Playback] = {}
    result = []
    for item in items:
        for binding in (source.binding for source in item.sources):
            if binding not in known:
                known[binding] = _playback(binding)
        chosen = max((known[source.binding] for source in item.sources), key=lambda p: p.repeated)
        result.append(
            chosen if _is_root(item.sources[0].rotator) else replace(chosen, is_root=False)
        )
    return result


def _playback(binding: Binding) -> Playback:
    fps, action = frame_rate(binding.obj), binding.clip.action
    cyclic = action.use_frame_range and action.use_cyclic
    strips = [user for user in binding.users if isinstance(user, NlaStrip) and user.repeat > 1]
    playing = nla.playing_strips(binding.obj.animation_data) if strips else []
    for strip in strips:
        if strip in playing:
            frames = strip.action_frame_start, strip.action_frame_end
            return Playback(fps, frames, cyclic, repeated=True)
    # A muted strip shows nothing now, but still says that the action is meant to loop.
    return Playback(fps, binding.clip.frame_range, cyclic or bool(strips))


def _is_root(rotator: Rotator) -> bool:
    """An object, a bone without a parent, or such a bone's child, as hips often are."""
    holder = rotator.holder
    return not (isinstance(holder, PoseBone) and holder.parent and holder.parent.parent)
