"""The Respin tab, the same in the 3D Viewport, the Graph Editor and the Dope Sheet."""

from collections.abc import Callable
from typing import ClassVar

from bpy.types import Context, Panel, UILayout

from .. import settings
from ..state import results
from . import check, meter, result, rows, text, tools

EDITORS = ("VIEW_3D", "GRAPH_EDITOR", "DOPESHEET_EDITOR")


class _Section(Panel):
    bl_region_type = "UI"
    bl_category = "Respin"
    contents: ClassVar[Callable[[Context, UILayout], None]]

    def draw(self, context: Context) -> None:
        assert self.layout
        type(self).contents(context, self.layout)


def _scope_menu(context: Context, layout: UILayout) -> None:
    """One setting, shown on both of the sections that it holds for."""
    menu = layout.row()
    menu.ui_units_x = 4.2
    menu.prop(settings.of(context), "scope", text="")


class _Check(_Section):
    bl_label = "Check"
    contents = check.draw

    def draw_header_preset(self, context: Context) -> None:
        assert self.layout
        row = self.layout.row()
        row.popover(RESPIN_PT_display.__name__, text="", icon="OVERLAY")
        _scope_menu(context, row)


class _Tools(_Section):
    bl_label = "Tools"
    contents = tools.draw

    def draw_header_preset(self, context: Context) -> None:
        assert self.layout
        _scope_menu(context, self.layout)


class _Result(_Section):
    bl_label = ""
    contents = result.draw

    @classmethod
    def poll(cls, context: Context) -> bool:
        return results.last is not None

    def draw_header(self, context: Context) -> None:
        assert self.layout
        text.label(self.layout, f"Last Result: {results.last_title}")


class _Meter(_Section):
    bl_label = "Gimbal Meter"
    bl_options = {"DEFAULT_CLOSED"}
    contents = meter.draw


class RESPIN_PT_display(Panel):
    bl_label = "Display"
    bl_description = "What Respin draws over the editors, what Check counts, and markers"
    bl_space_type = "VIEW_3D"
    bl_region_type = "HEADER"

    def draw(self, context: Context) -> None:
        assert self.layout
        check.draw_display(context, self.layout)


CLASSES = (
    rows.RESPIN_UL_findings,
    result.RESPIN_PT_details,
    result.RESPIN_UL_messages,
    RESPIN_PT_display,
    *(
        type(
            f"RESPIN_PT_{editor.lower()}{section.__name__.lower()}",
            (section,),
            {"bl_space_type": editor, "bl_order": order},
        )
        for editor in EDITORS
        for order, section in enumerate((_Check, _Tools, _Result, _Meter))
    ),
)
