"""The Last Result section."""

from bpy.types import Context, UILayout, UIList

from ....core.report.results import Finding, counted, worded
from .. import settings
from ..findings import words
from ..state import results
from . import text

MOST_ROWS = 4


def _message_at(index: int) -> Finding | None:
    findings = results.last.findings if results.last else []
    return findings[index] if 0 <= index < len(findings) else None


def draw(context: Context, layout: UILayout) -> None:
    report, panel = results.last, settings.of(context)
    if report is None:
        return
    lines = layout.column(align=True)
    for line, icon in results.last_lines:
        text.paragraph(context, lines, line, icon)
    if not report.findings:
        return
    left = len(report.left_alone)
    header, body = layout.panel("respin_messages", default_closed=True)
    if left:
        header.alert = True
        header.label(text=f"{left:,} left alone: open to see why", icon="ERROR")
    else:
        icon = words.ICONS[report.findings[0].severity]
        text.label(header, counted(len(report.findings), "message"), icon)
    if body:
        if (rows := min(len(report.findings), MOST_ROWS)) > 1:
            body.template_list(
                "RESPIN_UL_messages", "", panel, "messages", panel, "message", rows=rows
            )
        if finding := _message_at(panel.message):
            message, where = worded(vars(finding))
            message += f" ({where})" if where else ""
            text.paragraph(context, body.box(), message, inset=text.BOX)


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
            both = f"{words.subject(finding)}: {words.title(finding).lower()}"
            fits = text.width(context, both) <= text.room(context) - 2 * text.ICON
            text.label(
                layout, both if fits else words.subject(finding), words.ICONS[finding.severity]
            )
