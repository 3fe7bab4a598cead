"""The HTML report: one page with no scripts and no outside files, worst file first."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from html import escape
from typing import TextIO

from ....core.report.results import SEVERITIES, counted, worded
from ....core.rotation import modes
from ..files.inputs import Input
from ..workers.tasks import Result
from . import svg
from .overview import Overview, Row

DETAIL_BYTES = 6_000_000  # for all files together, so that the page stays quick to open
MOST_FINDINGS = 20  # per bone

STYLE = """
:root{color-scheme:light dark;--line:#8884;--dim:#808690;--error:#e0453a;--warning:#d98a00;
--note:#4b8fd9;--ok:#2f9e5b}
body{font:15px/1.45 system-ui,sans-serif;max-width:1120px;margin:2em auto;padding:0 1em;
overflow-wrap:anywhere}
h1{font-size:1.5em}h3{font-size:1em;margin:0 0 .3em}
small,h3 span,summary span,figcaption,.more{color:var(--dim);font-weight:400}
dl{display:flex;flex-wrap:wrap;gap:.8em 2.2em;margin-bottom:2em}dt{color:var(--dim)}
dd{margin:0;font-size:1.3em}
details{border-top:1px solid var(--line)}summary{padding:.5em 0;cursor:pointer}
summary b{display:inline-block;width:4.4em}summary span{margin-left:.8em}
section{margin:0 0 1.3em 1.1em}ul{margin:.3em 0;padding:0;list-style:none}li b{margin-right:.4em}
b.failed,b.error{color:var(--error)}b.partial,b.warning{color:var(--warning)}
b.ok{color:var(--ok)}b.note{color:var(--note)}
.timeline{display:grid;grid-template-columns:12em 3.5em 1fr 3.5em;gap:.5em;align-items:center}
.timeline small:first-of-type{text-align:right}
.timeline div{position:relative;height:12px;background:var(--line)}
.timeline i{position:absolute;height:100%;min-width:3px}
i.error{background:var(--error)}i.warning{background:var(--warning)}i.note{background:var(--note)}
.plots{display:flex;flex-wrap:wrap;gap:1em}figure{margin:.3em 0 0;width:340px;font-size:13px}
text{font-size:11px;fill:var(--dim)}polyline,path{fill:none;stroke:currentColor;stroke-width:1.4}
.axis{color:var(--line)}.keys{color:var(--dim)}.w{color:#b8960c}.x{color:#e0453a}.y{color:#2f9e5b}
.z{color:#3b7de0}.miss{color:#9257d6}.limit{color:var(--warning);stroke-dasharray:4 3}
"""


def write(stream: TextIO, overview: Overview, result_of: Callable[[Input], Result | None]) -> None:
    title = f"Respin {overview.command}: {counted(len(overview.rows), 'file')}"
    figures = "".join(f"<div><dt>{n}</dt><dd>{v}</dd></div>" for n, v in overview.table())
    stream.write(
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f"<title>{title}</title><style>{STYLE}</style><h1>{title}</h1><dl>{figures}</dl>\n"
    )
    rows, budget = overview.worst_first(), DETAIL_BYTES
    for number, row in enumerate(rows):
        # The worst files get the most room: ten times an even share of what is left.
        share = budget * 10 // (len(rows) - number + 9)
        details = _details(result_of(row.item) or {}, share)
        budget -= len(details)
        stream.write(_file(row, details, is_open=number == 0))
    stream.write("</html>\n")


def _file(row: Row, details: str, is_open: bool) -> str:
    return (
        f'<details{" open" * is_open}><summary><b class="{row.status}">{row.status}</b>'
        f"{escape(row.item.shown)}<span>{escape(row.line)}</span></summary>{details}</details>\n"
    )


def _details(result: Result, room: int) -> str:
    findings: dict[tuple[str, str], list[Result]] = defaultdict(list)
    tracks: dict[tuple[str, str], list[Result]] = defaultdict(list)
    for name, groups in (("findings", findings), ("tracks", tracks)):
        for item in result.get(name, ()):
            groups[item["object"] or "", item["bone"] or ""].append(item)
    scores = {(s["object"], s["bone"] or ""): s for s in result.get("orders", ())}

    def badness(who: tuple[str, str]) -> tuple[int, float]:
        severity = min((SEVERITIES.index(f["severity"]) for f in findings[who]), default=3)
        return severity if any(who) else -1, -max((t["error"] for t in tracks[who]), default=0)

    plotted = (who for who, items in tracks.items() if any("plot" in t for t in items))
    subjects = sorted(dict.fromkeys([*findings, *plotted]), key=badness)
    page = ""
    for done, who in enumerate(subjects):
        text = _heading(who, tracks[who]) + _findings(findings[who], tracks[who])
        if findings[who] and who in scores:
            text += _orders(scores[who])
        plots = "".join(_plots(tracks[who], result["tolerance"]))
        if len(page) + len(text) > room:
            more = f"And {len(subjects) - done:,} more: see the JSON, or run this file alone."
            return f'{page}<section class="more">{more}</section>'
        page += f"<section>{text}{plots * (len(page) + len(text) + len(plots) <= room)}</section>"
    return page


def _heading(who: tuple[str, str], tracks: Sequence[Result]) -> str:
    if not any(who):
        return ""
    facts = ""
    if changed := [t for t in tracks if t["status"] not in ("left", "checked") and t["action"]]:
        before, after = (sum(t[name] for t in changed) for name in ("keys_before", "keys_after"))
        facts = f"keys {before:,} to {after:,}, worst error {max(t['error'] for t in changed):.3f}°"
    return f"<h3>{escape(' / '.join(filter(None, who)))} <span>{facts}</span></h3>"


def _findings(findings: list[Result], tracks: Sequence[Result]) -> str:
    findings.sort(key=lambda finding: SEVERITIES.index(finding["severity"]))
    timed = defaultdict(list)
    for finding in findings:
        if finding["action"] and None not in (finding["start"], finding["end"]):
            timed[finding["action"]].append(finding)
    text = ""
    for action, items in timed.items():
        spans = [*items, *(t for t in tracks if t["action"] == action)]
        frames = [s[edge] for s in spans for edge in ("start", "end") if s[edge] is not None]
        text += svg.timeline(action, min(frames), max(frames), items)
    lines = []
    for finding in findings[:MOST_FINDINGS]:
        severity, (words, place) = finding["severity"], map(escape, worded(finding))
        lines.append(f'<li><b class="{severity}">{severity}</b>{words} <small>{place}</small></li>')
    if len(findings) > MOST_FINDINGS:
        lines.append(f'<li class="more">and {len(findings) - MOST_FINDINGS} more</li>')
    return text + (f"<ul>{''.join(lines)}</ul>" if lines else "")


def _orders(scores: Result) -> str:
    cells = ", ".join(f"{order} {angle:.0f}°" for order, angle in scores["worst"].items())
    best = scores["best"] if scores["safe"] else modes.label(modes.QUATERNION)
    return f'<div class="more">Closest to gimbal lock: {cells}. Best: {best}.</div>'


def _plots(tracks: Sequence[Result], tolerance: float | None) -> Iterator[str]:
    for track in (track for track in tracks if "plot" in track):
        plot, action = track["plot"], escape(track["action"])
        if "after" in plot:
            charts = svg.curves(f"{action} before", plot, plot["before"])
            charts += svg.curves("After", plot, plot["after"]) + svg.error(plot, tolerance)
        else:
            charts = svg.curves(action, plot, plot["before"])
        yield f'<div class="plots">{charts}</div>'
