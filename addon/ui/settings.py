"""What the panels are set to: `window_manager.respin`, so nothing of it is saved in a file."""

# Not `import bpy`, nor any module that does: Blender 4.2 never frees a property group, whose
# callbacks would then keep that module alive and crash Python as it shuts down.
from bpy.props import BoolProperty, CollectionProperty, IntProperty, PointerProperty
from bpy.types import Context, PropertyGroup, WindowManager

from ...core.options import JOBS, Job
from . import properties
from .properties import Keywords, Setting

# Where the panel starts from another value than scripts do.
PANEL_DEFAULTS: dict[str, dict[str, object]] = {
    "convert": {"animated_only": True},
    "slerp": {"span": "KEYS"},
    "refit": {"span": "ACTION"},
    "clean": {"span": "ACTION", "spikes": True, "reduce": True, "location_scale": True},
}
# Check's settings are kept once, for every job that has an option of the same name.
SHARED = properties.settings_of(JOBS["check"])


def redraw(context: Context) -> None:
    for window in context.window_manager.windows if context.window_manager else ():
        for area in window.screen.areas:
            area.tag_redraw()


def _changed(_: PropertyGroup, context: Context) -> None:
    redraw(context)


def _group_for(job: Job) -> type[PropertyGroup]:
    defaults = PANEL_DEFAULTS.get(job.name, {})
    made = {
        name: setting.as_property(default=defaults.get(name, setting.default), update=_changed)
        for name, setting in properties.settings_of(job).items()
        if name not in SHARED
    }
    return type(f"RESPIN_PG_{job.name}", (PropertyGroup,), {"__annotations__": made})


_GROUPS = {name: _group_for(job) for name, job in JOBS.items()}


class RESPIN_PG_row(PropertyGroup):
    """A list widget needs a collection; what each row shows is in `state`."""


class RESPIN_PG_settings(PropertyGroup):
    """Also has each job's settings under the job's name, and the shared ones."""

    scope: Setting(properties.SCOPE, str, "SELECTED").as_property(update=_changed)
    findings: CollectionProperty(type=RESPIN_PG_row)
    finding: IntProperty(name="Finding", description="The finding whose details are shown")
    messages: CollectionProperty(type=RESPIN_PG_row)
    message: IntProperty(name="Message", description="The message that is shown in full")
    follow_edits: BoolProperty(
        name="Follow Edits",
        description="Refit the keys that Respin added as soon as you edit your own",
        default=True,
        update=_changed,
    )
    show_bands: BoolProperty(
        name="Bands",
        description="Colour the frames of the chosen bone's findings in the animation editors",
        default=True,
        update=_changed,
    )
    show_arc: BoolProperty(
        name="Arc",
        description="Draw the path of the active bone's tip around the current frame, with its "
        "locks, flips and spikes in colour",
        update=_changed,
    )
    show_ghost: BoolProperty(
        name="Ghost",
        description="After a job, draw the arc and the curves as they were before it",
        default=True,
        update=_changed,
    )


RESPIN_PG_settings.__annotations__ |= {
    **{name: PointerProperty(type=group) for name, group in _GROUPS.items()},
    **{name: setting.as_property(update=_changed) for name, setting in SHARED.items()},
}


def of(context: Context) -> RESPIN_PG_settings:
    return context.window_manager.respin  # type: ignore[union-attr]


def panel_values(context: Context, job: Job) -> Keywords:
    """What the panel has for each of the job's properties."""
    return properties.values_of(job, getattr(of(context), job.name), of(context))


CLASSES = (*_GROUPS.values(), RESPIN_PG_row, RESPIN_PG_settings)


def register() -> None:
    WindowManager.respin = PointerProperty(type=RESPIN_PG_settings)  # type: ignore[attr-defined]


def unregister() -> None:
    del WindowManager.respin  # type: ignore[attr-defined]
