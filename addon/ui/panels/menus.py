"""Respin's entries in Blender's own menus and panels."""

import bpy
from bpy.types import Context, Menu, Object, Panel, PoseBone

from ...scene.rotators import Rotator
from ..properties import Keywords
from ..tools import sliders
from . import forms, text


class RESPIN_MT_key(Menu):
    bl_label = "Respin"

    def draw(self, context: Context | None) -> None:
        """Each entry sets all that it depends on, as an operator remembers its last settings."""
        layout = self.layout
        assert layout
        layout.operator_context = "INVOKE_DEFAULT"

        def entry(job: str, caption: str | None = None, **values: object) -> None:
            given: Keywords = {"scope": "SELECTED", "timed": True, **values}
            text.button(layout, job, caption, **given)

        plain: Keywords = {
            "span": "KEYS",
            "ease": "CONSTANT",
            "arc": "SHORTEST",
            "turns": 0,
        }
        for method in ("SLERP", "SQUAD"):
            entry("slerp", f"{method.title()} Between Selected Keys", method=method, **plain)
        entry("refit", span="ACTION", relax=False)
        layout.separator()
        for slider in sliders.SLIDERS:
            layout.operator(f"respin.drag_{slider.name}")
        layout.separator()
        entry("check")
        entry("fix", shortest=False, mismatch=False)


def _in_key_menu(menu: Menu, context: Context) -> None:
    assert menu.layout
    menu.layout.separator()
    menu.layout.menu(RESPIN_MT_key.__name__)


def _convert_row(panel: Panel, holder: Object | PoseBone | None) -> None:
    if holder and panel.layout:
        rotator, split = Rotator(holder), forms.column(panel.layout).split(factor=0.4)
        heading = split.row()
        heading.alignment = "RIGHT"
        heading.label(text="Respin")
        split.operator_context = "INVOKE_DEFAULT"
        button = split.operator_menu_enum("respin.convert_one", "mode", text="Convert Rotation")
        for name, value in {
            "object": rotator.obj.name,
            "bone": rotator.bone or "",
            "timed": True,
        }.items():
            setattr(button, name, value)


def _in_object_transform(panel: Panel, context: Context) -> None:
    _convert_row(panel, context.object)


def _in_bone_transform(panel: Panel, context: Context) -> None:
    if context.object and context.object.pose and context.bone:
        _convert_row(panel, context.object.pose.bones.get(context.bone.name))


CLASSES = (RESPIN_MT_key,)
_ENTRIES = {
    "GRAPH_MT_key": _in_key_menu,
    "DOPESHEET_MT_key": _in_key_menu,
    "OBJECT_PT_transform": _in_object_transform,
    "BONE_PT_transform": _in_bone_transform,
}


def register() -> None:
    for name, draw in _ENTRIES.items():
        getattr(bpy.types, name).append(draw)


def unregister() -> None:
    for name, draw in _ENTRIES.items():
        getattr(bpy.types, name).remove(draw)
