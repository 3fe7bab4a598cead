"""Which plays a proof needs, and which frames of a clip each of them shows."""

from collections.abc import Iterable, Sequence
from math import ceil, floor, isfinite

import numpy as np
from bpy.types import NlaStrip, Object, Scene

from ...core.arrays import Times
from ..scene import nla, scenes
from ..scene.bindings import ActionIndex, Binding
from .subjects import Play

MOST_FRAMES = 5_000  # of one scene, strip or action
MOST_WORK = 4_000_000  # frames times bones, over all plays: about half a minute
FEWEST_FRAMES = 50  # that sampling leaves of a play
LAST_FRAME = 1_048_574  # Blender's


def plays_of(actions: ActionIndex, watched: Sequence[Object], bones: int) -> list[Play]:
    """Each scene as saved, then the objects' other clips: all first ones together, and so on."""
    by_scene: dict[Scene, list[Object]] = {}
    for obj in watched:
        for scene in actions.user_map.scenes_showing(obj):
            by_scene.setdefault(scene, []).append(obj)
    plays = [_as_saved(scene, objects) for scene, objects in by_scene.items()]
    waiting = {obj: _not_shown(actions, obj) for obj in watched if not obj.library}
    for number in range(max(map(len, waiting.values()), default=0)):
        solo = {obj: found[number] for obj, found in waiting.items() if number < len(found)}
        play = _over([binding.clip.frame_range for binding in solo.values()])
        play.scene, play.solo = actions.user_map.scenes_showing(next(iter(solo)))[0], solo
        plays.append(play)
    _thin(plays, MOST_WORK // (bones + 10 * len(watched)))
    return plays


def _not_shown(actions: ActionIndex, obj: Object) -> list[Binding]:
    """The clips that the scene as saved does not already play alone."""
    data = obj.animation_data
    layered = data and (nla.playing_strips(data) or data.use_tweak_mode or nla.is_layer(data))
    return [
        binding
        for binding in actions.played_by(obj)
        if not binding.constrained and (layered or data not in binding.users)
    ]


def _as_saved(scene: Scene, objects: Sequence[Object]) -> Play:
    """The scene's own frames, and wherever else its objects have strips or keys."""
    ranges: list[tuple[float, float]] = []
    for data in filter(None, (obj.animation_data for obj in objects)):
        ranges += [(strip.frame_start, strip.frame_end) for strip in nla.playing_strips(data)]
        for action in filter(None, (data.action, data.action_tweak_storage)):
            ranges.append((action.frame_range[0], action.frame_range[1]))
    shown = _over([scenes.frame_range(scene), (scene.frame_current, scene.frame_current)])
    others = _over(ranges)
    start, end = scenes.shown_frames(scene)
    beyond = others.times[(others.times < start) | (others.times > end)]
    times = np.union1d(
        np.clip(shown.times * scenes.time_scale(scene), -LAST_FRAME, LAST_FRAME), beyond
    )
    left_out = shown.sampled_from or (others.sampled_from if len(beyond) else 0)
    return Play(times, scene, sampled_from=left_out and max(left_out, len(times) + 1))


def _over(ranges: Iterable[tuple[float, float]]) -> Play:
    """The whole frames of these ranges; evenly spread ones of a range that is too long."""
    parts, longest = [np.empty(0)], 0
    for start, end in set(ranges):
        if isfinite(start) and isfinite(end):
            first, last = max(floor(start), -LAST_FRAME), min(ceil(end), LAST_FRAME)
            count = max(last - first + 1, 0)
            parts.append(np.rint(np.linspace(first, last, min(count, MOST_FRAMES))))
            longest = max(longest, count)
    times = np.unique(np.concatenate(parts))
    return Play(times, sampled_from=longest if longest > MOST_FRAMES else 0)


def _thin(plays: Sequence[Play], most: int) -> None:
    share = most / max(sum(len(play.times) for play in plays), 1)
    for play in plays:
        count, kept = len(play.times), max(int(share * len(play.times)), FEWEST_FRAMES)
        if kept < count:
            play.sampled_from = play.sampled_from or count
            play.times = play.times[np.rint(np.linspace(0, count - 1, kept)).astype(np.intp)]


def clip_times(play: Play, binding: Binding, times: Times) -> list[Times] | None:
    """The clip's own frames at these times, for each way that it plays. None: they may be any."""
    if binding.constrained:
        return None
    if binding.obj in play.solo:
        return [times] if play.solo[binding.obj] is binding else []
    found, playing = [], nla.playing_strips(binding.obj.animation_data)
    for user in binding.users:
        if not isinstance(user, NlaStrip):
            found.append(times)
        elif user in playing:
            if user.use_animated_time or len(user.modifiers):
                return None
            found.append(nla.action_times(user, times))
    return found
