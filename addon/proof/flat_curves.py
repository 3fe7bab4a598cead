"""Spares Blender the transform curves that never change, which are most of a hand-keyed rig's.

Once one frame has been played, such a curve has set its value for good. It is then muted in the
evaluated copy of its action, so the user's own action is not touched.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

import bpy
import numpy as np
from bpy.types import Depsgraph, FCurve, Object

from ...core.curves.keys import BEZIER, POINTS
from ..scene import read
from ..scene.bindings import ActionIndex
from ..scene.clips import TRANSFORM_PROPERTIES, Clip, clip_in, slot_handle
from ..scene.drivers import drivers_on
from ..scene.rotators import MODE_PROPERTY

FEWEST_FRAMES = 32  # on fewer, looking at the curves costs more than playing them


class FlatCurves:
    def __init__(self, actions: ActionIndex) -> None:
        self._actions = actions
        self._unedited = {"location", "scale"}  # their curves need only be looked at once
        self._known: dict[FCurve, bool] = {}

    def expect_any_edit(self) -> None:
        """From now on, locations and scales may change between two plays, as rotations do."""
        self._unedited.clear()
        self._known.clear()

    @contextmanager
    def skipped(self, objects: Iterable[Object], graph: Depsgraph, frames: int) -> Iterator[None]:
        """Inside, `graph` leaves out these objects' flat curves. It must have played a frame."""
        handlers = bpy.app.handlers
        # A handler could edit an object, which would make Blender start again from stored values.
        scripted = handlers.frame_change_pre or handlers.frame_change_post
        with ExitStack() as stack:
            for obj in objects if frames >= FEWEST_FRAMES and not scripted else ():
                if clip := self._clip_in_sole_charge(obj):
                    stack.enter_context(self._muted(clip, graph))
            yield

    @contextmanager
    def _muted(self, clip: Clip, graph: Depsgraph) -> Iterator[None]:
        """Set in bulk, which does not make Blender copy the action anew."""
        evaluated = clip_in(clip.action.evaluated_get(graph), clip.handle)
        assert evaluated
        muted = np.empty(len(clip.curves), bool)
        evaluated.curves.foreach_get("mute", muted)
        pairs = zip(clip.curves, muted.tolist(), strict=True)
        evaluated.curves.foreach_set("mute", [off or self._can_skip(c) for c, off in pairs])
        try:
            yield
        finally:
            evaluated.curves.foreach_set("mute", muted)

    def _clip_in_sole_charge(self, obj: Object) -> Clip | None:
        """The object's active clip, if nothing else sets its values or plays its curves."""
        data = obj.animation_data
        if not (data and data.action) or (data.use_nla and len(data.nla_tracks)):
            return None
        clip = self._actions.clip_of(data.action, slot_handle(data))
        if not clip or any(b.obj != obj or b.constrained for b in self._actions.bindings(clip)):
            return None
        driven = [driver.data_path.rpartition(".")[::2] for driver in drivers_on(obj)]
        if any(name == MODE_PROPERTY or clip.channels(prefix, name) for prefix, name in driven):
            return None
        # A change of mode overwrites the rotation values.
        return None if any(MODE_PROPERTY in own for own in clip.rotations.values()) else clip

    def _can_skip(self, fcurve: FCurve) -> bool:
        if (known := self._known.get(fcurve)) is not None:
            return known
        name = fcurve.data_path.rpartition(".")[2]
        flat = name in TRANSFORM_PROPERTIES and _is_flat(fcurve)
        if name in self._unedited:
            self._known[fcurve] = flat
        return flat


def _is_flat(fcurve: FCurve) -> bool:
    """Stricter than `core`'s test for a still curve, but needs no `Curve`."""
    keys = read.columns(fcurve.keyframe_points, (*POINTS, "interpolation"))
    if len({value for name in POINTS for value in keys[name][:, 1].tolist()}) != 1:
        return False
    eased = max(keys["interpolation"].tobytes()) > BEZIER  # Elastic swings even between equal keys
    return not eased and all(modifier.type == "CYCLES" for modifier in fcurve.modifiers[:])
