"""The Check section: what was found, the list, and what can be done about the chosen finding."""

from bpy.types import Context, UILayout, UIList

from ....core.options import JOBS
from ....core.report.results import Finding, worded
from .. import settings, state
from ..findings import going, listing, remedies, showing, words
from ..state import Row, results
from ..tools import scope
from . import forms, text

MOST_ROWS = 6
FILTER_FROM = 5  # findings


def draw(context: Context, layout: UILayout) -> None:
    panel = settings.of(context)
    layout.row().prop(panel, "scope", expand=True)
    row = layout.row(align=True)
    row.scale_y = 1.2
    button = row.row(align=True)
    button.enabled = scope.describe(context, panel.scope) is not None
    text.button(button, "check", "Check", "VIEWZOOM", from_panel=True)
    row.popover("RESPIN_PT_display", text="", icon="OVERLAY")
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
    rows = min(len(results.rows), MOST_ROWS)
    block.template_list(
        "RESPIN_UL_findings", "", panel, "findings", panel, "finding", rows=rows, maxrows=rows
    )
    row = block.row(align=True)
    text.button(row, "step_finding", "Previous", direction="PREVIOUS")
    text.button(row, "step_finding", "Next", direction="NEXT")
    text.button(row, "mend_all", timed=True)


def _chosen(context: Context, layout: UILayout, finding: Finding, place: int) -> None:
    box = layout.box().column()
    if finding.remedy:
        text.button(box, "remedy", remedies.button(finding)[0], index=place, timed=True)
    if finding.remedy == "mismatch" and "Euler" in finding.message:
        forms.column(box).prop(settings.of_job(context, JOBS["fix"]), "idle_order")
    obj = state.object_named(finding.object)
    if obj and not going.is_playing(obj, finding):
        box.operator("respin.show_action", icon="ACTION")
    # The button says what the advice would.
    details(context, box, finding, with_advice=not finding.remedy or finding.remedy == "shortest")


def details(context: Context, box: UILayout, finding: Finding, with_advice: bool = True) -> None:
    message, where = worded(vars(finding) | ({} if with_advice else {"advice": None}))
    text.paragraph(context, box, f"{message} ({where})" if where else message, inset=text.BOX)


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
    if row.shows in ("action", "finding"):
        line.separator(factor=1.2)
    # Two buttons, so that the name is on the left, the figure on the right, and all of it clicks.
    for alignment, words_shown, shown_icon in (("LEFT", name, icon), ("RIGHT", figure, "NONE")):
        part = line.row(align=True)
        part.alignment = alignment  # type: ignore[assignment]
        if words_shown:
            text.button(
                part, "show_finding", words_shown, shown_icon, emboss=False, index=row.place
            )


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
