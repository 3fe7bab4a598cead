"""Draws a job's properties, for its panel and for its operator's redo panel alike."""

from bpy.types import UILayout

from ...core.options import Job
from . import properties
from .properties import Keywords

UNITS = {"DEG": " °", "HZ": " Hz"}


def column(layout: UILayout) -> UILayout:
    layout = layout.column()
    layout.use_property_split, layout.use_property_decorate = True, False
    return layout


def draw(layout: UILayout, job: Job, holder: object, values: Keywords, part: str) -> None:
    for name, setting in properties.settings_of(job).items():
        if setting.option.panel == part and hasattr(holder, name):
            if name.startswith("frame_") and values["span"] != "RANGE":
                continue
            text = setting.option.label + UNITS.get(setting.option.unit or "", "")
            layout.prop(holder, name, text=text)
