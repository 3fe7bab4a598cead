"""`respin` on the command line, and `blender --command respin`."""

import argparse
import os
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NoReturn, TextIO

from ...core.options import JOBS
from .command import arguments, job_flags, tour
from .command.coordinator import Coordinator
from .files import inputs, staging
from .files.inputs import Input
from .files.ledger import Ledger, call_name
from .reports import html_report, json_report
from .reports.advice import Call, quoted
from .reports.overview import Overview
from .reports.terminal import Terminal
from .workers.pool import Launch, LocalPool, Pool, SetupError
from .workers.results import Result
from .workers.tasks import Task

DONE, PROBLEMS, WRONG_CALL, INTERRUPTED = 0, 1, 2, 130


def console() -> NoReturn:
    sys.exit(main(sys.argv[1:]))


def main(argv: Sequence[str], blender: str | None = None) -> int:
    """Returns the exit code. `blender` is the program that workers use unless told otherwise."""
    try:
        args = arguments.parser().parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    program = (blender, "--command", "respin") if blender else ("respin",)
    call = Call(program, tuple(argv), blender=args.blender)
    args.blender = args.blender or blender
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        return _demo(args) if args.command == "demo" else _batch(args, call)
    except SetupError as error:
        print(f"respin: error: {error}", file=sys.stderr)
        return WRONG_CALL
    except OSError as error:
        print(f"respin: stopped: {error}", file=sys.stderr)
        return PROBLEMS
    except KeyboardInterrupt:
        return INTERRUPTED


def _batch(args: argparse.Namespace, call: Call) -> int:
    job = JOBS[args.command]
    try:
        options = job_flags.options_from(args, job)
    except ValueError as error:
        raise SetupError(error) from error
    files = inputs.find(args.paths, args.output, args.in_place)
    json_file = Path(args.json) if args.json not in (None, "-") else None
    for path in filter(None, (json_file, args.html)):
        _prepare_report(path)
    model = Task(args.command, "", options, args.object, args.bone, None, args.in_place, args.force)
    model.plots = bool(args.html)
    record = call_name(model, args.paths, args.output)
    pool = _pool(args, len(files))

    overview = Overview(args.command, replace(call, job=tuple(job_flags.words_for(job, options))))
    terminal = Terminal(sys.stderr if args.json == "-" else sys.stdout, len(files), args.verbose)

    def on_result(item: Input, result: Result, resumed: bool) -> None:
        terminal.file_done(overview.add(item, result, resumed), result, resumed)

    with closing(Ledger(record, args.resume)) as ledger:
        interrupted = False
        try:
            Coordinator(files, model, pool, ledger, on_result, terminal.progress).run()
        except KeyboardInterrupt:
            interrupted = True
        if args.dry_run:
            overview.remarks.append("This was a dry run: no .blend file was written.")
        if interrupted:
            overview.remarks.append(f"Interrupted after {len(overview.rows):,} of {len(files):,}.")
        terminal.summary(overview)
        results = filter(None, (ledger.result(item) for item in files if item in overview.rows))
        if args.json == "-":
            json_report.write(sys.stdout, overview, results)
            sys.stdout.flush()
        elif json_file:
            _write_report(json_file, lambda stream: json_report.write(stream, overview, results))
        if args.html:
            _write_report(args.html, lambda s: html_report.write(s, overview, ledger.result))
            terminal.say(f"Report: {args.html}")
    for remark in overview.remarks:
        terminal.say(remark)
    if interrupted:
        name, *rest = call.typed
        again = (*call.program, name, *["--resume"] * (not args.resume), *rest)
        terminal.say(f"To go on: {quoted(again)}")
        return INTERRUPTED
    if overview.counts["unfit_options"] == len(files):
        raise SetupError(overview.worst_first()[0].line)
    return DONE if overview.counts["ok"] == len(files) else PROBLEMS


def _pool(args: argparse.Namespace, files: int) -> Pool:
    launch = Launch(args.blender, args.timeout, args.verbose)
    if args.scheduler:
        from .workers.cluster import ClusterPool

        return ClusterPool(launch, args.scheduler)
    return LocalPool(launch, min(args.jobs, files))


def _prepare_report(path: Path) -> None:
    """Find out now, not after a night's work, that the report cannot be written."""
    if path.is_dir() or path.suffix.lower() == ".blend":
        raise SetupError(f"a report cannot be written over {path}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(f"cannot write {path}: {error.strerror}") from error
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise SetupError(f"cannot write {path}: permission denied")


def _write_report(path: Path, write: Callable[[TextIO], None]) -> None:
    direct = path.is_symlink() or (path.exists() and not path.is_file())  # such as /dev/stdout
    draft = path if direct else staging.new_name(path)
    try:
        with draft.open("w", encoding="utf-8", errors="backslashreplace") as stream:
            write(stream)
        if not direct:
            draft.replace(path)
    finally:
        if not direct:
            staging.discard(draft)


def _demo(args: argparse.Namespace) -> int:
    folder: Path = args.folder
    with closing(LocalPool(Launch(args.blender, verbose=args.verbose), 1)) as pool:
        ((_, built),) = pool.run([Task("demo", str(folder.absolute()))])
    if "error" in built:
        raise SetupError(f"cannot write in {folder}: {built['error']}")
    for story, words in tour.stops(folder):
        print(f"{story}\n$ {quoted(('respin', *words))}", flush=True)
        if code := main([*words, *["--verbose"] * args.verbose], args.blender):
            return code
    return DONE
