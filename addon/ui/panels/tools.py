"""The Tools section: one tab for each job that changes keys."""

from bpy.types import Context, UILayout

from ....core.options import JOBS, Job
from .. import properties, settings
from ..properties import Keywords
from ..tools import scope
from . import forms, text

BUTTON_PADDING = 13


# Clean's stages: the tick box, the value beside it with its caption, and the slider for that.
STAGES = (
    ("spikes", None, "", None),
    ("use_smooth", "smooth", "Above Hz", "smooth"),
    ("use_loop", "loop", "Over Frames", None),
    ("reduce", "tolerance", "Tolerance °", "reduce"),
)
SLIDER_ICON = "ARROW_LEFTRIGHT"


def draw(context: Context, layout: UILayout) -> None:
    panel = settings.of(context)
    _tabs(context, layout)
    job = JOBS[panel.tool]
    values = settings.panel_values(context, job)
    form = forms.Form(job, settings.of_job(context, job), values)
    in_sight, folded = _split(form)
    if job.name == "clean":
        in_stages = {name for stage in STAGES for name in stage[:2]}
        form.draw(forms.column(layout), [name for name in in_sight if name not in in_stages])
        _stages(layout, form)
    else:
        form.draw(forms.column(layout), in_sight)
    _buttons(context, layout, job, values)
    if job.name == "refit":
        layout.prop(panel, "follow_edits")
    if panel.show_options:
        form.draw(forms.column(layout.box()), folded)
    elif changed := [name for name in folded if form.is_changed(name)]:
        # What is remembered from another day must not act unseen.
        text.paragraph(context, layout, ", ".join(map(form.describe, changed)), "PREFERENCES")


def _split(form: forms.Form) -> tuple[list[str], list[str]]:
    """The options in sight, and those behind the gear. Relax has a button of its own."""
    seldom = () if form.job.name in ("convert", "clean") else ("tolerance",)
    in_sight = [name for name in form.names("main") if name not in (*seldom, "relax")]
    others = (name for name in (*form.names("main"), *form.names("more")) if name != "relax")
    return in_sight, [name for name in others if name not in in_sight]


def _stages(layout: UILayout, form: forms.Form) -> None:
    column = layout.column()
    for switch, value, caption, slider in STAGES:
        row = column.split(factor=0.33)
        row.prop(form.holder, switch)
        if value is None:
            continue
        right = row.row(align=True)
        field = right.row(align=True)
        field.active = getattr(form.holder, switch)
        field.prop(form.holder, value, text=caption)
        if slider:
            text.button(right, f"drag_{slider}", "", SLIDER_ICON, with_ticked=True)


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
    objection = objection or (None if subject else scope.why_empty(context, panel.scope))
    name = forms.action_name(job, values)
    full = f"{name} in {subject}" if job.name == "fix" else f"{name} {subject}"
    has_second = job.name in ("refit", "slerp")
    spare = (text.room(context) - text.ICON) * (0.65 if has_second else 1) - BUTTON_PADDING
    line = layout.row(align=True)
    line.scale_y = 1.2
    row = line.split(factor=0.65, align=True) if has_second else line.row(align=True)
    row.enabled = not objection
    caption = full if subject and text.width(context, full) <= spare else name
    text.button(row, job.name, caption, from_panel=True)
    if job.name == "refit":
        text.button(row, "refit", "Relax", from_panel=True, relax=True)
    elif job.name == "slerp":
        text.button(row, "drag_slerp", "Blend", SLIDER_ICON)
    line.prop(panel, "show_options", text="", icon="PREFERENCES")
    if objection:
        text.paragraph(context, layout, objection, "INFO")
