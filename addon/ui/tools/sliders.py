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

    def other_stages(self, context: Context) -> list[str]:
        """The names of those that are ticked in the Clean tab."""
        values = settings.panel_values(context, JOBS["clean"])
        return [stage.title() for stage in _STAGES if values[stage] and stage != self.name]

    def options(self, context: Context, value: float, with_ticked: bool, **more: object) -> Options:
        job = JOBS[self.job]
        values = settings.panel_values(context, job)
        if self.job == "clean" and not with_ticked:
            values |= _NO_STAGE
        values |= self.fixed | {self.option: value} | more
        if values["span"] == "ALL":  # a slider must not change what cannot be seen
            values["span"] = "ACTION"
        return properties.options_from(job, values)


_STAGES = ("spikes", "smooth", "loop", "reduce")
_NO_STAGE = {"spikes": False, "smooth": 0.0, "loop": 0, **settings.WITHOUT_REDUCE}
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
        {},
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
        {"reduce": True},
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
