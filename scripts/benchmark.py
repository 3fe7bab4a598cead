"""Runs Respin beside Blender's own converter in one process. See docs/benchmark.md.

    python scripts/benchmark.py [--folder DIR [--to MODE]] [--only WORD] [--repeat N]

It needs Blender 5.3's bpy, and Linux for the memory figures.
"""

import argparse
import ctypes
import gc
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import bpy
import numpy as np
import takes

import respin
from respin.addon.scene import read, rotators, write
from respin.addon.scene.bindings import ActionIndex
from respin.core.rotation import modes, quaternion

Work = Callable[[], object]
SLOW = 10  # seconds; a run this long is not repeated


@dataclass
class Run:
    seconds: float
    megabytes: float
    error: float
    keys: int


def memory(field: str) -> float:
    status = Path("/proc/self/status")
    found = re.search(rf"{field}:\s+(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) / 1024 if found else float("nan")


def reset_peak() -> float:
    gc.collect()
    if sys.platform == "linux":
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
    return memory("VmRSS")


def sources() -> Iterator[tuple[Any, read.TrackSource]]:
    actions = ActionIndex()
    for rotator in rotators.in_file():
        for source in read.sources(actions, rotator):
            if source.fcurves:
                name = rotator.key, source.clip.action.name, source.clip.slot, source.delta
                yield name, source


def played(source: read.TrackSource, frames: Any) -> Any:
    """Poses by FCurve.evaluate, so that Respin's own evaluator is not the judge."""
    channels, stored = source.channels[source.mode], source.rotator.stored(source.mode)
    columns = [
        read.evaluator(channels[i])(frames) if i in channels else np.full(len(frames), value)
        for i, value in enumerate(stored)
    ]
    return modes.as_quaternion(np.column_stack(columns), source.mode)


def key_times(source: read.TrackSource) -> Any:
    times = [read.columns(c.keyframe_points, ["co"])["co"][:, 0] for c in source.fcurves]
    return np.unique(np.concatenate(times).round(3))


class Take:
    def __init__(self, name: str, path: Path, repeat: int) -> None:
        self.name, self.path, self.repeat = name, path, repeat
        self.load()
        self.truth, self.keys = {}, 0
        for track, source in sources():
            times = key_times(source)
            frames = np.arange(np.floor(times[0]), times[-1] + 1)
            self.truth[track] = frames, played(source, frames)
            self.keys += len(times)

    def load(self) -> None:
        bpy.ops.wm.open_mainfile(filepath=str(self.path), use_scripts=False)

    def run(self, work: Work, judged: bool = True) -> Run:
        """One run, on a freshly loaded file."""
        self.load()
        base, start = reset_peak(), time.perf_counter()
        own_time = work()
        seconds = own_time if isinstance(own_time, float) else time.perf_counter() - start
        run = Run(seconds, memory("VmHWM") - base, 0.0, 0)
        for track, source in sources() if judged else ():
            if track in self.truth:
                frames, poses = self.truth[track]
                missed = quaternion.unit_distance(poses, played(source, frames)).max()
                run.error = max(run.error, np.degrees(missed))
                run.keys += len(key_times(source))
        return run

    def race(self, contestants: dict[str, tuple[Work, bool]]) -> dict[str, Run]:
        """Each one's median time. They take turns, so that a busy spell slows them all."""
        runs = {label: self.run(*entry) for label, entry in contestants.items()}
        times = {label: [run.seconds] for label, run in runs.items()}
        for _ in range(self.repeat - 1):
            for label, (work, _) in contestants.items():
                if runs[label].seconds < SLOW:
                    times[label].append(self.run(work, False).seconds)
        return {label: replace(run, seconds=median(times[label])) for label, run in runs.items()}


def blender_convert(mode: str, bake: bool) -> None:
    for rotator in rotators.in_file():
        if rotator.mode != mode and not rotator.obj.library:
            rotator.holder.convert_rotation_mode(mode, bake=bake)


def floor(mode: str) -> float:
    """Seconds to read the keys, and to replace them by as many curves as `mode` has."""
    found, size = [source for _, source in sources()], len(modes.rest(mode))
    start = time.perf_counter()
    for source in {s.identity()[:3]: s for s in found if s.mode != mode}.values():
        old = source.fcurves
        keys = [read.read_curve(curve).keys for curve in old]
        for index in range(size):
            new = source.clip.new_curve(source.rotator.path("floor"), index, old[0].group)
            write.store_keys(new, keys[0])
        for curve in old:
            source.clip.remove_curve(curve)
    return time.perf_counter() - start


def decimate(margin: float) -> None:
    window = bpy.context.window_manager.windows[0]
    area = window.screen.areas[0]
    area.type = "GRAPH_EDITOR"
    area.spaces.active.dopesheet.show_only_selected = False
    for _, source in sources():
        for curve in source.fcurves:
            curve.select, curve.hide = True, False
    with bpy.context.temp_override(window=window, area=area):
        bpy.ops.graph.select_all(action="SELECT")
        bpy.ops.graph.decimate(mode="ERROR", remove_error_margin=margin)


def show(label: str, run: Run, against: Run | None = None) -> None:
    quality = f"{run.error:9.3f}° {run.keys:>10,}" if run.keys else " " * 21
    ratio = f"{run.seconds / against.seconds:9.2f}×" if against else ""
    print(f"  {label:26}{run.seconds:8.3f} s {run.megabytes:6.0f} MB{quality}{ratio}", flush=True)


def compare(take: Take, mode: str, with_blender: bool) -> None:
    print(f"\n{take.name} to {modes.label(mode)}, {take.keys:,} keys")
    contestants: dict[str, tuple[Work, bool]] = {}
    if with_blender:
        contestants["Blender, baking"] = partial(blender_convert, mode, True), True
        contestants["Blender, keeping keys"] = partial(blender_convert, mode, False), True
    contestants["Respin convert"] = partial(bpy.ops.respin.convert, mode=mode, scope="FILE"), True
    contestants["Respin check"] = partial(bpy.ops.respin.check, scope="FILE"), False
    contestants["Floor"] = partial(floor, mode), False
    runs = take.race(contestants)
    for label, run in runs.items():
        show(label, run, runs.get("Blender, baking"))
    ours = runs["Respin convert"]
    print(f"  Respin takes {ours.seconds / runs['Floor'].seconds:.1f}× the floor")


def compare_sizes(small: Take, large: Take) -> None:
    work = partial(bpy.ops.respin.convert, mode=modes.QUATERNION, scope="FILE")
    pairs = [(small.run(work, False), large.run(work, False)) for _ in range(2 * small.repeat)]
    seconds = median(b.seconds / a.seconds for a, b in pairs)
    megabytes = median(b.megabytes / a.megabytes for a, b in pairs)
    print(f"\n{large.name} against {small.name}: time ×{seconds:.1f}, memory ×{megabytes:.1f}")


def compare_reducing(take: Take, tolerance: float) -> None:
    print(f"\n{take.name} reduced to {tolerance}°, {take.keys:,} keys")
    work = partial(bpy.ops.respin.convert, mode="KEEP", scope="FILE", tolerance=tolerance)
    show("Respin reduce", take.run(work))
    # Decimate takes a limit per channel, so search for the one that gives the same true error.
    low, high, best = 1e-6, 1.0, None
    for _ in range(9):
        margin = (low * high) ** 0.5
        run = take.run(partial(decimate, margin))
        low, high, best = (margin, high, run) if run.error <= tolerance else (low, margin, best)
    show("Blender Decimate", best or run)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="measure these files, not generated takes")
    parser.add_argument("--to", type=str.upper, choices=modes.MODES, default=modes.QUATERNION)
    parser.add_argument("--only", default="", help="only takes with this in their name")
    parser.add_argument("--reduce", type=float, metavar="DEG", help="compare with Decimate instead")
    parser.add_argument("--repeat", type=int, default=5)
    args = parser.parse_args()
    if bpy.app.version < (5, 3):
        parser.error("Blender has a converter to compare with from 5.3 on")
    respin.register()
    print(f"Blender {bpy.app.version_string}; time, peak memory, worst error, keys, time ratio")

    def measure(name: str, path: Path, mode: str, with_blender: bool) -> Take:
        take = Take(name, path, args.repeat)
        if args.reduce:
            compare_reducing(take, args.reduce)
        else:
            compare(take, mode, with_blender)
        return take

    if args.folder:
        for path in sorted(args.folder.glob("*.blend")):
            if args.only in path.stem:
                measure(path.stem, path.resolve(), args.to, True)
    else:
        with tempfile.TemporaryDirectory() as folder:
            done = {
                name: measure(name, takes.save(build, Path(folder, f"{i}.blend")), mode, wait)
                for i, (name, (build, mode, wait)) in enumerate(takes.TAKES.items())
                if args.only in name
            }
            for small, large in takes.TENFOLD:
                if small in done and large in done:
                    compare_sizes(done[small], done[large])
    sys.stdout.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
