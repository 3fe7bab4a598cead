"""The HTML report: one page with no scripts and no outside files.

It opens with all that a reader needs to choose where to look: the command, the counts and a table
of the files, worst first. Each file's details follow in the same order.
"""

from collections.abc import Callable, Sequence
from html import escape
from typing import TextIO

from .... import __version__
from ....core.report.results import SEVERITIES
from ..files.inputs import Input
from ..workers.results import Result
from . import html_details
from .html_style import STYLE
from .overview import Overview, Row, angle, share

DETAIL_BYTES = 4_000_000  # for all files together, so that the page stays quick to open


def write(stream: TextIO, overview: Overview, result_of: Callable[[Input], Result | None]) -> None:
    rows = overview.worst_first()
    stream.write(_head(overview) + _table(rows, overview.command == "check"))
    budget = DETAIL_BYTES
    for number, row in enumerate(rows):
        # The worst files get the most room: ten times an even share of what is left.
        room = max(budget, 0) * 10 // (len(rows) - number + 9)
        result = result_of(row.item)
        commands, unfolded = overview.commands(row), len(rows) == 1
        details = html_details.of_file(result, commands, room, unfolded) if result else ""
        budget -= len(details)
        stream.write(
            f'<article id="file{number}"><h2><a class="dim" href="#top">Back to the table</a>'
            f"{_label(row)}{escape(row.item.shown)}</h2><p>{escape(row.line)}</p>{details}"
            "</article>\n"
        )
    stream.write("</html>\n")


def _head(overview: Overview) -> str:
    title = f"Respin {overview.command}, {overview.files_in_brief()}"
    when = f"{overview.began:%Y-%m-%d %H:%M %Z}, with Respin {__version__}."
    failed = overview.counts["failed"]
    counts = _count(failed, "failed file", "failed") * bool(failed)
    counts += "".join(_count(overview.severities[name], name, name) for name in SEVERITIES)
    figures = "".join(
        f"<div><dt>{name}</dt><dd>{value}<small>{escape(place)}</small></dd></div>"
        for name, value, place in overview.figures()
    )
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f'<title>{title}</title><style>{STYLE}</style><h1 id="top">{title}</h1>'
        f'<p class="dim">{escape(" ".join([when, *overview.remarks]))}</p>'
        f"<code>{escape(str(overview.call))}</code>"
        f'<div class="counts">{counts}</div><dl>{figures}</dl>\n'
    )


def _count(number: int, noun: str, style: str) -> str:
    words = f"<b>{number:,}</b> {noun}{'s' * (number != 1)}"
    return f'<span class="{style if number else "dim"}">{words}</span>'


def _label(row: Row) -> str:
    return f'<b class="{row.label}">{row.label}</b>'


def _table(rows: Sequence[Row], checking: bool) -> str:
    columns = ["Errors", "Warnings", "Notes", "Bones", "Objects", "Actions"]
    if not checking:
        columns[4:] = "Objects", "Left alone", "Keys", "Worst error", "Scene error", "Scene shift"
    lines = ["<tr>" + "".join(f"<th>{name}</th>" for name in ("Result", "File", *columns))]
    for number, row in enumerate(rows):
        cells = f'<td colspan="{len(columns)}">{escape(row.line)}</td>'
        if row.label != "failed":
            cells = _cells(row, checking)
        link = f'<a href="#file{number}">{escape(row.item.shown)}</a>'
        lines.append(f"<tr><td>{_label(row)}</td><td>{link}</td>{cells}")
    return '<div class="files"><table>' + "</tr>\n".join(lines) + "</tr></table></div>\n"


def _cells(row: Row, checking: bool) -> str:
    totals = row.totals
    cells = [f'<td class="{name}">{row.severities[name] or ""}</td>' for name in SEVERITIES]
    last = totals["actions"] if checking else totals["problems"]
    for number in (totals["bones"], totals["objects"], last):
        cells.append(f"<td>{number:,}</td>" if number else "<td></td>")
    if not checking:
        keys = f"{totals['keys_before']:,} to {totals['keys_after']:,}" * bool(totals["actions"])
        cells.append(f"<td>{keys}</td><td>{angle(totals['error']) * bool(keys)}</td>")
        for figure, place in (
            (angle(totals.get("scene_error")), totals.get("scene_error_at")),
            (share(totals.get("scene_shift")), totals.get("scene_shift_at")),
        ):
            cells.append(f'<td title="{escape(place or "")}">{figure}</td>')
    return "".join(cells)
