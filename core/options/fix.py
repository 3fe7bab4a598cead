"""The options of Fix."""

from dataclasses import dataclass

from ..rotation.modes import Mode
from .common import ORDER_CHOICES, Frames, WritingOptions, check_frames, frames_option
from .declaration import option


@dataclass(frozen=True, kw_only=True)
class FixOptions(WritingOptions):
    shortest: bool = option(
        False,
        "Shortest Way",
        "Take the shortest way between all keys, also where a spin may be meant",
    )
    mismatch: bool = option(
        False,
        "Convert Wrong-Mode Keys",
        "Convert keys that were made for another rotation mode, so that they play again",
    )
    idle_order: Mode = option(
        "XYZ",
        "Keyed As",
        "The order that wrong-mode Euler keys were made in; Blender does not store it",
        choices=ORDER_CHOICES,
    )
    action: str | None = option(
        None,
        "Action",
        "Only the flips in the action of this name, and in its blends",
        flag=False,
        panel=False,
    )
    frames: Frames | None = frames_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        check_frames(self.frames)
