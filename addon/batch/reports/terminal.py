"""What a run prints: a line per file, a progress bar on a terminal, and a table at the end."""

import shutil
import time
from typing import TextIO

from ....core.report.results import SEVERITIES, worded
from ..workers.tasks import Result
from .overview import Overview, Row

MOST_FINDINGS = 12
BAR_WIDTH = 24


def _printable(text: str) -> str:
    """Names can hold anything, but must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\u3000" else ascii(c)[1:-1] for c in text)


class Terminal:
    def __init__(self, stream: TextIO, total: int, verbose: bool) -> None:
        self.stream, self.total, self.verbose = stream, total, verbose
        self._has_bar = stream.isatty() and not verbose
        self._began, self._done = time.monotonic(), 0
        self._draw_bar()

    def say(self, text: str = "") -> None:
        encoding = self.stream.encoding or "utf-8"
        text = _printable(text).encode(encoding, "backslashreplace").decode(encoding)
        print("\r\x1b[K" * self._has_bar + text, file=self.stream, flush=True)

    def _draw_bar(self) -> None:
        if self._has_bar:
            filled = BAR_WIDTH * self._done // self.total
            bar = f"[{'#' * filled:-<{BAR_WIDTH}}] {self._done}/{self.total}"
            if self._done:
                left = (time.monotonic() - self._began) * (self.total / self._done - 1)
                bar += f", about {int(left) // 60}:{int(left) % 60:02} left"
            print(
                "\r" + bar[: shutil.get_terminal_size().columns - 1],
                end="",
                file=self.stream,
                flush=True,
            )

    def file_done(self, row: Row, result: Result, resumed: bool) -> None:
        self._done += 1
        count = f"[{self._done}/{self.total}] " * (self.total > 1)
        self.say(f"{count}{'skipped' if resumed else row.status:7} {row.item.shown}: {row.line}")
        findings = sorted(result["findings"], key=lambda f: SEVERITIES.index(f["severity"]))
        if self.total > 1 and not self.verbose:
            findings = [f for f in findings if f["severity"] != "note" or not f["object"]]
        shown = [] if resumed else findings if self.verbose else findings[:MOST_FINDINGS]
        for finding in shown:
            text, where = worded(finding)
            self.say(f"  {finding['severity']}{f' [{where}]' if where else ''}: {text}")
        if len(findings) > len(shown) and not resumed:
            self.say(f"  and {len(findings) - len(shown)} more: see --verbose, --json or --html")
        self._draw_bar()

    def summary(self, overview: Overview) -> None:
        self.say()
        for name, value in overview.table():
            self.say(f"{name:14}{value:>18}")
        if self.total > 1:
            for row in overview.worst_first():
                if row.status == "failed":
                    self.say(f"failed: {row.item.shown}: {row.line}")
