"""One F-curve as data. Column names and enum numbers are Blender's own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask, Times

CONSTANT, LINEAR, BEZIER = 0, 1, 2  # interpolation; higher numbers are easing equations
FREE, AUTO, VECTOR, ALIGNED, AUTO_CLAMPED = range(5)  # handle types
KEYFRAME, GENERATED = 0, 5  # key types
OFFSET = "REPEAT_OFFSET"  # the Cycles mode in which each repeat starts where the last one ended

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
HANDLE_TYPES = ("handle_left_type", "handle_right_type")
POINTS = ("co", *HANDLES)
SELECTION = ("select_control_point", "select_left_handle", "select_right_handle")

# Two more columns are Respin's own. They travel with the keys from the reader, through any job,
# to the writer, which keeps them in the action's record and not on the F-curve.
REMEMBERED: Keys = {
    "roles": np.array(0, np.uint8),  # a sum of the flags below
    "slerp": np.array(0, np.uint32),  # how the span after the key is slerped; 0 if it is not
}
COLUMNS = DEFAULTS | REMEMBERED
THEIR_LEFT, THEIR_RIGHT = THEIR_HANDLES = 1, 2  # the animator set this handle
STRAIGHT = 4  # the span after this key was Linear until it was fitted
SPARE = 8  # an added key that Refit brought in, and that the next Refit may do without
PARKED = 16  # an added key that is off the curve while its span is covered
COVERED = 32  # the animator has laid another interpolation over the fitted span after this key


def column(keys: Keys, name: str) -> Array:
    """One column, or its default for every key. It may be the very array that `keys` holds."""
    if name in keys:
        return keys[name]
    if name in HANDLES:
        return keys["co"]
    return np.full(len(keys["co"]), COLUMNS[name])


def complete(keys: Keys) -> Keys:
    """A copy with every column."""
    return {name: column(keys, name).copy() for name in COLUMNS}


def times(keys: Keys) -> Times:
    return keys["co"][:, 0].astype(np.float64)


def values(keys: Keys) -> Array:
    return keys["co"][:, 1].astype(np.float64)


def sides(keys: Keys, names: tuple[str, str]) -> Array:
    """A left and a right column side by side, so that the second axis is the side."""
    return np.array([column(keys, name) for name in names]).swapaxes(0, 1)


def handle_offsets(keys: Keys) -> Array:
    """(K, 2, 2): for each key and side, the frames and the value from the key to its handle."""
    return sides(keys, HANDLES).astype(np.float64) - keys["co"][:, None]


def take(keys: Keys, index: Array | slice) -> Keys:
    return {name: rows[index] for name, rows in keys.items()}


def merged(parts: Sequence[Keys]) -> Keys:
    """The keys of all the parts, in order of time."""
    keys = {name: np.concatenate([column(part, name) for part in parts]) for name in COLUMNS}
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


def mark_added(keys: Keys, index: Array | slice, mark: np.float32) -> None:
    keys["type"][index], keys["back"][index] = GENERATED, mark


def unmark(keys: Keys, index: Array) -> None:
    """Make these added keys ordinary ones."""
    for name in ("type", "back", "amplitude", "period"):
        keys[name][index] = DEFAULTS[name]


def has_role(keys: Keys, role: int) -> Mask:
    return np.asarray(column(keys, "roles") & role > 0)


def set_role(keys: Keys, index: Array, role: int, on: bool = True) -> None:
    keys["roles"][index] = keys["roles"][index] & (255 - role) | (role if on else 0)


def is_automatic(handle_type: Array) -> Mask:
    """Whether Blender places the handle itself."""
    return (handle_type != FREE) & (handle_type != ALIGNED)


def their_handles(keys: Keys) -> Mask:
    """(K, 2): the handles that the animator has set, by their place or by their type."""
    return np.asarray(column(keys, "roles")[:, None] & np.array(THEIR_HANDLES, np.uint8) > 0)


def fitted_handles(keys: Keys) -> Mask:
    """(K, 2): the handles that neither Blender nor the animator has placed."""
    return ~is_automatic(sides(keys, HANDLE_TYPES)) & ~their_handles(keys)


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
    # Read for Refit: the keys as Respin last wrote them, if the action remembers that.
    recorded: Keys | None = None
    parked: Keys | None = None  # planned by Refit: added keys to remember, but not to write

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
