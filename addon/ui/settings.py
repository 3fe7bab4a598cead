"""What the panels are set to: `window_manager.respin`, so nothing of it is saved in a file."""

from collections.abc import Callable

# Not `import bpy`, nor any module that does: Blender 4.2 never frees a property group, whose
# callbacks would then keep that module alive and crash Python as it shuts down.
from bpy.props import BoolProperty, CollectionProperty, IntProperty, PointerProperty, StringProperty
from bpy.types import Context, PropertyGroup, Window, WindowManager, bpy_prop_collection

from ...core.options import JOBS, FitOptions, Job
from ...core.options.declaration import Choice, Option
from . import properties
from .properties import Keywords, Setting

# Where the panel starts from another value than scripts do.
PANEL_DEFAULTS: dict[str, dict[str, object]] = {
    "convert": {"animated_only": True},
    "slerp": {"span": "KEYS"},
    "refit": {"span": "ACTION"},
    "clean": {"span": "ACTION", "location_scale": True, "smooth": 6.0, "loop": 10},
}
# Clean's tolerance stands beside Reduce, and is grey without it. So it must not act then.
WITHOUT_REDUCE: dict[str, object] = {"reduce": False, "tolerance": FitOptions.tolerance}
# Options that 0 turns off. The panel has a tick box for each, so that it can offer a good value.
SWITCHES = {"smooth": "use_smooth", "loop": "use_loop"}
# Check's settings are kept once, for every job that has an option of the same name.
SHARED = properties.settings_of(JOBS["check"])
TOOL = Option(
    "Tool",
    "Which tool to show",
    tuple(Choice(job.name, job.name.title(), job.help) for job in JOBS.values() if job.writes),
)
# Called when any setting changes. Their modules may import bpy, so they leave on unregistering.
listeners: list[Callable[[Context], None]] = []


def windows(context: Context) -> list[Window]:
    return list(context.window_manager.windows) if context.window_manager else []


def redraw(context: Context) -> None:
    for window in windows(context):
        for area in window.screen.areas:
            area.tag_redraw()


def _changed(_: PropertyGroup, context: Context) -> None:
    for listener in listeners:
        listener(context)
    redraw(context)


def panel_default(job: Job, name: str) -> object:
    return PANEL_DEFAULTS.get(job.name, {}).get(name, properties.settings_of(job)[name].default)


def _group_for(job: Job) -> type[PropertyGroup]:
    made: dict[str, object] = {}
    for name, setting in properties.settings_of(job).items():
        more: Keywords = {"default": panel_default(job, name), "update": _changed}
        if name in SWITCHES:
            label, help = setting.option.label, setting.option.help
            made[SWITCHES[name]] = BoolProperty(name=label, description=help, update=_changed)
            more |= {"min": setting.kind(1) if setting.kind is int else 0.01, "description": help}
        if name not in SHARED:
            made[name] = setting.as_property(**more)
    return type(f"RESPIN_PG_{job.name}", (PropertyGroup,), {"__annotations__": made})


_GROUPS = {name: _group_for(job) for name, job in JOBS.items()}


class RESPIN_PG_row(PropertyGroup):
    """A list widget needs a collection; what each row shows is in `state`."""


class RESPIN_PG_settings(PropertyGroup):
    """Also has each job's settings under the job's name, and the shared ones."""

    scope: Setting(properties.SCOPE, str, "SELECTED").as_property(update=_changed)
    tool: Setting(TOOL, str, "convert").as_property(update=_changed)
    show_options: BoolProperty(
        name="More Options", description="Show this tool's other options", update=_changed
    )
    search: StringProperty(
        name="Filter",
        description="List only the findings whose bone, object, kind or action has these words",
        options={"TEXTEDIT_UPDATE"},
        update=_changed,
    )
    show_notes: BoolProperty(
        name="Notes",
        description="List notes too: things that are worth knowing, but are not faults",
        default=True,
        update=_changed,
    )
    findings: CollectionProperty(type=RESPIN_PG_row)
    finding: IntProperty(name="Finding", description="The row whose finding is shown in full")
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
        default=True,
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


def of_job(context: Context, job: Job) -> PropertyGroup:
    return getattr(of(context), job.name)


def resize(rows: "bpy_prop_collection[RESPIN_PG_row]", length: int) -> None:
    if len(rows) > length:
        rows.clear()  # type: ignore[attr-defined]
    for _ in range(length - len(rows)):
        rows.add()  # type: ignore[attr-defined]


def panel_values(context: Context, job: Job) -> Keywords:
    """What the panel has for each of the job's properties."""
    own = of_job(context, job)
    turned_off = {name: 0 for name, switch in SWITCHES.items() if not getattr(own, switch, True)}
    values = properties.values_of(job, own, of(context)) | turned_off
    if "across" in values and not properties.has_ends(values):  # it is out of sight then
        values["across"] = False
    if job.name == "clean" and not values["reduce"]:
        values |= WITHOUT_REDUCE
    return values


CLASSES = (*_GROUPS.values(), RESPIN_PG_row, RESPIN_PG_settings)


def register() -> None:
    WindowManager.respin = PointerProperty(type=RESPIN_PG_settings)  # type: ignore[attr-defined]


def unregister() -> None:
    del WindowManager.respin  # type: ignore[attr-defined]
