"""The Tools section: one tab for each job that changes keys."""

from bpy.types import Context, UILayout

from ....core.options import JOBS, Job
from .. import properties, settings
from ..properties import Keywords
from ..tools import scope, sliders
from . import forms, text

BUTTON_PADDING = 13


def draw(context: Context, layout: UILayout) -> None:
    panel = settings.of(context)
    _tabs(context, layout)
    job = JOBS[panel.tool]
    values = settings.panel_values(context, job)
    form = forms.Form(job, settings.of_job(context, job), values)
    # Refit has a button for relaxing, and the accuracy is seldom changed outside Convert and Clean.
    folded = () if job.name in ("convert", "clean") else ("tolerance",)
    form.draw(forms.column(layout), "main", without=("relax", *folded))
    _buttons(context, layout, job, values)
    if job.name == "refit":
        layout.prop(panel, "follow_edits")
    if own := [slider for slider in sliders.SLIDERS if slider.job == job.name]:
        row = layout.row(align=True)
        for slider in own:
            row.operator(f"respin.drag_{slider.name}", text=f"Drag: {slider.label}")
    if panel.show_options:
        body = forms.column(layout.box())
        form.draw(body, "main", without=tuple(values.keys() - set(folded)))
        form.draw(body, "more", without=("relax",))


def _tabs(context: Context, layout: UILayout) -> None:
    """Each as wide as its name; a menu where the sidebar is too narrow for that."""
    panel = settings.of(context)
    widths = {c.value: text.width(context, c.label) + BUTTON_PADDING for c in settings.TOOL.choices}
    if sum(widths.values()) > text.room(context) + 10:
        layout.prop(panel, "tool", text="")
        return
    row = layout.row(align=True)
    for name, width in widths.items():
        tab = row.row(align=True)
        tab.ui_units_x = width / 20
        tab.prop_enum(panel, "tool", name)


def _buttons(context: Context, layout: UILayout, job: Job, values: Keywords) -> None:
    panel = settings.of(context)
    subject = scope.describe(context, panel.scope)
    objection = scope.why_not_now(context) or properties.objection(job, values)
    objection = objection or (None if subject else scope.EMPTY[panel.scope])
    name = forms.action_name(job, values)
    full = f"{name} in {subject}" if job.name == "fix" else f"{name} {subject}"
    spare = (text.room(context) - text.ICON) * (0.65 if job.name == "refit" else 1) - BUTTON_PADDING
    line = layout.row(align=True)
    line.scale_y = 1.2
    row = line.split(factor=0.7, align=True) if job.name == "refit" else line.row(align=True)
    row.enabled = not objection
    caption = full if subject and text.width(context, full) <= spare else name
    text.button(row, job.name, caption, from_panel=True)
    if job.name == "refit":
        text.button(row, "refit", "Relax", from_panel=True, relax=True)
    line.prop(panel, "show_options", text="", icon="PREFERENCES")
    if objection:
        text.paragraph(context, layout, objection, "INFO")
