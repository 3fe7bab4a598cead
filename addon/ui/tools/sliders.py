"""The sliders: which option of which job each one sets, and over what range."""

from dataclasses import dataclass
from math import log

from bpy.types import Context

from ....core.options import JOBS, Options
from .. import properties, settings


@dataclass(frozen=True)
class Slider:
    name: str
    label: str
    help: str
    job: str
    option: str  # the one that the mouse sets
    ends: tuple[float, float]  # its values for the least effect and for the most
    start: float
    unit: str
    fixed: dict[str, object]  # other settings come from the job's panel

    def value_at(self, share: float) -> float:
        """Equal moves multiply the value, unless it starts from 0."""
        least, most = self.ends
        return float(f"{least * (most / least) ** share if least else most * share:.3g}")

    def share_of(self, value: float) -> float:
        least, most = self.ends
        share = log(value / least) / log(most / least) if least else value / most
        return min(max(share, 0.0), 1.0)

    def options(self, context: Context, value: float, **changes: object) -> Options:
        job = JOBS[self.job]
        values = settings.panel_values(context, job) | self.fixed | {self.option: value} | changes
        if values["span"] == "ALL":  # a slider must not change what cannot be seen
            values["span"] = "ACTION"
        return properties.options_from(job, values)


_NO_STAGE: dict[str, object] = {"spikes": False, "smooth": 0.0, "loop": 0, "reduce": False}
SLIDERS: tuple[Slider, ...] = (
    Slider(
        "smooth",
        "Smooth",
        "Drag to smooth the selected bones in the active action",
        "clean",
        "smooth",
        (12.0, 0.5),
        6.0,
        " Hz",
        _NO_STAGE,
    ),
    Slider(
        "reduce",
        "Reduce",
        "Drag to thin out the keys of the selected bones in the active action",
        "clean",
        "tolerance",
        (0.02, 10.0),
        0.5,
        "°",
        _NO_STAGE | {"reduce": True},
    ),
    Slider(
        "slerp",
        "Blend to Slerp",
        "Drag to blend the selected bones from their present motion towards slerp",
        "slerp",
        "amount",
        (0.0, 1.0),
        0.5,
        "",
        {},
    ),
)
