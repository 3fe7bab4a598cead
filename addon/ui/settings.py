"""The options of each job, declared once for its operator and for its panel.

The panels keep theirs on the window manager, so nothing of Respin's is saved in a file.
"""

from typing import Any

# Not `import bpy`: Blender 4.2 never frees a property group, whose methods would then keep that
# module alive and crash Python as it shuts down.
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
)
from bpy.types import PropertyGroup, WindowManager

from ...core import options
from ...core.rotation import euler

KEEP = "KEEP"
ORDER_ITEMS = [
    (o, f"{o} Euler", f"Turn about {o[0]}, then {o[1]}, then {o[2]}") for o in euler.ORDERS
]


def column(layout: Any) -> Any:
    layout = layout.column()
    layout.use_property_split, layout.use_property_decorate = True, False
    return layout


class Scoped:
    scope: EnumProperty(
        name="Scope",
        description="Which bones and objects to work on",
        items=[
            (
                "SELECTED",
                "Selected",
                "The selected bones in Pose Mode; otherwise the selected objects with their bones",
            ),
            ("OBJECT", "Object", "The active object and all its bones"),
            ("FILE", "File", "Every object and bone in the file"),
        ],
    )


class Accuracy:
    tolerance: FloatProperty(
        name="Tolerance",
        description="The largest angle, in degrees, by which any frame may differ",
        default=0.1,
        min=0.001,
        max=45,
        soft_max=5,
        step=1,
        precision=3,
    )
    subframes: BoolProperty(
        name="Subframes",
        description="Hold the tolerance on quarter frames too, for motion blur and slow "
        "motion. Keys may be added between frames",
    )

    def accuracy(self) -> dict[str, Any]:
        return {
            "tolerance": max(round(self.tolerance, 6), 0.001),
            "subframes": self.subframes,
        }


class CheckSettings:
    gimbal_margin: FloatProperty(
        name="Margin",
        description="How many degrees from ±90° the middle axis counts as gimbal lock",
        default=10,
        min=0.1,
        max=45,
        step=100,
        precision=1,
    )

    def check_options(self) -> options.CheckOptions:
        return options.CheckOptions(gimbal_margin=round(self.gimbal_margin, 4))


class ConvertSettings(Accuracy):
    mode: EnumProperty(
        name="To",
        description="The rotation mode to convert to",
        items=[
            ("QUATERNION", "Quaternion", "No gimbal lock, but the curves are hard to read"),
            *ORDER_ITEMS,
            ("AXIS_ANGLE", "Axis Angle", "One angle about an axis"),
            (
                options.BEST,
                "Best Euler",
                "For each bone, the order that stays furthest from gimbal lock",
            ),
            (KEEP, "Same Mode", "Keep each bone's mode, and only reduce its keys"),
        ],
    )
    keys: EnumProperty(
        name="Keys",
        description="Where keys may be added",
        items=[
            ("FIT", "Fit", "Keep your keys, and add more only where the tolerance needs them"),
            ("ORIGINAL", "Original", "Add no key, and report the error that remains"),
            ("EVERY_FRAME", "Every Frame", "Bake a key on every frame"),
        ],
    )
    reduce: BoolProperty(
        name="Reduce Keys",
        description="Also drop original keys, within the tolerance, to make a capture editable",
    )
    force: BoolProperty(
        name="Force",
        description="Convert what would be left alone, and report how much the motion changed",
    )

    def convert_options(self, **more: Any) -> options.ConvertOptions:
        reduce = self.reduce or self.mode == KEEP
        return options.ConvertOptions(
            mode=None if self.mode == KEEP else self.mode,
            keys="FIT" if reduce else self.keys,
            reduce=reduce,
            force=self.force,
            **self.accuracy(),
            **more,
        )

    def draw_main(self, layout: Any) -> None:
        layout.prop(self, "mode")
        if not (self.reduce or self.mode == KEEP):
            layout.prop(self, "keys")
        layout.prop(self, "tolerance", text="Tolerance °")

    def draw_more(self, layout: Any) -> None:
        for name in ("reduce", "subframes", "force"):
            if name != "reduce" or self.mode != KEEP:
                layout.prop(self, name)


class FixSettings:
    shortest: BoolProperty(
        name="Shortest Way",
        description="Take the shortest way between all keys, also where a spin may be meant",
    )
    mismatch: BoolProperty(
        name="Idle Curves",
        description="Convert curves that were keyed for another rotation mode, so that they play",
    )
    idle_order: EnumProperty(
        name="Keyed As",
        description="The order that idle Euler curves were keyed in; Blender does not store it",
        items=ORDER_ITEMS,
    )

    def fix_options(self) -> options.FixOptions:
        return options.FixOptions(
            shortest=self.shortest, mismatch=self.mismatch, idle_order=self.idle_order
        )

    def draw_more(self, layout: Any) -> None:
        layout.prop(self, "shortest")
        layout.prop(self, "mismatch")
        if self.mismatch:
            layout.prop(self, "idle_order")


def _span(default: str) -> Any:
    return EnumProperty(
        name="Between",
        description="Which segments to change",
        items=[
            ("KEYS", "Selected Keys", "Between neighbouring selected keys of the active action"),
            (
                "RANGE",
                "Frame Range",
                "Between the active action's keys within a range of its frames",
            ),
            ("ACTION", "Active Action", "Between all keys of the active action"),
            ("ALL", "All Actions", "Between all keys of every action that can play"),
        ],
        default=default,
    )


class SlerpSettings(Accuracy):
    span: _span("ALL")
    frame_start: IntProperty(name="Start", description="The first frame of the range", default=1)
    frame_end: IntProperty(name="End", description="The last frame of the range", default=250)
    method: EnumProperty(
        name="Method",
        description="The path between keys",
        items=[
            ("SLERP", "Slerp", "Turn about one axis from each key to the next"),
            (
                "SQUAD",
                "Squad",
                "Curve through the keys with no sudden change of speed or direction",
            ),
        ],
    )
    ease: EnumProperty(
        name="Timing",
        description="The speed within each segment",
        items=[
            ("CONSTANT", "Constant", "No easing"),
            ("IN", "Ease In", "Start from rest"),
            ("OUT", "Ease Out", "Come to rest"),
            ("IN_OUT", "Ease Both", "Start from rest and come to rest"),
            ("KEEP", "Keep", "Keep the present timing and only straighten the path (slerp only)"),
        ],
    )
    arc: EnumProperty(
        name="Arc",
        description="Which way round to turn",
        items=[
            ("SHORTEST", "Shortest", "At most half a turn"),
            ("LONG", "Long", "The other way round"),
        ],
    )
    turns: IntProperty(
        name="Extra Turns",
        description="Whole turns to add to each segment",
        min=0,
        max=100,
    )
    stepped: BoolProperty(
        name="Stepped Too", description="Also change segments with constant interpolation"
    )

    def slerp_options(self) -> options.SlerpOptions:
        return options.SlerpOptions(
            method=self.method,
            ease=self.ease,
            arc=self.arc,
            turns=self.turns,
            stepped=self.stepped,
            active_action=self.span != "ALL",
            selected_keys=self.span == "KEYS",
            frames=(self.frame_start, self.frame_end) if self.span == "RANGE" else None,
            **self.accuracy(),
        )

    def draw_main(self, layout: Any) -> None:
        layout.prop(self, "span")
        if self.span == "RANGE":
            frames = layout.column(align=True)
            frames.prop(self, "frame_start")
            frames.prop(self, "frame_end")
        layout.prop(self, "method")
        layout.prop(self, "ease")

    def draw_more(self, layout: Any) -> None:
        layout.prop(self, "arc")
        layout.prop(self, "turns")
        layout.prop(self, "tolerance", text="Tolerance °")
        layout.prop(self, "subframes")
        layout.prop(self, "stepped")


class RESPIN_PG_convert(ConvertSettings, PropertyGroup):
    pass


class RESPIN_PG_fix(FixSettings, PropertyGroup):
    pass


class RESPIN_PG_slerp(SlerpSettings, PropertyGroup):
    span: _span("KEYS")


class RESPIN_PG_row(PropertyGroup):
    """A list widget needs a collection; what each row shows is in `state`."""


def redraw(context: Any) -> None:
    for window in context.window_manager.windows:
        for area in window.screen.areas:
            area.tag_redraw()


class RESPIN_PG_settings(Scoped, CheckSettings, PropertyGroup):
    convert: PointerProperty(type=RESPIN_PG_convert)
    fix: PointerProperty(type=RESPIN_PG_fix)
    slerp: PointerProperty(type=RESPIN_PG_slerp)
    findings: CollectionProperty(type=RESPIN_PG_row)
    finding: IntProperty(name="Finding", description="The finding whose details are shown")
    messages: CollectionProperty(type=RESPIN_PG_row)
    message: IntProperty(name="Message", description="The message that is shown in full")
    show_bands: BoolProperty(
        name="Bands",
        description="Colour the selection's findings in the Graph Editor, Dope Sheet and Timeline",
        default=True,
        update=lambda _, context: redraw(context),
    )


CLASSES = (RESPIN_PG_convert, RESPIN_PG_fix, RESPIN_PG_slerp, RESPIN_PG_row, RESPIN_PG_settings)


def register() -> None:
    WindowManager.respin = PointerProperty(type=RESPIN_PG_settings)


def unregister() -> None:
    del WindowManager.respin
