"""What a run prints: a few lines per file, a progress bar on a terminal, totals and next steps."""

import shutil
import time
from typing import TextIO

from ....core.report.entries import FindingEntry
from ..workers.results import Result
from .groups import grouped, in_words
from .overview import Overview, Row, scene_in_words

MOST_GROUPS = 12  # per file
MOST_COMMANDS = 10
BAR_WIDTH = 24
SEE_MORE = "see --verbose, --json or --html"


def _printable(text: str) -> str:
    """Names can hold anything, but must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\u3000" else ascii(c)[1:-1] for c in text)


class Terminal:
    def __init__(self, stream: TextIO, total: int, verbose: bool) -> None:
        self.stream, self.total, self.verbose = stream, total, verbose
        self._has_bar = stream.isatty() and not verbose
        self._began, self._reported = time.monotonic(), 0
        self._worked = 0  # files that the job has run on, whether or not they are in place yet
        self._draw_bar()

    def say(self, text: str = "") -> None:
        encoding = self.stream.encoding or "utf-8"
        text = _printable(text).encode(encoding, "backslashreplace").decode(encoding)
        print("\r\x1b[K" * self._has_bar + text, file=self.stream, flush=True)

    def progress(self, worked: int, activity: str = "") -> None:
        """For work on files that cannot be reported yet, because they wait for others."""
        self._worked = worked
        self._draw_bar(activity)

    def _draw_bar(self, activity: str = "") -> None:
        if not self._has_bar:
            return
        done = max(self._worked, self._reported)
        bar = f"[{'#' * (BAR_WIDTH * done // self.total):-<{BAR_WIDTH}}] {done}/{self.total}"
        if activity:
            bar += f", {_printable(activity)}"
        elif done:
            left = (time.monotonic() - self._began) * (self.total / done - 1)
            bar += f", about {int(left) // 60}:{int(left) % 60:02} left"
        width = shutil.get_terminal_size().columns - 1
        print(f"\r\x1b[K{bar[:width]}", end="", file=self.stream, flush=True)

    def file_done(self, row: Row, result: Result, resumed: bool) -> None:
        self._reported += 1
        count = f"[{self._reported}/{self.total}] " * (self.total > 1)
        self.say(f"{count}{'skipped' if resumed else row.label:7} {row.item.shown}: {row.line}")
        if not resumed:
            # The totals say where the scene differs most, which is enough for files that are ok.
            detailed = self.total > 1 and (self.verbose or row.label != "ok")
            if detailed and (scene := scene_in_words(row.totals)):
                self.say(f"  {'; '.join(scene)}")
            self._findings(result["findings"])
        self._draw_bar()

    def _findings(self, findings: list[FindingEntry]) -> None:
        if self.total > 1 and not self.verbose:
            findings = [f for f in findings if f["severity"] != "note" or not f["object"]]
        groups = grouped(findings)
        for group in groups if self.verbose else groups[:MOST_GROUPS]:
            for finding in (group.first, *group.others) if self.verbose else (group.first,):
                text, where = in_words(finding)
                self.say(f"  {finding['severity']}{f' [{where}]' if where else ''}: {text}")
            if group.others and not self.verbose:
                self.say(f"    {group.others_in_brief}")
        if len(groups) > MOST_GROUPS and not self.verbose:
            unseen = sum(1 + len(group.others) for group in groups[MOST_GROUPS:])
            self.say(f"  and {unseen:,} more: {SEE_MORE}")

    def summary(self, overview: Overview) -> None:
        self.say()
        self.say(f"{overview.files_in_brief()}; {overview.findings_in_brief()}")
        for name, value, place in overview.figures():
            self.say(f"{name:14}{value:>18}  {place}".rstrip())
        if self.total > 1:
            for row in overview.worst_first():
                if row.label == "failed":
                    self.say(f"failed: {row.item.shown}: {row.line}")
        self._next_steps(overview.next_steps())

    def _next_steps(self, steps: list[tuple[str, str]]) -> None:
        if not steps:
            return
        self.say()
        self.say("To mend this (--in-place keeps a backup):")
        shown, previous = steps if self.verbose else steps[:MOST_COMMANDS], None
        for purpose, command in shown:
            if purpose != previous:
                self.say(f"  # {purpose}")
            self.say(f"  {command}")
            previous = purpose
        if len(steps) > len(shown):
            self.say(f"  # and {len(steps) - len(shown):,} more: see --verbose or --html")
