"""The Check section: what was found, the list, and what can be done about the chosen finding."""

from bpy.types import Context, UILayout, UIList

from ....core.options import JOBS
from ....core.report.results import Finding
from .. import settings, state
from ..findings import going, listing, remedies, showing, words
from ..state import Row, results
from ..tools import scope
from . import forms, text

MOST_ROWS, FEWER_ROWS = 6, 4
LIST_MARGINS = 52  # pixels of a row that its icon, its edges and the scroll bar take
INDENT = 8
FILTER_FROM = 5  # findings


def draw(context: Context, layout: UILayout) -> None:
    panel = settings.of(context)
    row = layout.split(factor=0.4, align=True)
    row.scale_y = 1.2
    row.prop(panel, "scope", text="")
    button = row.row(align=True)
    button.enabled = scope.describe(context, panel.scope) is not None
    text.button(button, "check", "Check", from_panel=True)
    _status(context, layout)
    if results.check and results.check.findings:
        _list(context, layout)
    if obj := showing.showing_object(context):
        action = showing.was_playing(obj)
        layout.operator("respin.put_back", icon="LOOP_BACK")
        before = f'"{action.name}"' if action else "no action"
        text.paragraph(context, layout, f"{obj.name} had {before} before.")
    place = listing.chosen_place(context)
    if place is not None and (finding := listing.finding_at(place)):
        _chosen(context, layout, finding, place)


def _status(context: Context, layout: UILayout) -> None:
    panel, report = settings.of(context), results.check
    if report is None:
        if scope.describe(context, panel.scope) is None:
            text.paragraph(context, layout, scope.EMPTY[panel.scope], "INFO")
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
    rows = min(len(results.rows), FEWER_ROWS if results.last else MOST_ROWS)
    block.template_list(
        "RESPIN_UL_findings", "", panel, "findings", panel, "finding", rows=rows, maxrows=rows
    )
    row = block.row(align=True)
    text.button(row, "step_finding", "Previous", direction="PREVIOUS")
    text.button(row, "step_finding", "Next", direction="NEXT")
    text.button(row, "mend_all", timed=True)


def _chosen(context: Context, layout: UILayout, finding: Finding, place: int) -> None:
    """Just after a job, its result needs the room more than the next finding's message does."""
    box = layout.column() if results.last_is_news else layout.box().column()
    if finding.remedy:
        text.button(box, "remedy", remedies.button(finding)[0], index=place, timed=True)
    if finding.remedy == "mismatch" and "Euler" in finding.message:
        forms.column(box).prop(settings.of_job(context, JOBS["fix"]), "idle_order")
    obj = state.object_named(finding.object)
    if obj and not going.is_playing(obj, finding):
        box.operator("respin.show_action", icon="ACTION")
    if not results.last_is_news:
        # The list has the bone, the action and the frames, and a button says what advice would.
        message = finding.message.removeprefix(f"{words.subject(finding)}: ")
        if finding.advice and finding.remedy in (None, "shortest"):
            message += f" {finding.advice}."
        names = (words.subject(finding), finding.action or "")
        if any(_shortened(context, name, INDENT) != name for name in names):
            message += f" ({', '.join(filter(None, names))})"
        text.paragraph(context, box, message[:1].upper() + message[1:], inset=text.BOX)


def _shortened(context: Context, name: str, indent: float) -> str:
    """Names differ at their ends as often as at their starts, so the middle goes."""
    room = text.room(context) - LIST_MARGINS - indent
    shown, keep = name, len(name) // 2
    while keep > 1 and text.width(context, shown) > room:
        keep -= 1
        shown = f"{name[:keep]}…{name[-keep:]}"
    return shown


class RESPIN_UL_findings(UIList):
    def draw_filter(self, context: Context | None, layout: UILayout | None) -> None:
        assert context and layout
        layout.prop(settings.of(context), "search", text="", icon="FILTER")

    def draw_item(  # type: ignore[override]
        self,
        context: Context,
        layout: UILayout,
        data: object,
        item: object,
        icon: int,
        active: object,
        name: str,
        index: int,
    ) -> None:
        if index < len(results.rows):
            draw_row(context, layout, results.rows[index])


def draw_row(context: Context, layout: UILayout, row: Row) -> None:
    finding = listing.finding_at(row.place)
    if finding is None:
        return
    if row.shows == "object":
        name, icon, figure = finding.object or "", "OUTLINER_OB_ARMATURE", ""
    elif row.shows == "bone":
        name, figure = words.subject(finding), str(row.findings)
        icon = "DOWNARROW_HLT" if row.is_open else words.ICONS[listing.worst_under(row)]
    elif row.shows == "action":
        name, icon, figure = finding.action or "", "ACTION", ""
    else:
        name, icon = words.title(finding), words.ICONS[finding.severity]
        figure = words.frames(finding)
    line = layout.row(align=True)
    line.active = not results.stale
    indent = INDENT if row.shows in ("action", "finding") else 0
    if indent:
        line.separator()
    caption = f"{name}   {figure}".strip()
    if _shortened(context, caption, indent) != caption:
        caption = (
            f"{name} {figure}" if row.shows == "finding" else _shortened(context, name, indent)
        )
    # A button centres its text, so a second one, without any, takes the rest of the row.
    needed = text.width(context, caption) + 2 * text.ICON
    share = needed / (text.room(context) - LIST_MARGINS - indent + 1.5 * text.ICON)
    has_rest = share < 0.88
    parts = line.split(factor=share, align=True) if has_rest else line
    left = parts.row(align=True)
    left.alignment = "LEFT"
    text.button(left, "show_finding", caption, icon, emboss=False, index=row.place)
    if has_rest:
        text.button(parts, "show_finding", " ", emboss=False, index=row.place)


def draw_display(context: Context, layout: UILayout) -> None:
    panel = settings.of(context)
    body = forms.column(layout)
    switches = body.column(heading="Draw")
    for name in ("show_bands", "show_arc", "show_ghost"):
        switches.prop(panel, name)
    forms.Form(JOBS["check"], panel, settings.panel_values(context, JOBS["check"])).draw(
        body, "more"
    )
    markers = layout.column(align=True)
    markers.operator("respin.add_markers", icon="MARKER_HLT")
    markers.operator("respin.remove_markers", icon="X")
