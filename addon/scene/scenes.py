"""Which scenes show an object, and which frames of its animation they show."""

from collections.abc import Iterable
from functools import cached_property

import bpy
from bpy.types import ID, Object, Scene


class UserMap:
    """Blender's own record of which data-blocks refer to which."""

    @cached_property
    def _users(self) -> dict[ID, set[ID]]:
        return bpy.data.user_map()

    def users(self, blocks: Iterable[ID], stop_at: tuple[type[ID], ...] = ()) -> set[ID]:
        """These blocks and all that refer to them, even indirectly, but not through `stop_at`."""
        found = set(blocks)
        unseen = list(found)
        while unseen:
            for user in self._users.get(unseen.pop(), set()) - found:
                found.add(user)
                if not isinstance(user, stop_at):
                    unseen.append(user)
        return found

    def scenes_showing(self, obj: Object) -> list[Scene]:
        """Also as an instance, in a background set, or as a marker's camera. If none does, all."""
        scenes = list(bpy.data.scenes)
        if len(scenes) == 1:
            return scenes
        users = self.users([obj])
        return [scene for scene in scenes if scene in users] or scenes


def frame_range(scene: Scene) -> tuple[int, int]:
    """The scene's range, widened to its preview range and to the markers that switch cameras."""
    frames = [scene.frame_start, scene.frame_end]
    if scene.use_preview_range:
        frames += scene.frame_preview_start, scene.frame_preview_end
    frames += (marker.frame for marker in scene.timeline_markers if marker.camera)
    return min(frames), max(frames)


def time_scale(scene: Scene) -> float:
    """How many frames of animation pass in a frame of the scene, under time remapping."""
    return scene.render.frame_map_old / scene.render.frame_map_new


def shown_frames(scene: Scene) -> tuple[float, float]:
    """The first and last frame of animation that the scene shows."""
    start, end = frame_range(scene)
    return start * time_scale(scene), end * time_scale(scene)
