"""Draws a job's properties, for its panel and for its operator's redo panel alike."""

from dataclasses import dataclass

import bpy
from bpy.types import OperatorProperties, PropertyGroup, UILayout

from ....core.options import Job
from .. import properties, settings
from ..properties import Keywords, Setting
from . import text

LONG_LABEL = 15  # letters; a tick box with more needs the whole width
LABEL_SHARE = 0.4  # of a row, as Blender splits it
KEEP_ACROSS = "Keep holds on to the uneven speed, which takes keys. Constant makes one clean turn"
_UNITS = {"DEG": " °", "HZ": " Hz", "FRAMES": " Frames"}


def column(layout: UILayout) -> UILayout:
    layout = layout.column()
    layout.use_property_split, layout.use_property_decorate = True, False
    return layout


def overlay_switches(layout: UILayout, panel: PropertyGroup) -> None:
    switches = layout.column(heading="Draw")
    for name in ("show_bands", "show_arc", "show_ghost"):
        switches.prop(panel, name)


def action_name(job: Job, values: Keywords) -> str:
    """What the job's button will do with these settings, in a word or two."""
    if job.name == "convert" and values["mode"] == properties.KEEP:
        return "Reduce"
    if values.get("relax"):
        return "Relax"
    return "Fix Flips" if job.name == "fix" else str(values.get("method", job.name)).title()


@dataclass
class Form:
    """A choice that cannot go with the others is greyed out, or hidden if it leaves no choice."""

    job: Job
    holder: PropertyGroup | OperatorProperties  # has the properties
    values: Keywords

    def names(self, part: str) -> list[str]:
        """Those of the "main" or the "more" options that matter with the present values."""
        declared = properties.settings_of(self.job).items()
        return [
            name for name, each in declared if each.option.panel == part and self._matters(name)
        ]

    def draw(self, layout: UILayout, names: list[str]) -> None:
        declared = {name: properties.settings_of(self.job)[name] for name in names}
        is_wide = any(len(setting.option.label) > LONG_LABEL for setting in declared.values())
        for name, setting in declared.items():
            row = layout.row()
            row.use_property_split = not (is_wide and setting.kind is bool)
            self._draw_one(row, name, setting)
            if remark := self._remark(name, setting):
                text.paragraph(bpy.context, layout, remark, "INFO")

    def is_changed(self, name: str) -> bool:
        as_option = properties.settings_of(self.job)[name].as_option
        return as_option(self.values[name]) != as_option(settings.panel_default(self.job, name))

    def describe(self, name: str) -> str:
        """Such as "Keys: Every Frame"."""
        setting, value = properties.settings_of(self.job)[name], self.values[name]
        if setting.kind is bool:
            return setting.option.label + ("" if value else " off")
        shown = next((c.label for c in setting.choices if c.value == value), None)
        return f"{setting.option.label}: {shown or setting.as_option(value)}"

    def _matters(self, name: str) -> bool:
        if not hasattr(self.holder, name):
            return False
        if name in ("frame_start", "frame_end"):
            return self.values["span"] == "RANGE"
        if name == "across":
            return self.values[name] or properties.has_ends(self.values)
        if self.job.name == "convert" and name in ("keys", "reduce"):
            is_same_mode = self.values["mode"] == properties.KEEP
            return not (is_same_mode or (name == "keys" and self.values["reduce"]))
        return name != "location_scale" or self.values["reduce"]

    def _refuses(self, name: str, value: object) -> bool:
        was_fine = not properties.objection(self.job, self.values)
        return was_fine and bool(properties.objection(self.job, self.values | {name: value}))

    def _refused(self, name: str, setting: Setting) -> list[str]:
        choices = setting.choices if name != "span" else ()
        return [choice.value for choice in choices if self._refuses(name, choice.value)]

    def _remark(self, name: str, setting: Setting) -> str | None:
        """Why a choice is grey, or what it does that one would not expect."""
        if refused := self._refused(name, setting):
            return properties.objection(self.job, self.values | {name: refused[0]})
        if name == "across" and self.values[name] and self.values["ease"] == "KEEP":
            return KEEP_ACROSS
        return None

    def _draw_buttons(self, layout: UILayout, name: str, setting: Setting) -> None:
        """A menu cannot grey out an item, but buttons can."""
        split, refused = layout.split(factor=LABEL_SHARE), self._refused(name, setting)
        split.use_property_split = False
        heading = split.row()
        heading.alignment = "RIGHT"
        heading.label(text=setting.option.label)
        buttons = split.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for choice in setting.choices:
            cell = buttons.row(align=True)
            cell.enabled = choice.value not in refused
            cell.prop_enum(self.holder, name, choice.value)

    def _draw_one(self, layout: UILayout, name: str, setting: Setting) -> None:
        if self._refused(name, setting):
            self._draw_buttons(layout, name, setting)
            return
        label = setting.option.label + _UNITS.get(setting.option.unit or "", "")
        row = layout.row()
        if setting.kind is bool:
            row.enabled = self.values[name] or not self._refuses(name, True)
        elif setting.kind is not str and setting.option.unit in ("HZ", "FRAMES"):
            row.active = bool(self.values[name])  # 0 is off
        if setting.optional and setting.kind is str and not setting.choices:
            row.prop(self.holder, name, text=label, placeholder="Automatic")
        else:
            row.prop(self.holder, name, text=label)
