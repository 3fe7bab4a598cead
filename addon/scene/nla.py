"""NLA strips: which there are, which play, and how they map time."""

from collections.abc import Iterable, Iterator

import numpy as np
from bpy.types import AnimData, NlaStrip, NlaTrack, Object

from ...core.arrays import Array, Times

MOST_REPEATS = 200  # of a strip that are told apart


def all_strips(parents: Iterable[NlaTrack | NlaStrip]) -> Iterator[NlaStrip]:
    """The strips of these tracks, and those inside meta strips."""
    for parent in parents:
        for strip in parent.strips:
            yield strip
            yield from all_strips([strip])


def playing_tracks(data: AnimData) -> list[NlaTrack]:
    """From the bottom up."""
    solo = [track for track in data.nla_tracks if track.is_solo]
    return solo or [track for track in data.nla_tracks if not track.mute]


def playing_strips(data: AnimData | None) -> list[NlaStrip]:
    """The strips that play once tweak mode is left, earliest first."""
    if not data or not data.use_nla:
        return []

    def unmuted(parent: NlaTrack | NlaStrip) -> Iterator[NlaStrip]:
        for strip in parent.strips:
            if not strip.mute:
                yield strip
                yield from unmuted(strip)

    strips = (strip for track in playing_tracks(data) for strip in unmuted(track))
    return sorted(strips, key=lambda strip: strip.frame_start)


def is_retimed(strip: NlaStrip) -> bool:
    """Whether whole frames of the scene fall between frames of the action."""
    length = strip.action_frame_end - strip.action_frame_start
    origin = strip.action_frame_end if strip.use_reverse else -strip.action_frame_start
    steps = (1 / strip.scale, strip.frame_start + origin, length if strip.repeat > 1 else 0)
    return bool(strip.use_animated_time or any(abs(x - round(x)) > 1e-4 for x in steps))


def mixes(strip: NlaStrip) -> bool:
    """Whether the strip does anything but replace what is under it."""
    return bool(
        strip.type == "TRANSITION"
        or strip.blend_type != "REPLACE"
        or strip.blend_in
        or strip.blend_out
        or strip.use_animated_influence
        or len(strip.modifiers)
    )


def is_layer(data: AnimData) -> bool:
    """Whether the active action does anything but replace what is under it."""
    return data.use_nla and (data.action_blend_type != "REPLACE" or data.action_influence < 1)


def action_times(strip: NlaStrip, frames: Times) -> Times:
    """The frames of its action that a strip shows at frames of the scene."""
    start, length = strip.action_frame_start, strip.action_frame_end - strip.action_frame_start
    elapsed = (
        np.clip(frames, strip.frame_start, strip.frame_end) - strip.frame_start
    ) / strip.scale
    if length:
        wrapped = elapsed % length
        ended = (frames >= strip.frame_end) & (wrapped < 1e-4) & (elapsed > 0)
        elapsed = np.where(ended, length, wrapped)
    return start + (length - elapsed if strip.use_reverse else elapsed)


def action_time(strip: NlaStrip, frame: float) -> float:
    return float(action_times(strip, np.array([frame]))[0])


def scene_time(strip: NlaStrip, frame: float) -> float:
    """Where a frame of the strip's action first plays in the scene."""
    elapsed = frame - strip.action_frame_start
    if strip.use_reverse:
        elapsed = strip.action_frame_end - frame
    return float(strip.frame_start + elapsed * strip.scale)


def showings(obj: Object, action: str, spans: Array, with_strips: bool = True) -> Array:
    """Where (N, 2) spans of the named action's frames play in the scene: (times played, N, 2).

    A span is cut to the part that a strip shows, and is NaN if that is nothing.
    """
    data, found = obj.animation_data, [np.empty((0, *spans.shape))]
    if data and data.action and data.action.name == action:
        zero, one = map(data.nla_tweak_strip_time_to_scene, (0, 1))
        found.append(zero + (one - zero) * spans[None])
    for strip in playing_strips(data) if with_strips else ():
        is_tweaked = data and data.use_tweak_mode and strip.active  # it has been counted above
        if strip.action and strip.action.name == action and not is_tweaked:
            found.append(_showings_in(strip, spans))
    return np.sort(np.concatenate(found))


def _showings_in(strip: NlaStrip, spans: Array) -> Array:
    first, last = strip.action_frame_start, strip.action_frame_end
    inside = np.clip(spans, first, last)
    inside[(spans[:, 1] < first) | (spans[:, 0] > last)] = np.nan
    elapsed = np.sort(last - inside if strip.use_reverse else inside - first)
    repeats = np.arange(min(np.ceil(strip.repeat), MOST_REPEATS))[:, None, None]
    frames = strip.frame_start + (elapsed + repeats * (last - first)) * strip.scale
    frames[frames[..., 0] > strip.frame_end] = np.nan
    return np.asarray(np.minimum(frames, strip.frame_end))


def frame_in_scene(obj: Object, action: str | None, frame: float) -> float | None:
    """Where a frame of the named action plays on this object, or None if it does not."""
    data = obj.animation_data
    if data and data.action and data.action.name == action:
        return float(data.nla_tweak_strip_time_to_scene(frame))
    strips = (s for s in playing_strips(data) if s.action and s.action.name == action)
    return next((scene_time(strip, frame) for strip in strips), None)
