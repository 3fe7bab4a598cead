"""The Last Result section, and the details that open beside it."""

from bpy.types import Context, Panel, UILayout, UIList

from ....core.report.results import Finding, counted, worded
from .. import settings
from ..findings import words
from ..state import Line, results
from . import text

MOST_ROWS = 8
DETAILS_WIDTH = 440  # pixels
DETAILS_ROOM = DETAILS_WIDTH - 24


def _message_at(index: int) -> Finding | None:
    findings = results.last.findings if results.last else []
    return findings[index] if 0 <= index < len(findings) else None


def _draw_lines(context: Context, layout: UILayout, lines: list[Line], room: float) -> None:
    column = layout.column(align=True)
    for line in lines:
        row = column.row()
        row.active, row.alert = not line.is_aside, line.is_alert
        text.paragraph(context, row, line.text, line.icon, room)


def draw(context: Context, layout: UILayout) -> None:
    """Once the animator has gone on to a finding, that needs the room."""
    report = results.last
    if report is None:
        return
    is_brief = results.rows and not results.last_is_news
    lines = results.last_lines
    if is_brief:
        lines = [lines[0], *(line for line in lines if line.is_alert)]
    _draw_lines(context, layout, lines, text.room(context))
    warnings = len(report.warnings)
    if left := len(report.left_alone):
        caption = f"{left:,} Left Alone: See Why"
    elif report.findings:
        what = counted(warnings, "Warning") if warnings else counted(len(report.findings), "Note")
        caption = f"Details and {what}"
    else:
        caption = "Details"
    if report.changed or report.findings:
        icon = "ERROR" if left or warnings else "NONE"
        layout.popover(RESPIN_PT_details.__name__, text=caption, icon=icon)  # type: ignore[arg-type]


def draw_details(context: Context, layout: UILayout) -> None:
    panel = settings.of(context)
    _draw_lines(context, layout, results.last_details, DETAILS_ROOM)
    if (rows := min(len(panel.messages), MOST_ROWS)) > 1:
        layout.template_list(
            "RESPIN_UL_messages", "", panel, "messages", panel, "message", rows=rows, maxrows=rows
        )
    if finding := _message_at(panel.message):
        message, where = worded(finding.as_dict())
        message += f" ({where})" if where else ""
        text.paragraph(context, layout.box(), message, within=DETAILS_ROOM - text.BOX)


class RESPIN_PT_details(Panel):
    bl_label = "Details"
    bl_description = "All that the last job did, and what it left alone and why"
    bl_space_type = "VIEW_3D"
    bl_region_type = "HEADER"
    bl_ui_units_x = DETAILS_WIDTH // 20

    def draw(self, context: Context) -> None:
        assert self.layout
        draw_details(context, self.layout)


class RESPIN_UL_messages(UIList):
    def draw_filter(self, context: Context | None, layout: UILayout | None) -> None:
        assert layout
        layout.label(text="The worst come first")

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
        if finding := _message_at(index):
            caption = ": ".join(filter(None, (words.subject(finding), words.title(finding))))
            caption += f" in {finding.action}" if finding.action and finding.object else ""
            caption = text.shortened(context, caption, DETAILS_ROOM - 3 * text.ICON)
            text.label(layout, caption, words.ICONS[finding.severity])
