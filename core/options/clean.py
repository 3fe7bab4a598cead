"""The options of Clean."""

from dataclasses import dataclass

from . import common
from .common import FitOptions, Frames
from .declaration import option


@dataclass(frozen=True, kw_only=True)
class CleanOptions(FitOptions):
    spikes: bool = option(
        False, "Spikes", "Bridge poses that are thrown off for up to three frames", panel="main"
    )
    smooth: float | None = option(
        None,
        "Smooth",
        "Remove jitter that is faster than this many times a second",
        limits=(0.01, 1000.0),
        unit="HZ",
        panel="main",
    )
    loop: int = option(
        0,
        "Loop",
        "Close the gap between the last frame and the first, over this many frames",
        limits=(0, 500_000),
        unit="FRAMES",
        panel="main",
    )
    reduce: bool = option(
        False, "Reduce", "Keep only the keys that the tolerance and the distance need", panel="main"
    )
    location_scale: bool = option(
        False, "Location and Scale", "Reduce location and scale keys too, within the same distance"
    )
    action: str | None = option(
        None, "Action", "Only in the action of this name", flag=False, panel=False
    )
    active_action: bool = common.active_action_option()
    selected_keys: bool = common.selected_keys_option()
    frames: Frames | None = common.frames_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        common.check_frames(self.frames)
        if isinstance(self.smooth, bool):
            raise ValueError("smooth takes a cut-off in Hz, such as 6")
        if isinstance(self.loop, bool) or self.loop != int(self.loop):
            raise ValueError(f"the loop takes a whole number of frames, not {self.loop}")
        if not (self.spikes or self.smooth or self.loop or self.reduce):
            raise ValueError("choose a stage to clean with: spikes, smooth, loop or reduce")
