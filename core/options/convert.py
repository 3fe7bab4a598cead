"""The options of Convert."""

from dataclasses import dataclass
from typing import Final, Literal

from ..rotation.modes import Mode
from .common import ORDER_CHOICES, FitOptions, gimbal_margin_option
from .declaration import Choice, option

BEST: Final = "BEST"


@dataclass(frozen=True, kw_only=True)
class ConvertOptions(FitOptions):
    """`mode` None keeps each bone's mode, which only makes sense with `reduce`."""

    mode: Mode | Literal["BEST"] | None = option(
        None,
        "To",
        "The rotation mode to convert to",
        choices=(
            Choice("QUATERNION", "Quaternion", "No gimbal lock, but the curves are hard to read"),
            *ORDER_CHOICES,
            Choice("AXIS_ANGLE", "Axis Angle", "One angle about an axis"),
            Choice(BEST, "Best Euler", "For each bone, the order furthest from gimbal lock"),
        ),
        unit="MODE",
        flag="--to",
        panel="main",
    )
    keys: Literal["FIT", "ORIGINAL", "EVERY_FRAME"] = option(
        "FIT",
        "Keys",
        "Where keys may be added",
        choices=(
            Choice("FIT", "Fit", "Keep your keys, and add more only where they are needed"),
            Choice("ORIGINAL", "Original", "Add no key, and report the error that remains"),
            Choice("EVERY_FRAME", "Every Frame", "Bake a key on every frame"),
        ),
    )
    reduce: bool = option(
        False,
        "Reduce Keys",
        "Also drop original keys, within the tolerance and the distance, to make a capture "
        "editable",
    )
    animated_only: bool = option(
        False, "Animated Only", "Leave bones and objects that have no rotation keys as they are"
    )
    # The command line gives --force to every job that writes, so it has no flag of its own.
    force: bool = option(
        False,
        "Force",
        "Convert what would be left alone, and report how much the motion changed",
        flag=False,
    )
    gimbal_margin: float = gimbal_margin_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mode is None and not self.reduce:
            raise ValueError("give a mode to convert to, or ask to reduce keys")
        if self.reduce and self.keys != "FIT":
            raise ValueError("reducing chooses the keys itself, so keys must be 'fit'")
