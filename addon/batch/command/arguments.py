"""The commands, and the flags that they all share. A job's own flags are in `job_flags`."""

import argparse
from collections.abc import Callable
from math import isfinite
from pathlib import Path
from textwrap import fill

from .... import __version__
from ....core.options import JOBS, Job
from . import job_flags

# For --help: (what it does, the command). The first of each job is also in the main help.
EXAMPLES = {
    "check": [
        ("Look for problems in a folder, and write a page", "shots --html check.html"),
        ("As a CI gate, with a narrower margin", "shots --gimbal-margin 5 --json check.json"),
    ],
    "convert": [
        ("Give each bone its safest Euler order", "shots --to best --output converted"),
        ("Convert a rig with the shots that link it", "rig.blend shots --to quaternion --in-place"),
        ("See what would happen to some bones", 'walk.blend --to ZXY --bone "arm*" --dry-run'),
    ],
    "fix": [
        ("Repair flips, and keep backups", "shots --in-place"),
        ("Bring back keys that stopped playing", "walk.blend --mismatch --output fixed"),
    ],
    "slerp": [
        ("Turn evenly between the keys of a stretch", "turn.blend --frames 1 30 --output even"),
        ("Curve smoothly through all keys", "turn.blend --method squad --output smooth"),
    ],
    "refit": [
        ("Make added keys follow your edits", "walk.blend --in-place"),
        ("Go back to plain curves", "walk.blend --relax --output plain"),
    ],
    "clean": [
        ("Remove spikes and jitter from captures", "takes --spikes --smooth 8 --output clean"),
        ("Thin the keys, with the feet planted", "takes --reduce --distance 0.1% --output thin"),
        ("Close a loop over ten frames", "walk.blend --loop 10 --in-place"),
    ],
}
EXIT_CODES = "exit codes: 0 done; 1 something left alone, failed or found; 2 a wrong call"


def parser() -> argparse.ArgumentParser:
    firsts = [(name, *examples[0]) for name, examples in EXAMPLES.items()]
    root = argparse.ArgumentParser(
        prog="respin",
        description="Convert, check and repair the rotation keys in .blend files.",
        epilog=f"{_examples(firsts)}\n\n`respin COMMAND --help` lists its flags.\n{EXIT_CODES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    root.add_argument("--version", action="version", version=f"respin {__version__}")
    commands = root.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for job in JOBS.values():
        examples = [(job.name, *example) for example in EXAMPLES.get(job.name, ())]
        where = " (--output DIR | --in-place | --dry-run)" if job.writes else ""
        command = commands.add_parser(
            job.name,
            prog=f"respin {job.name}",
            usage=f"%(prog)s PATH [PATH ...]{where} [options]",
            help=job.help[0].lower() + job.help[1:].replace("%", "%%"),
            description=fill(f"{job.help}.", 78),
            epilog=f"{_examples(examples)}\n\n{EXIT_CODES}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        command.set_defaults(output=None, in_place=False, dry_run=False, force=False)
        job_flags.add_to(command, job)
        if job.writes:
            _add_writing(command, job)
        _add_choosing(command)
        _add_running(command)
    demo = commands.add_parser("demo", help="build small animations, and show Respin at work")
    demo.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path("respin-demo"),
        metavar="DIR",
        help="where to write (default respin-demo)",
    )
    _add_blender(demo)
    return root


def _examples(examples: list[tuple[str, str, str]]) -> str:
    lines = (f"  # {purpose}\n  respin {name} {words}" for name, purpose, words in examples)
    return "\n".join(("examples:", *lines)) if examples else ""


def _positive(kind: Callable[[str], float]) -> Callable[[str], float]:
    def number(text: str) -> float:
        value = kind(text)
        if not (isfinite(value) and value > 0):
            raise argparse.ArgumentTypeError(f"{text} is not above 0")
        return value

    return number


def _add_writing(parser: argparse.ArgumentParser, job: Job) -> None:
    group = parser.add_argument_group("writing (one of the first three is required)")
    where = group.add_mutually_exclusive_group(required=True)
    where.add_argument(
        "--output", type=Path, metavar="DIR", help="write here, under the same names"
    )
    where.add_argument(
        "--in-place", action="store_true", help="replace each file, and keep a backup"
    )
    where.add_argument("--dry-run", action="store_true", help="report, and write nothing")
    help = "save even where Blender may lose data"
    if own := job.options.declared().get("force"):
        help = f"{own.help[0].lower()}{own.help[1:]}; {help}"
    group.add_argument("--force", action="store_true", help=help)


def _add_choosing(parser: argparse.ArgumentParser) -> None:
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


def _add_running(parser: argparse.ArgumentParser) -> None:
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
    _add_blender(parser)


def _add_blender(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("Blender")
    group.add_argument("--blender", metavar="PATH", help="use this Blender program instead of bpy")
    group.add_argument(
        "--verbose", action="store_true", help="show every finding, and Blender's output"
    )
