"""The flags of the command line."""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import fields
from math import isfinite
from pathlib import Path
from typing import Any

from .... import __version__
from ....core import options
from ....core.rotation import euler, modes
from ..workers.tasks import OPTIONS

Group = Any  # argparse does not name the type of an argument group


def _choice(names: Iterable[str]) -> dict[str, Any]:
    """An option that takes any of these identifiers, in any letter case, with - or _."""
    known = tuple(names)
    shown = [n if n in euler.ORDERS else n.lower().replace("_", "-") for n in known]

    def parse(text: str) -> str:
        name = text.upper().replace("-", "_")
        if name not in known:
            raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(shown)}")
        return name

    return {"type": parse, "metavar": "|".join(shown)}


def _positive(kind: Callable[[str], float]) -> Callable[[str], float]:
    def number(text: str) -> float:
        value = kind(text)
        if not (isfinite(value) and value > 0):
            raise argparse.ArgumentTypeError(f"{text} is not above 0")
        return value

    return number


def _accuracy(group: Group) -> None:
    group.add_argument("--tolerance", type=float, metavar="DEG", help="largest error (default 0.1)")
    group.add_argument(
        "--subframes",
        action="store_true",
        help="hold the tolerance on quarter frames, with keys there if needed",
    )


def _margin(group: Group) -> None:
    group.add_argument(
        "--gimbal-margin",
        type=float,
        metavar="DEG",
        help="how near to ±90° counts as lock (default 10)",
    )


def _frames(group: Group) -> None:
    group.add_argument(
        "--frames",
        type=float,
        nargs=2,
        metavar=("START", "END"),
        help="only between these frames of each action",
    )


def _convert(group: Group) -> None:
    to = _choice((*modes.MODES, options.BEST)) | {"metavar": "MODE"}
    group.add_argument(
        "--to",
        dest="mode",
        **to,
        help=f"{', '.join(euler.ORDERS)}, quaternion, axis_angle, or best (the safest order)",
    )
    group.add_argument(
        "--keys",
        **_choice(("FIT", "ORIGINAL", "EVERY_FRAME")),
        help="add keys where needed (the default), nowhere, or on every frame",
    )
    group.add_argument(
        "--reduce",
        action="store_true",
        help="also drop original keys, within the tolerance; --to is then optional",
    )
    _accuracy(group)
    _margin(group)


def _fix(group: Group) -> None:
    group.add_argument(
        "--shortest",
        action="store_true",
        help="take the shortest way everywhere, also through spins",
    )
    group.add_argument(
        "--mismatch",
        action="store_true",
        help="convert curves that are in the wrong mode, so that they play",
    )
    group.add_argument(
        "--idle-order",
        **_choice(euler.ORDERS),
        help="the order that such Euler curves were keyed in (default XYZ)",
    )
    _frames(group)


def _slerp(group: Group) -> None:
    group.add_argument(
        "--method",
        **_choice(("SLERP", "SQUAD")),
        help="squad is also smooth through the keys (default slerp)",
    )
    group.add_argument(
        "--ease",
        **_choice(("CONSTANT", "IN", "OUT", "IN_OUT", "KEEP")),
        help="the timing within each segment (default constant)",
    )
    group.add_argument(
        "--arc", **_choice(("SHORTEST", "LONG")), help="which way round (default shortest)"
    )
    group.add_argument("--turns", type=int, metavar="N", help="extra whole turns in each segment")
    group.add_argument("--stepped", action="store_true", help="include stepped segments")
    _frames(group)
    _accuracy(group)


def _writing(parser: argparse.ArgumentParser, command: str) -> None:
    group = parser.add_argument_group("writing (one of the first three is required)")
    where = group.add_mutually_exclusive_group(required=True)
    where.add_argument(
        "--output", type=Path, metavar="DIR", help="write here, under the same names"
    )
    where.add_argument(
        "--in-place", action="store_true", help="replace each file, and keep a backup"
    )
    where.add_argument("--dry-run", action="store_true", help="report, and write nothing")
    forced = "convert what would be left alone, and " if command == "convert" else ""
    group.add_argument(
        "--force", action="store_true", help=f"{forced}save even where Blender may lose data"
    )


def _running(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="+", type=Path, metavar="PATH", help="a .blend file or a folder"
    )
    group = parser.add_argument_group("choosing and reporting")
    for name in ("object", "bone"):
        group.add_argument(
            f"--{name}",
            action="append",
            default=[],
            metavar="GLOB",
            help=f"only these {name}s; can be repeated",
        )
    group.add_argument("--json", metavar="FILE", help="write a JSON report; - is standard output")
    group.add_argument("--html", type=Path, metavar="FILE", help="write a report to look at")
    group = parser.add_argument_group("running")
    group.add_argument(
        "--jobs", type=_positive(int), default=1, metavar="N", help="worker processes"
    )
    group.add_argument(
        "--timeout",
        type=_positive(float),
        default=1800,
        metavar="SECONDS",
        help="give up on a file after this long (default 1800)",
    )
    group.add_argument(
        "--resume", action="store_true", help="skip what the same command has finished"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    _blender(group)


def _blender(group: Group) -> None:
    group.add_argument("--blender", metavar="PATH", help="use this Blender program instead of bpy")
    group.add_argument(
        "--verbose", action="store_true", help="show every note, and Blender's output"
    )


def parser() -> argparse.ArgumentParser:
    root = argparse.ArgumentParser(
        prog="respin",
        description="Change how rotations are stored in .blend files, and keep the motion.",
        epilog="Exit codes: 0 done; 1 something left alone, failed or found; 2 a wrong call.",
    )
    root.add_argument("--version", action="version", version=f"respin {__version__}")
    commands = root.add_subparsers(dest="command", required=True)
    for name, add_options, text in (
        ("convert", _convert, "change the rotation mode and keep the motion"),
        ("check", _margin, "find gimbal lock, flips and curves that do not play"),
        ("fix", _fix, "repair flips without changing a keyed pose"),
        ("slerp", _slerp, "turn along the great arc between keys"),
    ):
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        command.set_defaults(output=None, in_place=False, dry_run=False, force=False)
        add_options(command)
        if name != "check":
            _writing(command, name)
        _running(command)
    demo = commands.add_parser("demo", help="build a small animated arm and convert it")
    demo.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path("respin-demo"),
        metavar="DIR",
        help="where to write (default respin-demo)",
    )
    _blender(demo)
    return root


def job_options(args: argparse.Namespace) -> dict[str, Any]:
    """The job's own options, with defaults filled in. Raises ValueError if they make no sense."""
    kind = OPTIONS[args.command]
    given = {f.name: getattr(args, f.name, None) for f in fields(kind)}
    if args.command == "convert" and not (args.mode or args.reduce):
        raise ValueError("convert needs --to MODE, or --reduce")
    return dict(vars(kind(**{name: value for name, value in given.items() if value is not None})))
