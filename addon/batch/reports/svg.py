"""The small charts of the HTML report. Colours come from the page's style sheet."""

from collections.abc import Sequence
from html import escape
from math import degrees

from ....core.report.entries import FindingEntry, Plot, Series
from ....core.rotation import modes

WIDTH, HEIGHT = 340, 130
LEFT, RIGHT, TOP, BOTTOM = 44, 332, 10, 110
MOST_BANDS = 100


def _scaled(value: float, low: float, high: float, start: float, end: float) -> float:
    return start + (end - start) * ((value - low) / (high - low) if high > low else 0.5)


def _text(x: float, y: float, text: str, anchor: str = "end") -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}">{text}</text>'


def _line(values: Sequence[float], low: float, high: float, style: str) -> str:
    xs = (_scaled(i, 0, len(values) - 1, LEFT, RIGHT) for i in range(len(values)))
    ys = (_scaled(value, low, high, BOTTOM, TOP) for value in values)
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
    return f'<polyline class="{style}" points="{points}"/>'


def _chart(caption: str, body: str, plot: Plot, low: str, high: str) -> str:
    return (
        f'<figure><figcaption>{caption}</figcaption><svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img">'
        f'<path class="axis" d="M{LEFT} {TOP}V{BOTTOM}H{RIGHT}"/>{body}'
        f"{_text(LEFT - 4, TOP + 4, high)}{_text(LEFT - 4, BOTTOM, low)}"
        f"{_text(LEFT, HEIGHT - 3, format(plot['start'], 'g'), 'start')}"
        f"{_text(RIGHT, HEIGHT - 3, 'frame ' + format(plot['end'], 'g'))}</svg></figure>"
    )


def curves(title: str, plot: Plot, series: Series) -> str:
    """The channels over time, with a tick for each key."""
    euler = modes.is_euler(series["mode"])
    channels = [[degrees(v) for v in row] if euler else row for row in series["values"]]
    names = "xyz" if euler else "wxyz"
    low, high = min(map(min, channels)), max(map(max, channels))
    body = "".join(_line(row, low, high, name) for row, name in zip(channels, names, strict=True))
    ticks = (_scaled(key, plot["start"], plot["end"], LEFT, RIGHT) for key in series["keys"])
    body += '<path class="keys" d="' + "".join(f"M{x:.1f} {BOTTOM}v6" for x in ticks) + '"/>'
    legend = " ".join(f'<b class="{name}">{name.upper()}</b>' for name in names)
    labels = (f"{value:.0f}°" if euler else f"{value:.2f}" for value in (low, high))
    return _chart(f"{title}: {modes.label(series['mode'])} {legend}", body, plot, *labels)


def error(plot: Plot, tolerance: float | None) -> str:
    top = max(*plot["error"], tolerance or 0.001)
    body = _line(plot["error"], 0, top, "miss")
    caption = "Error"
    if tolerance:
        body += _line([tolerance] * 2, 0, top, "limit")
        caption += f' against the <b class="limit">{tolerance:g}° tolerance</b>'
    return _chart(caption, body, plot, "0°", f"{top:.2g}°")


def timeline(action: str, start: float, end: float, findings: Sequence[FindingEntry]) -> str:
    bands = ""
    for finding in findings[:MOST_BANDS][::-1]:
        edges = finding["start"], finding["end"]
        left, right = (_scaled(edge or 0, start, end, 0, 100) for edge in edges)
        bands += (
            f'<i class="{finding["severity"]}" title="{escape(finding["message"])}" '
            f'style="left:{left:.1f}%;width:{right - left:.1f}%"></i>'
        )
    return (
        f'<div class="timeline"><span>{escape(action)}</span><small>{start:g}</small>'
        f"<div>{bands}</div><small>{end:g}</small></div>"
    )
