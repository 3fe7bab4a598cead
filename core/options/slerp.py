"""The options of Slerp."""

from dataclasses import dataclass
from typing import Literal

from . import common
from .common import FitOptions, Frames
from .declaration import Choice, option


@dataclass(frozen=True, kw_only=True)
class SlerpOptions(FitOptions):
    method: Literal["SLERP", "SQUAD"] = option(
        "SLERP",
        "Method",
        "The path between keys",
        choices=(
            Choice("SLERP", "Slerp", "Turn about one axis from each key to the next"),
            Choice("SQUAD", "Squad", "Curve through the keys with no sudden change of speed"),
        ),
        panel="main",
    )
    ease: Literal["CONSTANT", "IN", "OUT", "IN_OUT", "KEEP"] = option(
        "CONSTANT",
        "Timing",
        "The speed within each segment",
        choices=(
            Choice("CONSTANT", "Constant", "No easing"),
            Choice("IN", "Ease In", "Start from rest"),
            Choice("OUT", "Ease Out", "Come to rest"),
            Choice("IN_OUT", "Ease Both", "Start from rest and come to rest"),
            Choice("KEEP", "Keep", "Keep the timing and only straighten the path (slerp only)"),
        ),
        panel="main",
    )
    across: bool = option(
        False,
        "Across Keys",
        "Make one turn from the first chosen key to the last, in place of all the keys between",
        panel="main",
    )
    amount: float = option(
        1.0,
        "Amount",
        "How far to blend from the present motion (0) towards the slerp (1)",
        limits=(0, 1),
    )
    arc: Literal["SHORTEST", "LONG"] = option(
        "SHORTEST",
        "Arc",
        "Which way round to turn",
        choices=(
            Choice("SHORTEST", "Shortest", "At most half a turn"),
            Choice("LONG", "Long", "The other way round"),
        ),
    )
    turns: int = option(
        0, "Extra Turns", "Whole turns to add to each segment", limits=(0, 100), unit="N"
    )
    stepped: bool = option(False, "Stepped Too", "Also change segments with constant interpolation")
    active_action: bool = common.active_action_option()
    selected_keys: bool = common.selected_keys_option()
    frames: Frames | None = common.frames_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        common.check_frames(self.frames)
        if self.across and not (self.selected_keys or self.frames):
            raise ValueError("to slerp across keys, choose its ends: select them, or give frames")
        if self.method == "SQUAD" and self.ease == "KEEP":
            raise ValueError("squad sets the speed at each key, so it cannot keep the timing")
