"""The options of Check."""

from dataclasses import dataclass

from .common import gimbal_margin_option
from .declaration import Options


@dataclass(frozen=True, kw_only=True)
class CheckOptions(Options):
    gimbal_margin: float = gimbal_margin_option()
