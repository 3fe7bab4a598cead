"""The options of Refit."""

from dataclasses import dataclass

from . import common
from .common import FitOptions, Frames
from .declaration import option


@dataclass(frozen=True, kw_only=True)
class RefitOptions(FitOptions):
    relax: bool = option(
        False, "Relax", "Remove the added keys, and give the fitted handles back to Blender"
    )
    active_action: bool = common.active_action_option()
    selected_keys: bool = common.selected_keys_option()
    frames: Frames | None = common.frames_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        common.check_frames(self.frames)
