"""What a job is asked to do. Angles are in degrees here, because people type them."""

from dataclasses import dataclass
from math import radians

from .rotation import euler, modes

BEST = "BEST"
KEYS = ("FIT", "ORIGINAL", "EVERY_FRAME")
METHODS = ("SLERP", "SQUAD")
EASES = ("CONSTANT", "IN", "OUT", "IN_OUT", "KEEP")
ARCS = ("SHORTEST", "LONG")
# Below 0.001° the float32 that Blender stores keys in would decide the result.
TOLERANCE_RANGE = (0.001, 45.0)
MARGIN_RANGE = (0.1, 45.0)
MAX_TURNS = 100


def _one_of(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def _between(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise ValueError(f"{name} must be between {low:g} and {high:g}, not {value:g}")


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    tolerance: float = 0.1
    subframes: bool = False

    def __post_init__(self) -> None:
        _between("the tolerance", self.tolerance, *TOLERANCE_RANGE)

    @property
    def tolerance_radians(self) -> float:
        return radians(self.tolerance)


@dataclass(frozen=True, kw_only=True)
class ConvertOptions(FitOptions):
    """`mode` None keeps each bone's mode, which only makes sense with `reduce`."""

    mode: str | None = None
    keys: str = "FIT"
    reduce: bool = False
    force: bool = False
    gimbal_margin: float = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mode is not None:
            _one_of("the mode", self.mode, (*modes.MODES, BEST))
        elif not self.reduce:
            raise ValueError("give a mode to convert to, or ask to reduce keys")
        _one_of("keys", self.keys, KEYS)
        _between("the gimbal margin", self.gimbal_margin, *MARGIN_RANGE)
        if self.reduce and self.keys != "FIT":
            raise ValueError("reducing chooses the keys itself, so keys must be 'fit'")


@dataclass(frozen=True, kw_only=True)
class CheckOptions:
    gimbal_margin: float = 10.0

    def __post_init__(self) -> None:
        _between("the gimbal margin", self.gimbal_margin, *MARGIN_RANGE)


@dataclass(frozen=True, kw_only=True)
class FixOptions:
    """`idle_order` is the order that idle Euler curves were keyed in: Blender does not store it.

    `action` and `frames` narrow the repairs to the action of that name, and to those frames.
    """

    shortest: bool = False
    mismatch: bool = False
    idle_order: str = "XYZ"
    action: str | None = None
    frames: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        _one_of("the idle order", self.idle_order, euler.ORDERS)
        _check_frames(self.frames)


@dataclass(frozen=True, kw_only=True)
class SlerpOptions(FitOptions):
    """`active_action` leaves out all but the action that each object has open for editing."""

    method: str = "SLERP"
    ease: str = "CONSTANT"
    arc: str = "SHORTEST"
    turns: int = 0
    stepped: bool = False
    active_action: bool = False
    selected_keys: bool = False
    frames: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _one_of("the method", self.method, METHODS)
        _one_of("the timing", self.ease, EASES)
        _one_of("the arc", self.arc, ARCS)
        _between("extra turns", self.turns, 0, MAX_TURNS)
        _check_frames(self.frames)
        if self.method == "SQUAD" and self.ease == "KEEP":
            raise ValueError("squad sets the speed at each key, so it cannot keep the timing")


def _check_frames(frames: tuple[float, float] | None) -> None:
    if frames is not None and not frames[0] <= frames[1]:
        raise ValueError(f"the frame range {frames[0]:g} to {frames[1]:g} runs backwards")
