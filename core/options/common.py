"""The options that several jobs share. Angles are in degrees here, because people type them."""

from dataclasses import dataclass
from math import isfinite, radians
from typing import Literal, NamedTuple

from ..rotation import euler
from .declaration import Choice, Options, option

Frames = tuple[float, float]

SCENE_TURN = 2.5  # how far anything in the scene may turn, in tolerances
SHARE_PER_DEGREE = 0.01  # how far it may move by default: this much of its rig per degree
ORDER_CHOICES = tuple(
    Choice(o, f"{o} Euler", f"Turn about {o[0]}, then {o[1]}, then {o[2]}") for o in euler.ORDERS
)


def gimbal_margin_option() -> float:
    help = "How many degrees from ±90° the middle axis counts as gimbal lock"
    return option(10.0, "Lock Margin", help, limits=(0.1, 45.0), unit="DEG")


def frames_option() -> Frames | None:
    return option(None, "Frames", "Only between these frames of each action", panel=False)


def active_action_option() -> bool:
    help = "Only the action that each object has open for editing"
    return option(False, "Active Action", help, flag=False, panel=False)


def selected_keys_option() -> bool:
    return option(False, "Selected Keys", "Only where keys are selected", flag=False, panel=False)


def check_frames(frames: Frames | None) -> None:
    if frames is not None and not frames[0] <= frames[1]:
        raise ValueError(f"the frame range {frames[0]:g} to {frames[1]:g} runs backwards")


class Distance(NamedTuple):
    """A length in scene units, or as a share of the rig's size."""

    amount: float
    is_share: bool

    @classmethod
    def parse(cls, given: float | str) -> "Distance":
        """From a number, or from text such as "0.002" or "0.1%"."""
        text = str(given).strip()
        try:
            amount = float(text.removesuffix("%"))
        except ValueError:
            amount = 0.0
        if not (isfinite(amount) and amount > 0):
            raise ValueError(
                f"the distance must be above 0, such as 0.002 (scene units) or 0.1% (of the rig), "
                f"not {given!r}"
            )
        return cls(amount / 100, True) if text.endswith("%") else cls(amount, False)

    def in_units(self, rig_size: float) -> float:
        return self.amount * rig_size if self.is_share else self.amount


class SceneLimits(NamedTuple):
    """How far any object or deform bone may turn (radians) and move."""

    turn: float
    distance: Distance

    @classmethod
    def of(cls, tolerance: float, distance: float | str | None = None) -> "SceneLimits":
        usual = Distance(SHARE_PER_DEGREE * tolerance, True)
        turn = radians(SCENE_TURN * tolerance)
        return cls(turn, usual if distance is None else Distance.parse(distance))


@dataclass(frozen=True, kw_only=True)
class WritingOptions(Options):
    """For every job that changes the file."""

    verify: Literal["SCENE", "CURVES"] = option(
        "SCENE",
        "Verify",
        "How the result is proven",
        choices=(
            Choice("SCENE", "Scene", "Play the scene before and after, and compare what it shows"),
            Choice("CURVES", "Curves", "Compare each bone's own curves only, which is faster"),
        ),
    )

    @property
    def scene_limits(self) -> SceneLimits:
        return SceneLimits.of(0.1)


@dataclass(frozen=True, kw_only=True)
class FitOptions(WritingOptions):
    """For every job that fits keys."""

    # Below 0.001° the float32 that Blender stores keys in would decide the result.
    tolerance: float = option(
        0.1,
        "Tolerance",
        "The largest angle, in degrees, by which a bone's own rotation may differ on any frame",
        limits=(0.001, 45.0),
        unit="DEG",
        panel="main",
    )
    distance: float | str | None = option(
        None,
        "Distance",
        "How far anything in the scene may move: in scene units (0.002), or as a share of its "
        "rig (0.1%). If not given, 1% for each degree of tolerance",
        unit="LENGTH",
    )
    subframes: bool = option(
        False,
        "Subframes",
        "Hold the tolerance on quarter frames too, for motion blur and slow motion. Keys may be "
        "added between frames",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.distance is not None:
            Distance.parse(self.distance)

    @property
    def tolerance_radians(self) -> float:
        return radians(self.tolerance)

    @property
    def scene_limits(self) -> SceneLimits:
        return SceneLimits.of(self.tolerance, self.distance)
