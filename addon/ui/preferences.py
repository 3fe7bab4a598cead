"""Remembers the panel's settings in the add-on's preferences, from one file and day to the next.

Registered from a script, Respin has no preferences, and the settings last until a file is loaded.
"""

import json
from collections.abc import Iterator
from contextlib import suppress

import bpy
from bpy.app.handlers import persistent
from bpy.props import StringProperty
from bpy.types import AddonPreferences, Context, Operator, PropertyGroup

from ...core.options import JOBS
from . import settings
from .panels import forms
from .tools.running import Outcome

PACKAGE = (__package__ or "").removesuffix(".addon.ui")
# These belong to one file or one moment. Force must never be on by surprise.
FORGOTTEN = {"name", "finding", "message", "search", "frame_start", "frame_end"}
FORGOTTEN |= {"force", "relax", "across"}


class RESPIN_preferences(AddonPreferences):
    bl_idname = PACKAGE

    remembered: StringProperty(description="The settings that differ from the defaults, as JSON")

    def draw(self, context: Context) -> None:
        panel, body = settings.of(context), forms.column(self.layout)
        body.prop(panel, "follow_edits")
        forms.overlay_switches(body, panel)
        row = self.layout.split(factor=0.7)
        lines = row.column(align=True)
        lines.label(text="The Respin tab's settings are remembered, except")
        lines.label(text="Force, Across Keys, the frame range and the filter.")
        row.operator(RESPIN_OT_reset_settings.bl_idname)


class RESPIN_OT_reset_settings(Operator):
    bl_idname = "respin.reset_settings"
    bl_label = "Reset Settings"
    bl_description = "Give every setting in the Respin tab its default again"
    bl_options = {"INTERNAL"}

    def execute(self, context: Context) -> Outcome:
        _forget(context)
        _apply(context, {})
        for listener in settings.listeners:
            listener(context)
        return {"FINISHED"}


def _own(context: Context) -> AddonPreferences | None:
    addon = context.preferences.addons.get(PACKAGE) if context.preferences else None
    return addon.preferences if addon else None


def _holders(context: Context) -> dict[str, PropertyGroup]:
    panel = settings.of(context)
    return {"": panel, **{f"{job}.": getattr(panel, job) for job in JOBS}}


def _settings(context: Context) -> Iterator[tuple[str, PropertyGroup, str, object]]:
    """Each setting's path, its holder, its name and its default."""
    for prefix, holder in _holders(context).items():
        for name, declared in holder.bl_rna.properties.items():
            if name not in FORGOTTEN and hasattr(declared, "default"):
                yield prefix + name, holder, name, declared.default


def _remember(context: Context) -> None:
    if (own := _own(context)) and context.preferences:
        values = (
            (path, getattr(h, name), default) for path, h, name, default in _settings(context)
        )
        text = json.dumps({path: value for path, value, default in values if value != default})
        if text != own.remembered:  # type: ignore[attr-defined]
            own.remembered = text  # type: ignore[attr-defined]
            context.preferences.is_dirty = True


def _apply(context: Context, values: dict[str, object]) -> None:
    settings.listeners.remove(_remember)
    try:
        for path, holder, name, default in _settings(context):
            with suppress(TypeError, ValueError):  # another version of Respin stored it
                if getattr(holder, name) != values.get(path, default):
                    setattr(holder, name, values.get(path, default))
    finally:
        settings.listeners.append(_remember)


def _forget(context: Context) -> None:
    for holder in _holders(context).values():
        for name in FORGOTTEN.intersection(holder.bl_rna.properties.keys()) - {"finding"}:
            holder.property_unset(name)


@persistent
def _recall(*_: object) -> None:
    _forget(bpy.context)
    if own := _own(bpy.context):
        with suppress(json.JSONDecodeError):
            values = json.loads(own.remembered or "{}")  # type: ignore[attr-defined]
            _apply(bpy.context, values if isinstance(values, dict) else {})


CLASSES = (RESPIN_preferences, RESPIN_OT_reset_settings)


def register() -> None:
    settings.listeners.append(_remember)
    bpy.app.handlers.load_post.append(_recall)
    _recall()


def unregister() -> None:
    bpy.app.handlers.load_post.remove(_recall)
    settings.listeners.remove(_remember)
