"""Times Follow Edits on any file, after converting its rotations.

python scripts/benchmark_refit.py FILE.blend [MODE [EDITS]]      (default XYZ and 20)

Times run from the update that reports an edit to the end of its refit. Blender's own update after
the same edit stands beside them.
"""

import os
import sys
import time
from collections.abc import Callable
from functools import partial
from statistics import median

import bpy

import respin
from respin.addon import api
from respin.addon.scene import read, records, rotators
from respin.addon.scene.bindings import ActionIndex
from respin.addon.scene.clips import assign
from respin.addon.scene.read import TrackSource
from respin.addon.ui import follow_edits, settings
from respin.core.rotation import modes


def added_keys(source: TrackSource) -> int:
    return sum(key.type == "GENERATED" for c in source.fcurves for key in c.keyframe_points)


def most_fitted() -> TrackSource:
    """The track with most added keys, with its action opened for editing."""
    actions = ActionIndex()
    sources = [s for rotator in rotators.in_file() for s in read.sources(actions, rotator)]
    source = max(sources, key=added_keys, default=None)
    if source is None or not added_keys(source):
        sys.exit("Converting this file adds no keys: try another mode.")
    data = source.rotator.obj.animation_data_create()
    assert data
    assign(data, source.clip.action, source.clip.handle)
    return source


def edit_key(source: TrackSource, number: int, frames: float, value: float) -> None:
    """Edit one of the animator's keys on every channel. Each second edit takes the last back."""
    for fcurve in source.fcurves:
        own = [key for key in fcurve.keyframe_points if key.type != "GENERATED"]
        key, sign = own[number // 2 % len(own)], -1 if number % 2 else 1
        moved = [
            (p.x + sign * frames, p.y + sign * value)
            for p in (key.co, key.handle_left, key.handle_right)
        ]
        key.co, key.handle_left, key.handle_right = moved
        fcurve.update()
    source.clip.action.update_tag()


def milliseconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - start)


def timed(change: Callable[[int], object], count: int) -> str:
    """Makes each change, and runs Follow Edits as Blender would: its handler, then its timer."""
    handlers, own, blender = bpy.app.handlers.depsgraph_update_post, [], []
    spent: list[float] = []

    def handler(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
        spent.append(milliseconds(partial(follow_edits.on_change, scene, depsgraph)))

    assert bpy.context.view_layer
    handlers.remove(follow_edits.on_change)
    handlers.append(handler)
    for number in range(count):
        change(number)
        spent.clear()
        blender.append(milliseconds(bpy.context.view_layer.update) - sum(spent))
        own.append(sum(spent) + milliseconds(follow_edits.tick))
        bpy.context.view_layer.update()
        follow_edits.tick()
    handlers.remove(handler)
    handlers.append(follow_edits.on_change)
    return f"{median(own):7.2f} {max(own):7.2f} {median(blender):8.2f}"


def main(path: str, mode: str = "XYZ", edits: str = "20") -> None:
    respin.register()
    bpy.ops.wm.open_mainfile(filepath=path, use_scripts=False)
    api.convert(api.ConvertOptions(mode=modes.named(mode), verify="CURVES"))
    settings.of(bpy.context).follow_edits = True
    source, count = most_fitted(), int(edits)
    holder, action = source.rotator.holder, source.clip.action
    stored = sum(len(packed) for each in bpy.data.actions for packed in records.packed(each))
    print(f'{source.rotator.name} in "{action.name}", with {added_keys(source)} added keys')
    print(f"The file's records take {stored:,} bytes\n")

    print(f"{'ms':26} {'median':>7} {'worst':>7} {'Blender':>8}")
    changes: dict[str, Callable[[int], object]] = {
        "a pose that is not keyed": lambda n: setattr(holder, "scale", [1 + n % 2 / 10] * 3),
        "an action, but no key": lambda n: action.update_tag(),
        "a key posed anew": partial(edit_key, source, frames=0, value=0.2),
        "a key moved in time": partial(edit_key, source, frames=0.5, value=0),
    }
    for label, change in changes.items():
        print(f"{label:26} {timed(change, count)}")
    api.slerp(api.SlerpOptions(active_action=True, verify="CURVES"), [holder])
    print(f"{'a slerped key posed anew':26} {timed(changes['a key posed anew'], count)}")


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
    sys.stdout.flush()
    os._exit(0)  # Blender 4 can crash on a normal exit
