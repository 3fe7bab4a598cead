"""Turns a job's declared options into Blender properties, and those back into options.

A job's operator and its panel settings get the same properties from here. Two things are not one
to one. The options that choose a part of the animation become the single menu `span`, and an
option that may be None uses an empty text, a zero or the item `KEEP` for that.
"""

from collections.abc import Callable, Mapping
from dataclasses import Field, fields
from functools import cache
from typing import Any, get_args

# Not `import bpy`: see `settings`.
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ...core.options import Job, Options
from ...core.options.declaration import Choice, Option

# What Blender's property functions take, and an options class too: any value, by name.
Keywords = dict[str, Any]

KEEP = "KEEP"
SAME_MODE = Choice(KEEP, "Only Reduce Keys", "Keep each bone's mode, and only reduce its keys")
SCOPE = Option(
    "Scope",
    "Which bones and objects to work on",
    (
        Choice(
            "SELECTED",
            "Selected",
            "The selected bones in Pose Mode; otherwise the selected objects with their bones. "
            "A mesh stands for its armature",
        ),
        Choice("OBJECT", "Object", "The active object and all its bones"),
        Choice("FILE", "File", "Every object and bone in the file"),
    ),
)
SPAN = Option(
    "Within",
    "Which part of the animation to change",
    (
        Choice("KEYS", "Selected Keys", "Between neighbouring selected keys of the active action"),
        Choice("RANGE", "Frame Range", "Within a range of the active action's frames"),
        Choice("ACTION", "Active Action", "All of the active action"),
        Choice("ALL", "All Actions", "All of every action that can play"),
    ),
    panel="main",
)
_FIRST_FRAME = Option("Start", "The first frame of the range", panel="main")
_LAST_FRAME = Option("End", "The last frame of the range", panel="main")
_MAKERS: dict[type, Callable[..., object]] = {
    bool: BoolProperty,
    int: IntProperty,
    float: FloatProperty,
    str: StringProperty,
}


class Setting:
    """One Blender property: an option with its type and default."""

    def __init__(self, option: Option, kind: type, default: object, optional: bool = False) -> None:
        self.option, self.kind, self.default = option, kind, default
        self.optional = optional  # its empty value stands for None

    @classmethod
    def of(cls, declared: Field[object]) -> "Setting":
        option: Option = declared.metadata["option"]
        allowed = get_args(declared.type) or (declared.type,)
        kind = next((kind for kind in (str, bool, float, int) if kind in allowed), str)
        if declared.default is not None:
            return cls(option, kind, declared.default)
        return cls(option, kind, option.choices[0].value if option.choices else kind(), True)

    @property
    def choices(self) -> tuple[Choice, ...]:
        own = self.option.choices
        return (*own, SAME_MODE) if own and self.optional else own

    def as_property(self, **more: object) -> object:
        option = self.option
        given: Keywords = {"name": option.label, "description": option.help}
        given |= {"default": self.default}
        if self.choices:
            given |= more
            return EnumProperty(items=[(c.value, c.label, c.help) for c in self.choices], **given)
        if option.limits:
            given |= {"min": self.kind(option.limits[0]), "max": self.kind(option.limits[1])}
        if self.optional and self.kind is not str:
            given |= {"min": 0, "description": f"{option.help}. 0 turns this off"}
        if self.kind is float:
            fine = 0 < abs(given["default"]) < 1
            given |= {"step": 1, "precision": 3} if fine else {"step": 10, "precision": 2}
            if option.limits == (0, 1):
                given["subtype"] = "FACTOR"
        return _MAKERS[self.kind](**given | more)

    def as_option(self, value: object) -> object:
        if self.optional and (value == KEEP or not value):
            return None
        if isinstance(value, float):
            value = float(f"{value:.7g}")  # 0.1 comes back from Blender as 0.10000000149
            if self.option.limits:
                return min(max(value, self.option.limits[0]), self.option.limits[1])
        return value


def has_span(job: Job) -> bool:
    return "active_action" in job.options.declared()


def has_ends(values: Mapping[str, object]) -> bool:
    return values["span"] in ("KEYS", "RANGE")


@cache
def settings_of(job: Job) -> dict[str, Setting]:
    """A job's properties by name, in the order to show them: its own options, then shared ones."""
    own = job.options.__annotations__
    declared = sorted(fields(job.options), key=lambda field: field.name not in own)
    found = {f.name: Setting.of(f) for f in declared if f.metadata["option"].panel}
    if not has_span(job):
        return found
    return {
        "span": Setting(SPAN, str, "ALL"),
        "frame_start": Setting(_FIRST_FRAME, int, 1),
        "frame_end": Setting(_LAST_FRAME, int, 250),
        **found,
    }


def values_of(job: Job, *holders: object) -> Keywords:
    """The values of a job's properties, each from the first of `holders` that has it."""
    return {
        name: next(getattr(holder, name) for holder in holders if hasattr(holder, name))
        for name in settings_of(job)
    }


def options_from(job: Job, values: Mapping[str, object], **more: object) -> Options:
    """The options that these property values ask for. Raises ValueError as options do."""
    given: Keywords = {
        name: setting.as_option(values[name]) for name, setting in settings_of(job).items()
    }
    if has_span(job):
        span, frames = given.pop("span"), (given.pop("frame_start"), given.pop("frame_end"))
        given |= {"active_action": span != "ALL", "selected_keys": span == "KEYS"}
        given["frames"] = frames if span == "RANGE" else None
    if job.name == "convert" and (given["reduce"] or given["mode"] is None):
        given |= {"reduce": True, "keys": "FIT"}
    return job.options(**given | more)


def objection(job: Job, values: Mapping[str, object]) -> str | None:
    """Why these values cannot go together, as a sentence; None if they can."""
    try:
        options_from(job, values)
    except ValueError as error:
        return sentence(error)
    return None


def sentence(error: ValueError) -> str:
    return str(error)[:1].upper() + str(error)[1:]
