"""The JSON report, written a file at a time. Its fields are in docs/reports.md."""

import json
from collections.abc import Iterable
from typing import TextIO

from .... import __version__
from ..workers.results import PRIVATE, Result, with_worst
from .overview import Overview

SCHEMA = 1


def write(stream: TextIO, overview: Overview, results: Iterable[Result]) -> None:
    head = {"schema": SCHEMA, "respin": __version__, "command": overview.command}
    stream.write(json.dumps(head | {"summary": overview.as_dict()})[:-1] + ', "files": [')
    for number, result in enumerate(results):
        entry = {name: value for name, value in result.items() if name not in PRIVATE}
        entry["totals"] = {**result["totals"], **with_worst(result["totals"], {})}
        entry["tracks"] = [{k: v for k, v in t.items() if k != "plot"} for t in result["tracks"]]
        stream.write(("," if number else "") + "\n" + json.dumps(entry))
    stream.write("\n]}\n")
