"""The Check section: what was found, the list, and what can be done about the chosen finding."""

from bpy.types import Context, UILayout

from ....core.options import JOBS
from ....core.report.results import Finding
from .. import settings, state
from ..findings import going, listing, remedies, showing, words
from ..state import results
from ..tools import scope
from . import forms, rows, text

MOST_ROWS, FEWER_ROWS = 7, 3
FILTER_FROM = 5  # findings


def draw(context: Context, layout: UILayout) -> None:
    panel = settings.of(context)
    subject = scope.describe(context, panel.scope)
    row = layout.row()
    row.scale_y, row.enabled = 1.2, subject is not None
    caption = text.shortened(context, f"Check {subject or ''}".strip(), text.room(context))
    text.button(row, "check", caption, from_panel=True)
    _status(context, layout)
    if results.check and results.check.findings:
        _list(context, layout)
    place = listing.chosen_place(context)
    if place is not None and (finding := listing.finding_at(place)):
        _chosen(context, layout, finding, place)
    if obj := showing.showing_object(context):
        action = showing.was_playing(obj)
        caption = f'Put Back "{action.name}"' if action else "Put Back What Was Playing"
        caption = text.shortened(context, caption, text.room(context) - 2 * text.ICON)
        text.button(layout, "put_back", caption, "LOOP_BACK")


def _status(context: Context, layout: UILayout) -> None:
    panel, report = settings.of(context), results.check
    if report is None:
        if scope.describe(context, panel.scope) is None:
            text.paragraph(context, layout, scope.why_empty(context, panel.scope), "INFO")
        elif results.checked:
            text.paragraph(context, layout, f"{results.active} has not been checked", "INFO")
        return
    icon = "ERROR" if report.problems else "CHECKMARK" if report.tracks else "INFO"
    status = layout.column()
    status.active = not results.stale
    text.paragraph(context, status, results.summary, "FILE_REFRESH" if results.stale else icon)


def _list(context: Context, layout: UILayout) -> None:
    panel, found = settings.of(context), results.check.findings if results.check else []
    block = layout.column(align=True)
    if len(found) >= FILTER_FROM or len(results.order) < len(found):
        row = block.row(align=True)
        row.prop(panel, "search", text="", icon="FILTER", placeholder="Bone, kind or action")
        row.prop(panel, "show_notes", text="", icon="INFO")
    if not results.order:
        text.paragraph(context, layout, f"The filter hides all {len(found):,}.")
        return
    shown = min(len(results.rows), FEWER_ROWS if results.last_is_news else MOST_ROWS)
    block.template_list(
        "RESPIN_UL_findings", "", panel, "findings", panel, "finding", rows=shown, maxrows=shown
    )
    row = block.row(align=True)
    text.button(row, "step_finding", "Previous", direction="PREVIOUS")
    text.button(row, "step_finding", "Next", direction="NEXT")
    text.button(row, "mend_all", "Mend Listed" if panel.search.strip() else "Mend All", timed=True)


def _chosen(context: Context, layout: UILayout, finding: Finding, place: int) -> None:
    box, room = layout.box().column(), text.room(context) - text.BOX
    # The bone's heading may have scrolled out of the list. A button says what advice would.
    name, message = words.subject(finding), finding.message
    if not message.startswith(name):
        message = f"{name}: {message}"
    if finding.advice and (finding.remedy in (None, "shortest") or remedies.needs_order(finding)):
        message += f" {finding.advice}."
    action = finding.action or ""
    if action not in message and text.width(context, action) > rows.name_room(context):
        message += f" ({action})"
    if remedies.needs_order(finding):
        forms.column(box).prop(settings.of_job(context, JOBS["fix"]), "idle_order")
    if finding.remedy:
        text.button(box, "remedy", remedies.button(context, finding)[0], index=place, timed=True)
    text.paragraph(context, box, message, within=room)
    obj = state.object_named(finding.object)
    if obj and not going.is_playing(obj, finding):
        box.operator("respin.show_action", text="Not Playing: Show Action", icon="ACTION")


def draw_display(context: Context, layout: UILayout) -> None:
    panel = settings.of(context)
    body = forms.column(layout)
    forms.overlay_switches(body, panel)
    form = forms.Form(JOBS["check"], panel, settings.panel_values(context, JOBS["check"]))
    form.draw(body, form.names("more"))
    markers = layout.column(align=True)
    markers.operator("respin.add_markers", icon="MARKER_HLT")
    markers.operator("respin.remove_markers", icon="X")
