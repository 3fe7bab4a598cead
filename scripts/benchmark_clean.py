"""Runs Clean beside Blender's Gaussian, Butterworth and Decimate. See docs/cleaning.md.

    python scripts/benchmark_clean.py [--plot]

The capture is generated, so its true motion is known. `--plot` also draws docs/cleaning.png, and
needs matplotlib.
"""

import argparse
import os
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Armature, FCurve, Object

from respin.addon import api
from respin.addon.scene.clips import clips_of
from respin.addon.scene.write import store_keys
from respin.core.arrays import Array, Poses
from respin.core.curves.keys import BEZIER
from respin.core.rotation import continuity, quaternion

FPS, LIMBS, LINKS = 60, 3, 5
FRAMES = np.arange(1, 1201)
JITTER = np.radians(0.5)  # about each axis
RIG_SIZE = float(LINKS)  # each limb is this long, and they start at one point
DISTANCE = 0.001 * RIG_SIZE
CUTOFFS = (3.0, 4.0, 5.0, 6.0, 8.0)

Tool = Callable[[], object]


class Played(NamedTuple):
    poses: Poses  # (bones, frames, 4)
    tips: Array  # (bones, frames, 3)


def true_motion() -> Poses:
    """Waves of up to 3 Hz on every bone. The first of each limb also turns round and round."""
    rng, seconds = np.random.default_rng(1), FRAMES / FPS
    hertz = rng.uniform(0.5, 1, (LIMBS * LINKS, 1, 3, 3)) * (0.3, 1.0, 3.0)
    angle = 2 * np.pi * (hertz * seconds[:, None, None] + rng.random(hertz.shape))
    poses = quaternion.from_rotation_vector(np.sin(angle) @ np.radians((25, 10, 2)))
    heading = quaternion.from_rotation_vector(np.outer(seconds, (0, 0, 1.5)))
    poses[::LINKS] = quaternion.multiply(heading, poses[::LINKS])
    return np.array([continuity.follow(own, "QUATERNION") for own in poses])


def damaged(truth: Poses) -> dict[str, Poses]:
    """Each take has the faults of the one before, and one more."""
    rng = np.random.default_rng(2)
    off = rng.normal(0, JITTER, (*truth.shape[:2], 3))
    jittery = quaternion.multiply(truth, quaternion.from_rotation_vector(off))
    for bone in off:
        for frame in np.arange(100, len(FRAMES) - 100, 250) + rng.integers(50):
            bone[frame : frame + rng.integers(1, 4)] += rng.choice((-1, 1), 3) * rng.uniform(
                0.3, 0.6
            )
    spiky = quaternion.multiply(truth, quaternion.from_rotation_vector(off))
    return {
        "jitter": jittery,
        "and sign flips": jittery * np.sign(jittery[..., :1]),
        "and spikes": spiky * np.sign(spiky[..., :1]),
    }


def build(poses: Poses) -> Object:
    """A new file with these poses on every frame of a rig whose bones are all selected."""
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    scene, layer = bpy.context.scene, bpy.context.view_layer
    skeleton: Armature = bpy.data.armatures.new("Rig")
    rig = bpy.data.objects.new("Rig", skeleton)
    assert scene and layer
    scene.render.fps, scene.frame_end = FPS, len(FRAMES)
    scene.collection.objects.link(rig)
    layer.objects.active = rig
    rig.select_set(True)
    bpy.ops.object.mode_set(mode="EDIT")
    for number in range(len(poses)):
        link, bone = number % LINKS, skeleton.edit_bones.new(f"bone{number:02}")
        bone.head, bone.tail = (0, link, 0), (0, link + 1, 0)
        bone.parent = skeleton.edit_bones[number - 1] if link else None
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.pose.select_all(action="SELECT")
    assert rig.pose
    for posed in rig.pose.bones:
        posed.keyframe_insert("rotation_quaternion", frame=1, group=posed.name)
    for channels, own in zip(curves(rig), poses, strict=True):
        for fcurve, values in zip(channels, own.T, strict=True):
            co = np.column_stack([FRAMES, values]).astype(np.float32)
            store_keys(fcurve, {"co": co, "interpolation": np.full(len(co), BEZIER, np.uint8)})
    return rig


def curves(rig: Object) -> list[list[FCurve]]:
    assert rig.pose and rig.animation_data and rig.animation_data.action
    clip = clips_of(rig.animation_data.action)[0]
    found = (clip.channels(bone.path_from_id(), "rotation_quaternion") for bone in rig.pose.bones)
    return [[channels[index] for index in range(4)] for channels in found]


def play(rig: Object) -> Played:
    """By Blender's own playback, so that Respin is not its own judge."""
    assert rig.pose and bpy.context.scene
    rows = []
    for frame in FRAMES.tolist():
        bpy.context.scene.frame_set(frame)
        rows.append([bone.rotation_quaternion[:] + bone.tail[:] for bone in rig.pose.bones])
    values = np.array(rows).swapaxes(0, 1)
    return Played(quaternion.normalize(values[..., :4]), values[..., 4:])


def in_graph_editor(operator: Tool) -> None:
    assert bpy.context.window_manager
    window = bpy.context.window_manager.windows[0]
    area = window.screen.areas[0]
    area.type = "GRAPH_EDITOR"
    region = next(region for region in area.regions if region.type == "WINDOW")
    with bpy.context.temp_override(window=window, area=area, region=region):
        operator()


def gaussian(width: float) -> None:
    in_graph_editor(partial(bpy.ops.graph.gaussian_smooth, filter_width=round(width)))


def butterworth(hertz: float) -> None:
    in_graph_editor(partial(bpy.ops.graph.butterworth_smooth, cutoff_frequency=hertz))


def decimate(margin: float) -> None:
    in_graph_editor(partial(bpy.ops.graph.decimate, mode="ERROR", remove_error_margin=margin))


def smooth(hertz: float) -> None:
    api.clean(api.CleanOptions(spikes=True, smooth=hertz))


def reduce() -> None:
    api.clean(api.CleanOptions(reduce=True, tolerance=1, distance=DISTANCE))


def run(poses: Poses, tool: Tool) -> tuple[Object, float]:
    """The rig after the tool, and the CPU time that it took."""
    rig, start = build(poses), time.process_time()
    tool()
    return rig, time.process_time() - start


def degrees_off(rig: Object, truth: Poses) -> Array:
    return np.degrees(quaternion.unit_distance(play(rig).poses, truth))


def rms(errors: Array) -> float:
    return float(np.sqrt((errors**2).mean()))


def print_row(cells: Iterable[str]) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def compare_smoothing(truth: Poses) -> dict[str, Poses]:
    """Each filter gets the setting that is best on jitter alone. Returns the last results."""
    takes, results = damaged(truth), {}
    filters: dict[str, tuple[Callable[[float], object], tuple[float, ...]]] = {
        "Untouched": (float, (0,)),
        "Gaussian, width {:g}": (gaussian, (3, 4, 5, 6, 8)),
        "Butterworth, {:g} Hz": (butterworth, CUTOFFS),
        "Clean, {:g} Hz": (smooth, CUTOFFS),
    }
    print_row(["Error: rms, worst", *takes, "seconds"])
    for label, (tool, settings) in filters.items():
        trials = (run(takes["jitter"], partial(tool, setting))[0] for setting in settings)
        best = settings[np.argmin([rms(degrees_off(rig, truth)) for rig in trials])]
        cells = []
        for poses in takes.values():
            rig, seconds = run(poses, partial(tool, best))
            errors = degrees_off(rig, truth)
            cells.append(f"{rms(errors):.2f}°, {errors.max():.1f}°")
        results[label.format(best)] = play(rig).poses
        print_row([label.format(best), *cells, f"{seconds:.2f}"])
    return results


def compare_thinning(truth: Poses) -> None:
    """Decimate gets the widest margin that keeps every bone's tip within the same distance."""
    tips = play(build(truth)).tips

    def shift(rig: Object) -> float:
        return float(np.linalg.norm(play(rig).tips - tips, axis=-1).max())

    narrow, wide = 1e-7, 0.1
    for _ in range(8):
        margin = (narrow * wide) ** 0.5
        fits = shift(run(truth, partial(decimate, margin))[0]) <= DISTANCE
        narrow, wide = (margin, wide) if fits else (narrow, margin)
    tools: dict[str, Tool] = {
        "Untouched": float,
        f"Decimate, error {narrow:.2g}": partial(decimate, narrow),
        "Clean": reduce,
    }
    print_row(["Thinning", "keys", "keyed poses", "worst shift", "seconds"])
    for label, tool in tools.items():
        rig, seconds = run(truth, tool)
        keys = [[key.co.x for c in own for key in c.keyframe_points] for own in curves(rig)]
        counts = sum(map(len, keys)), sum(len(set(frames)) for frames in keys)
        moved = f"{shift(rig) / RIG_SIZE:.3%}"
        print_row([label, *(f"{count:,}" for count in counts), moved, f"{seconds:.2f}"])


def plot(truth: Poses, results: dict[str, Poses]) -> None:
    """One bone around a sign flip and a spike, as its turn away from where it starts."""
    import matplotlib.pyplot as plt

    shown = slice(70, 190)
    start = quaternion.conjugate(truth[0, shown.start + 60])
    figure, rows = plt.subplots(2, 2, figsize=(9, 5), sharex=True, sharey=True, layout="tight")
    for axes, (label, poses) in zip(rows.flat, results.items(), strict=True):
        for own, style, width in ((truth, "k:", 0.9), (poses, "-", 1.3)):
            turned = quaternion.multiply(own[0, shown], start)
            angles = quaternion.as_rotation_vector(turned * np.sign(turned[:, :1]))
            axes.plot(FRAMES[shown], np.degrees(angles), style, linewidth=width)
        axes.set_title(label, fontsize=10)
    figure.supxlabel("frame (dotted: the true motion)", fontsize=10)
    figure.supylabel("turn about X, Y and Z (degrees)", fontsize=10)
    path = Path(__file__).parents[1] / "docs" / "cleaning.png"
    figure.savefig(path, dpi=100, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plot", action="store_true", help="also draw docs/cleaning.png")
    wants_plot, truth = parser.parse_args().plot, true_motion()
    print(f"Blender {bpy.app.version_string}, {len(truth)} bones, {len(FRAMES):,} frames")
    results = compare_smoothing(truth)
    compare_thinning(truth)
    if wants_plot:
        plot(truth, results)


if __name__ == "__main__":
    main()
    os._exit(0)  # bpy can crash or hang on a normal exit
