"""Times work on freshly loaded files, in turns, and judges what it did by Blender's playback."""

import ctypes
import gc
import re
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import NamedTuple

import bpy
import numpy as np

from respin.addon.scene import read, rotators
from respin.addon.scene.bindings import ActionIndex
from respin.addon.scene.read import TrackSource
from respin.core.arrays import Poses, Times
from respin.core.rotation import modes, quaternion

Clock = Callable[[], float]
SLOW = 10  # seconds; a run this long is not repeated


class Contestant(NamedTuple):
    work: Callable[[], object]  # one that times itself returns its seconds
    judged: bool = True  # whether it leaves curves whose error and keys mean something


@dataclass
class Result:
    seconds: list[float]  # one for each turn
    megabytes: list[float]
    error: float = 0.0  # degrees
    keys: int = 0

    def times(self, other: "Result") -> float:
        """How many times as long this took: the median of the ratios within each turn."""
        return median(own / its for own, its in zip(self.seconds, other.seconds, strict=False))


class Take:
    """A file, and the motion that it holds."""

    def __init__(self, name: str, path: Path, repeat: int, clock: Clock) -> None:
        self.name, self.path, self.repeat, self.clock = name, path, repeat, clock
        self._load()
        self._truth: dict[Hashable, tuple[Times, Poses]] = {}
        self.keys = 0
        for track, source in sources():
            times = _key_times(source)
            frames = np.arange(np.floor(times[0]), times[-1] + 1)
            self._truth[track] = frames, _played(source, frames)
            self.keys += len(times)

    def _load(self) -> None:
        bpy.ops.wm.open_mainfile(filepath=str(self.path), use_scripts=False)

    def run(self, contestant: Contestant, earlier: Result | None = None) -> Result:
        """One run. The first is judged, and a later one is added to its result."""
        self._load()
        result = earlier or Result([], [])
        base, start = _reset_peak(), self.clock()
        own_time = contestant.work()
        result.seconds.append(own_time if isinstance(own_time, float) else self.clock() - start)
        result.megabytes.append(_memory("VmHWM") - base)
        for track, source in sources() if contestant.judged and not earlier else ():
            if track in self._truth:
                frames, poses = self._truth[track]
                missed = quaternion.unit_distance(poses, _played(source, frames)).max()
                result.error = max(result.error, np.degrees(missed))
                result.keys += len(_key_times(source))
        return result

    def race(self, contestants: Mapping[str, Contestant]) -> dict[str, Result]:
        """They take turns, so that a busy spell slows them all."""
        results = {label: self.run(contestant) for label, contestant in contestants.items()}
        for _ in range(self.repeat - 1):
            for label, contestant in contestants.items():
                if results[label].seconds[0] < SLOW:
                    self.run(contestant, results[label])
        return results


def sources() -> Iterator[tuple[Hashable, TrackSource]]:
    """Every rotation track of the open file, with a name that is the same after loading again."""
    actions = ActionIndex()
    for rotator in rotators.in_file():
        for source in read.sources(actions, rotator):
            if source.fcurves:
                yield (rotator.key, source.clip.action.name, source.clip.slot, source.delta), source


def _played(source: TrackSource, frames: Times) -> Poses:
    """Poses by FCurve.evaluate, so that Respin's own evaluator is not the judge."""
    channels, stored = source.channels[source.mode], source.rotator.stored(source.mode)
    columns = [
        read.evaluator(channels[i])(frames) if i in channels else np.full(len(frames), value)
        for i, value in enumerate(stored)
    ]
    return modes.as_quaternion(np.column_stack(columns), source.mode)


def _key_times(source: TrackSource) -> Times:
    times = [read.columns(c.keyframe_points, ["co"])["co"][:, 0] for c in source.fcurves]
    return np.unique(np.concatenate(times).round(3))


def _memory(field: str) -> float:
    status = Path("/proc/self/status")
    found = re.search(rf"{field}:\s+(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) / 1024 if found else float("nan")


def _reset_peak() -> float:
    """Give back what is free, start this process's peak anew, and return the megabytes in use."""
    gc.collect()
    if sys.platform == "linux":
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
    return _memory("VmRSS")
