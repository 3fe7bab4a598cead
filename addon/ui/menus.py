"""Respin's entries in the Key menus of the Graph Editor and the Dope Sheet."""

from typing import Any

import bpy

KEY_MENUS = ("GRAPH_MT_key", "DOPESHEET_MT_key")


class RESPIN_MT_key(bpy.types.Menu):
    bl_label = "Respin"

    def draw(self, context: Any) -> None:
        for method in ("SLERP", "SQUAD"):
            entry = self.layout.operator(
                "respin.slerp", text=f"{method.title()} Between Selected Keys"
            )
            entry.method, entry.span, entry.scope = method, "KEYS", "SELECTED"
            entry.ease, entry.arc, entry.turns = "CONSTANT", "SHORTEST", 0
        self.layout.separator()
        self.layout.operator("respin.check").scope = "SELECTED"
        entry = self.layout.operator("respin.fix")
        entry.scope, entry.shortest, entry.mismatch = "SELECTED", False, False


def _draw_entry(menu: Any, context: Any) -> None:
    menu.layout.separator()
    menu.layout.menu(RESPIN_MT_key.__name__)


CLASSES = (RESPIN_MT_key,)


def register() -> None:
    for name in KEY_MENUS:
        getattr(bpy.types, name).append(_draw_entry)


def unregister() -> None:
    for name in KEY_MENUS:
        getattr(bpy.types, name).remove(_draw_entry)
