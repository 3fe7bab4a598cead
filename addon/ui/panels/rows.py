"""The rows of the list of findings."""

from bpy.types import Context, UILayout, UIList

from .. import settings
from ..findings import listing, words
from ..state import Row, results
from . import text

MARGINS = 26  # pixels of a row that the list's edges and its scroll bar take
INDENT = 8
PADDING = 14  # around a button's text
LEAST_GAP = 4


def name_room(context: Context) -> float:
    """The width that the name of a bone or an action has, at most."""
    return text.room(context) - MARGINS - INDENT - text.ICON


def _parts(row: Row) -> tuple[str, str, str] | None:
    """Its icon, its name, and the figure at its right end."""
    finding = listing.finding_at(row.place)
    if finding is None:
        return None
    if row.shows == "object":
        return "OUTLINER_OB_ARMATURE", finding.object or "", ""
    if row.shows == "bone":
        icon = "DOWNARROW_HLT" if row.is_open else words.ICONS[listing.worst_under(row)]
        return icon, words.subject(finding), str(row.findings)
    if row.shows == "action":
        return "ACTION", finding.action or "", ""
    return words.ICONS[finding.severity], words.title(finding), words.frames(finding)


def draw(context: Context, layout: UILayout, row: Row) -> None:
    """A button centres its text, so a row is three that do the same: name, gap and figure."""
    if not (parts := _parts(row)):
        return
    icon, name, figure = parts
    line = layout.row(align=True)
    line.active = not results.stale
    room = name_room(context)
    if row.shows in ("action", "finding"):
        line.separator()
    else:
        room += INDENT
    name_width, figure_width = text.width(context, name), text.width(context, figure)
    gap = room - name_width - figure_width - 2 * PADDING
    if gap < LEAST_GAP:
        whole = f"{name}  {figure}".strip()
        keeps_figure = row.shows == "finding" or text.width(context, whole) <= room
        cells = [(whole if keeps_figure else text.shortened(context, name, room), 1.0)]
    else:
        name_width += text.ICON + PADDING
        cells = [(name, name_width), (" ", gap), (figure or " ", figure_width + PADDING)]
    for place, (caption, width) in enumerate(cells):
        if place + 1 < len(cells):
            line = line.split(factor=width / sum(w for _, w in cells[place:]), align=True)
        cell = line.row(align=True)
        cell.alignment = "EXPAND" if place else "LEFT"
        shown_icon = "NONE" if place else icon
        text.button(cell, "show_finding", caption, shown_icon, emboss=False, index=row.place)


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
            draw(context, layout, results.rows[index])
