"""Labels and buttons that fit. Blender's labels do not wrap: they lose whatever does not fit."""

import re
from collections.abc import Callable

import blf
from bpy.types import Context, UILayout

from ..properties import Keywords

USUAL_WIDTH = 280  # of a sidebar
# Pixels of a region's width, at a UI scale of 1, that a label cannot use.
MARGINS = 52
ICON = 22
ICON_GAP = 6  # a label leaves this much more than a button does
BOX = 12
LINE_HEIGHT = 0.8


def scale(context: Context) -> float:
    return (context.preferences.system.ui_scale if context.preferences else 0) or 1


def room(context: Context) -> float:
    """The width that a label has, at a UI scale of 1."""
    pixels = context.region.width / scale(context) if context.region else USUAL_WIDTH
    return max(pixels - MARGINS, 80)


def width(context: Context, text: str) -> float:
    """At a UI scale of 1."""
    styles = context.preferences.ui_styles if context.preferences else ()
    blf.size(0, (styles[0].widget.points if styles else 11) * scale(context))
    return blf.dimensions(0, text)[0] / scale(context)


def wrapped(text: str, fits: Callable[[str], bool]) -> list[str]:
    """Broken between words, and within a word only if that is wider than a line."""
    lines: list[str] = []
    for word in re.findall(r"\(\d+ \w+\)|[^ \n]+", text):  # "(3 actions)" stays together
        if lines and fits(f"{lines[-1]} {word}"):
            lines[-1] += f" {word}"
            continue
        while len(word) > 1 and not fits(word):
            cut = next((n for n in range(len(word) - 1, 1, -1) if fits(word[:n])), 1)
            lines.append(word[:cut])
            word = word[cut:]
        lines.append(word)
    return lines


def shortened(context: Context, name: str, limit: float) -> str:
    """Names differ at their ends as often as at their starts, so the middle goes."""
    shown, keep = name, len(name) // 2
    while keep > 1 and width(context, shown) > limit:
        keep -= 1
        shown = f"{name[:keep]}…{name[-keep:]}"
    return shown


def paragraph(
    context: Context, layout: UILayout, text: str, icon: str | None = None, within: float = 0
) -> None:
    """`within` is the width to fill, if that is not the region's."""
    limit = (within or room(context)) - (ICON + ICON_GAP if icon else 0)
    block = layout.column(align=True)
    block.scale_y = LINE_HEIGHT
    for number, line in enumerate(wrapped(text, lambda line: width(context, line) <= limit)):
        label(block, line, icon and (icon if number == 0 else "BLANK1"))


def label(layout: UILayout, text: str, icon: str | None = None) -> None:
    """For text with the user's names in it, which must not be translated."""
    layout.label(text=text, icon=icon or "NONE", translate=False)  # type: ignore[arg-type]


def button(
    layout: UILayout,
    operator: str,
    caption: str | None = None,
    icon: str = "NONE",
    *,
    emboss: bool = True,
    depress: bool = False,
    **values: object,
) -> None:
    """One of Respin's operators, with `values` for its properties."""
    look: Keywords = {"icon": icon, "emboss": emboss, "depress": depress}
    if caption is not None:
        look |= {"text": caption, "translate": False}
    properties = layout.operator(f"respin.{operator}", **look)
    for name, value in values.items():
        setattr(properties, name, value)
