"""Runs Respin beside Blender's own converter in one process. See docs/benchmark.md.

    python scripts/benchmark.py [--folder DIR [--to MODE]] [--reduce DEG [--decimate]] [--only WORD]

It needs Blender 5.3's bpy, and Linux for the memory figures.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import cast

import bpy
import takes
from bpy.types import SpaceGraphEditor
from measuring import Clock, Contestant, Result, Take, sources

from respin.addon import api
from respin.addon.scene import read, rotators, write
from respin.core.rotation import modes
from respin.core.rotation.modes import Mode

BAKING, CURVES, SCENE = "Blender, baking", "Respin, verify CURVES", "Respin, verify SCENE"


def blender_convert(mode: Mode, bake: bool) -> None:
    for rotator in rotators.in_file():
        if rotator.mode != mode and not rotator.obj.library:
            rotator.holder.convert_rotation_mode(mode, bake=bake)


def respin_convert(options: api.ConvertOptions) -> Contestant:
    return Contestant(partial(api.convert, options))


def floor(mode: Mode, clock: Clock) -> float:
    """Seconds to read the keys, and to replace them by as many curves as `mode` has."""
    found, size = [source for _, source in sources()], len(modes.rest(mode))
    distinct = {(s.clip, s.rotator.prefix, s.delta): s for s in found if s.mode != mode}
    start = clock()
    for source in distinct.values():
        old = source.fcurves
        keys = [read.read_curve(curve).keys for curve in old]
        for index in range(size):
            new = source.clip.new_curve(source.rotator.path("floor"), index, old[0].group)
            write.store_keys(new, keys[0])
        for curve in old:
            source.clip.remove_curve(curve)
    return clock() - start


def decimate(margin: float) -> None:
    window = bpy.data.window_managers[0].windows[0]
    area = window.screen.areas[0]
    area.type = "GRAPH_EDITOR"
    dopesheet = cast("SpaceGraphEditor", area.spaces.active).dopesheet
    assert dopesheet
    dopesheet.show_only_selected = False
    for _, source in sources():
        for curve in source.fcurves:
            curve.select, curve.hide = True, False
    with bpy.context.temp_override(window=window, area=area):
        bpy.ops.graph.select_all(action="SELECT")
        bpy.ops.graph.decimate(mode="ERROR", remove_error_margin=margin)


def show(results: dict[str, Result]) -> None:
    for label, result in results.items():
        cost = f"{median(result.seconds):8.3f} s {median(result.megabytes):6.0f} MB"
        quality = f"{result.error:9.3f}° {result.keys:>10,}" if result.keys else " " * 21
        ratio = f"{result.times(results[BAKING]):9.2f}×" if BAKING in results else ""
        print(f"  {label:26}{cost}{quality}{ratio}", flush=True)


def compare_converting(take: Take, mode: Mode, with_blender: bool) -> None:
    print(f"\n{take.name} to {modes.label(mode)}, {take.keys:,} keys")
    blender = {
        BAKING: Contestant(partial(blender_convert, mode, True)),
        "Blender, keeping keys": Contestant(partial(blender_convert, mode, False)),
    }
    ours = {
        CURVES: respin_convert(api.ConvertOptions(mode=mode, verify="CURVES")),
        SCENE: respin_convert(api.ConvertOptions(mode=mode)),
        "Respin check": Contestant(api.check, judged=False),
        "Floor": Contestant(partial(floor, mode, take.clock), judged=False),
    }
    results = take.race(blender | ours if with_blender else ours)
    show(results)
    over_floor, scene = (
        results[CURVES].times(results["Floor"]),
        results[SCENE].times(results[CURVES]),
    )
    print(f"  CURVES takes {over_floor:.1f}× the floor, and SCENE {scene:.2f}× CURVES")


def compare_reducing(
    take: Take, options: api.ConvertOptions, mode: Mode, with_blender: bool
) -> None:
    """Blender's converter is only a yardstick here: it bakes the same keys into `mode`."""
    print(f"\n{take.name} reduced to {options.tolerance}°, {take.keys:,} keys")
    blender = {BAKING: Contestant(partial(blender_convert, mode, True))} if with_blender else {}
    show(take.race(blender | {"Respin reduce, with proof": respin_convert(options)}))


def compare_decimating(take: Take, tolerance: float) -> None:
    """Decimate takes a limit per channel, so search for the one that gives the same true error."""
    low, high, best = 1e-6, 1.0, None
    for _ in range(9):
        margin = (low * high) ** 0.5
        run = take.run(Contestant(partial(decimate, margin)))
        low, high, best = (margin, high, run) if run.error <= tolerance else (low, margin, best)
    show({"Blender Decimate": best or run})


def compare_sizes(small: Take, large: Take, options: api.ConvertOptions) -> None:
    work, few, many = respin_convert(options), Result([], []), Result([], [])
    for _ in range(small.repeat):
        small.run(work, few)
        large.run(work, many)
    memory = median(many.megabytes) / median(few.megabytes)
    print(f"\n{large.name} against {small.name}: time ×{many.times(few):.1f}, memory ×{memory:.1f}")


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--folder", type=Path, help="measure these files, not generated takes")
    add("--to", type=str.upper, choices=modes.MODES, default=modes.QUATERNION)
    add("--only", default="", help="only takes with this in their name")
    add("--reduce", type=float, metavar="DEG", help="measure reducing to this tolerance instead")
    add("--decimate", action="store_true", help="with --reduce, also run Blender's Decimate")
    add("--repeat", type=int, default=5, help="turns that each contestant gets")
    add("--cpu-time", action="store_true", help="count processor time, on a busy machine")
    args = parser.parse_args()
    if bpy.app.version < (5, 3):
        parser.error("Blender has a converter to compare with from 5.3 on")
    if args.decimate and not args.reduce:
        parser.error("--decimate needs --reduce")
    return args


def files(args: argparse.Namespace, scratch: Path) -> Iterator[tuple[str, Path, Mode, bool]]:
    """Each take's name and file, the mode to convert to, and whether to wait for Blender."""
    if args.folder:
        paths = (path for path in sorted(args.folder.glob("*.blend")) if args.only in path.stem)
        yield from ((path.stem, path.resolve(), args.to, True) for path in paths)
        return
    generated = takes.TO_REDUCE if args.reduce else takes.TO_CONVERT
    for i, (name, recipe) in enumerate(generated.items()):
        if args.only in name:
            path = takes.save(recipe.build, scratch / f"{i}.blend")
            yield name, path, recipe.mode, recipe.with_blender


def main() -> None:
    args = arguments()
    clock = time.process_time if args.cpu_time else time.perf_counter
    options = api.ConvertOptions(mode=modes.QUATERNION)
    if args.reduce:
        options = api.ConvertOptions(reduce=True, tolerance=args.reduce)
    print(f"Blender {bpy.app.version_string}; time, peak memory, worst error, keys, time ratio")
    with tempfile.TemporaryDirectory() as scratch:
        done = {}
        for name, path, mode, with_blender in files(args, Path(scratch)):
            take = done[name] = Take(name, path, args.repeat, clock)
            if args.reduce:
                compare_reducing(take, options, mode, with_blender)
            else:
                compare_converting(take, mode, with_blender)
            if args.decimate:
                compare_decimating(take, args.reduce)
        for small, large in takes.TENFOLD:
            if small in done and large in done:
                compare_sizes(done[small], done[large], options)
    sys.stdout.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
