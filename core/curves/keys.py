"""One F-curve as data. Column names and enum numbers are Blender's own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask

CONSTANT, LINEAR, BEZIER = 0, 1, 2  # interpolation; higher numbers are easing equations
FREE, AUTO, VECTOR, ALIGNED, AUTO_CLAMPED = range(5)  # handle types
KEYFRAME, GENERATED = 0, 5  # key types

SAME_TIME = 1e-4  # Blender plays a key's own value this many frames either side of it

# Other tools make "generated" keys too. Respin knows its own by their Back overshoot, a setting
# that does nothing until the key is given Back easing, and then is as good as the default.
ADDED_BY_CONVERT = np.float32(1.7016)
ADDED_BY_SLERP = np.float32(1.7017)

Keys = dict[str, Array]  # one row per key; a column that is absent has its default

DEFAULTS: Keys = {
    "co": np.zeros(2, np.float32),
    "interpolation": np.array(BEZIER, np.uint8),
    "type": np.array(KEYFRAME, np.uint8),
    "handle_left": np.zeros(2, np.float32),
    "handle_right": np.zeros(2, np.float32),
    "handle_left_type": np.array(AUTO_CLAMPED, np.uint8),
    "handle_right_type": np.array(AUTO_CLAMPED, np.uint8),
    "select_control_point": np.array(True),
    "select_left_handle": np.array(True),
    "select_right_handle": np.array(True),
    "easing": np.array(0, np.uint8),
    "back": np.array(1.70158, np.float32),
    "amplitude": np.array(0.8, np.float32),
    "period": np.array(4.1, np.float32),
}
HANDLES = ("handle_left", "handle_right")
POINTS = ("co", *HANDLES)


def column(keys: Keys, name: str) -> Array:
    if name in keys:
        return keys[name]
    if name in HANDLES:
        return keys["co"]
    return np.full(len(keys["co"]), DEFAULTS[name])


def complete(keys: Keys) -> Keys:
    """A copy with every column."""
    return {name: column(keys, name).copy() for name in DEFAULTS}


def take(keys: Keys, index: Array | slice) -> Keys:
    return {name: values[index] for name, values in keys.items()}


def merged(parts: Sequence[Keys]) -> Keys:
    """The keys of all the parts, in order of time."""
    keys = {name: np.concatenate([column(part, name) for part in parts]) for name in DEFAULTS}
    return take(keys, np.argsort(keys["co"][:, 0], kind="stable"))


def single_key(time: float, value: float) -> Keys:
    return {
        "co": np.array([[time, value]], np.float32),
        "interpolation": np.array([BEZIER], np.uint8),
    }


def respelled(keys: Keys, sign: Array | float, offset: Array | float) -> Keys:
    """The keys with `value * sign + offset` for each value; handles move with them."""
    result = dict(keys)
    for name in POINTS:
        if name in keys:
            result[name] = keys[name].copy()
            result[name][:, 1] = keys[name][:, 1].astype(np.float64) * sign + offset
    return result


def is_added(keys: Keys) -> Mask:
    """Which keys are Respin's. The reader unmarks those that the animator has touched."""
    marks = column(keys, "back")
    marked = (marks == ADDED_BY_CONVERT) | (marks == ADDED_BY_SLERP)
    return np.asarray(marked & (column(keys, "type") == GENERATED))


def is_automatic(handle_type: Array) -> Array:
    """Whether Blender places the handle itself."""
    return (handle_type != FREE) & (handle_type != ALIGNED)


class Cycles(NamedTuple):
    """A Cycles modifier. A count of 0 means for ever."""

    mode_before: str = "REPEAT"
    mode_after: str = "REPEAT"
    cycles_before: int = 0
    cycles_after: int = 0
    frames: tuple[float, float] | None = None  # only written: one that is read is an Effect

    def sides(self) -> tuple[tuple[int, str, int], ...]:
        """Direction in time, mode and count, before the keys and after them."""
        return (-1, self.mode_before, self.cycles_before), (1, self.mode_after, self.cycles_after)

    @property
    def for_ever(self) -> bool:
        return all(mode != "NONE" and not count for _, mode, count in self.sides())


class Effect(NamedTuple):
    """Anything but plain Cycles that alters a curve: only Blender can evaluate it."""

    name: str
    frames: tuple[float, float] | None = None  # None: at all times
    repeats: bool = False  # whether a loop can still be a loop with this on top
    additive: bool = False  # whether raising the keys raises the result by as much


@dataclass(slots=True, eq=False)
class Curve:
    keys: Keys
    linear_ends: bool = False  # linear extrapolation
    smoothing: bool = True  # automatic handles keep acceleration continuous
    cycles: Cycles | None = None
    effects: tuple[Effect, ...] = ()
    muted_modifiers: tuple[str, ...] = ()
    sampled: bool = False  # sampled points, which cannot be edited, stand in for keys
    play: Callable[[Array], Array] | None = None  # the truth, for what the keys do not tell

    @property
    def start(self) -> float:
        return self.keys["co"].item(0)

    @property
    def end(self) -> float:
        return self.keys["co"].item(-2)

    @property
    def is_plain(self) -> bool:
        """Whether the keys tell all, and the curve holds still outside them."""
        return not (self.linear_ends or self.cycles or self.effects)
