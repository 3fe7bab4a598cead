"""The command line is made from the list of jobs and their declared options."""

import shlex
from dataclasses import dataclass

import pytest

from respin.addon.batch.command import arguments, job_flags
from respin.addon.batch.files.ledger import call_name
from respin.addon.batch.workers.tasks import Task
from respin.core.options import JOBS, Job, WritingOptions
from respin.core.options.declaration import option

# The names under which version 0.1.0 kept the resume records of these commands.
FIRST_RECORDS = {
    "convert /shots --to zxy --output /out": "418b3bc08998a45f284034a1",
    "convert /shots/a.blend /rigs --reduce --tolerance 0.5 --bone arm* --in-place --force": (
        "d75db4270a090c4bf61157cf"
    ),
    "check /shots": "d763800ba54d3cf5e40a4bcb",
    "fix /shots --frames 1 30 --dry-run": "ef899c2f54e59753bb2faaa8",
    "slerp /shots --turns 1 --object Rig --in-place": "4cc63ef1ab16ad1d0023d70f",
}


def parsed(line):
    args = arguments.parser().parse_args(shlex.split(line))
    return args, job_flags.options_from(args, JOBS[args.command])


def record_name(line):
    args, options = parsed(line)
    task = Task(args.command, "", options, args.object, args.bone, None, args.in_place, args.force)
    return call_name(task, args.paths, args.output)


@pytest.mark.parametrize(("line", "name"), FIRST_RECORDS.items())
def test_a_run_of_the_first_release_is_found_by_resume(line, name):
    assert record_name(line) == name


def test_a_new_option_makes_another_run_only_when_it_is_set():
    line = "convert /shots --to zxy --output /out"
    assert record_name(f"{line} --verify scene") == FIRST_RECORDS[line]
    for flag in ("--verify curves", "--distance 0.1%", "--animated-only"):
        assert record_name(f"{line} {flag}") != FIRST_RECORDS[line]


def test_a_new_job_gets_its_command_and_flags(monkeypatch, capsys):
    @dataclass(frozen=True, kw_only=True)
    class WobbleOptions(WritingOptions):
        how_far: float | None = option(None, "How Far", "Up to 100% of it", unit="DEG")
        times: int = option(2, "Times", "How often")
        gently: bool = option(True, "Gently", "Without jolts")
        hidden: bool = option(False, "Hidden", "Not for the command line", flag=False)

    monkeypatch.setitem(JOBS, "wobble", Job("wobble", WobbleOptions, "Wobble", "Shake", "shaken"))
    _, options = parsed("wobble a --how-far 1.5 --no-gently --verify Curves --dry-run")
    expected = {"how_far": 1.5, "times": 2, "gently": False, "hidden": False, "verify": "CURVES"}
    assert expected.items() <= options.items()
    with pytest.raises(SystemExit):
        parsed("wobble --help")
    said = capsys.readouterr().out
    assert "100% of it" in said and "(default 2)" in said and "--hidden" not in said


@pytest.mark.parametrize("name", JOBS)
def test_help_shows_examples_that_are_valid_calls(name, capsys):
    with pytest.raises(SystemExit):
        parsed(f"{name} --help")
    lines = capsys.readouterr().out.splitlines()
    examples = [line.removeprefix("  respin ") for line in lines if line.startswith("  respin ")]
    assert len(examples) >= 2
    assert {parsed(example)[0].command for example in examples} == {name}
