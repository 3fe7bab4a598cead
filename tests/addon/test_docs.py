import argparse
import re
import shlex
from dataclasses import fields
from pathlib import Path
from typing import get_args

import pytest
from command import respin
from stage import new_file, save

import respin as package
from respin.addon.batch.command import arguments, demo
from respin.core.model import kinds
from respin.core.options import JOBS
from respin.core.report import results as report

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


def examples(language):
    return [
        block
        for page in PAGES
        for block in re.findall(rf"```{language}\n(.*?)```", text(page), re.S)
    ]


COMMANDS = [
    line for block in examples("sh") for line in block.splitlines() if line.startswith("respin ")
]


@pytest.mark.parametrize("code", examples("python"), ids=lambda code: code.splitlines()[-1][:40])
def test_python_examples(code):
    demo.build_arm()
    exec(code, {})


@pytest.mark.parametrize("line", COMMANDS)
def test_command_examples(line, tmp_path):
    demo.build_arm()
    save(tmp_path / "shots" / "arm.blend")
    if " takes " in line:
        new_file()
        demo.build_capture()
        save(tmp_path / "takes" / "leg.blend")
    run = respin(*shlex.split(line)[1:], cwd=tmp_path)
    # The arm has a gimbal lock 6° away, and noise on its hand that slerp leaves alone.
    finds_something = "slerp" in line or ("check" in line and "--gimbal-margin 5" not in line)
    assert run.returncode == finds_something, run.stdout + run.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^)]+)\)", text(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.is_file(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
    assert page == PAGES[0] or f"docs/{page.name}" in text(PAGES[0])


def test_every_flag_is_documented():
    (commands,) = (
        a for a in arguments.parser()._actions if isinstance(a, argparse._SubParsersAction)
    )
    flags = {f for c in commands.choices.values() for a in c._actions for f in a.option_strings}
    documented = set(re.findall(r"`(--[a-z-]+)", text(ROOT / "docs" / "command-line.md")))
    assert flags - {"-h", "--help"} == documented
    assert f"respin-{package.__version__}.zip" in text(PAGES[0])


def test_every_field_kind_and_cause_is_documented():
    names = {*get_args(kinds.Kind), *get_args(kinds.Cause), *report.Report("check").totals()}
    for kind in (report.Finding, report.TrackResult, report.OrderScores):
        names |= {field.name for field in fields(kind)} - {"plot"}
    pages = "".join(
        text(ROOT / "docs" / f"{name}.md") for name in ("reports", "checking", "cleaning")
    )
    assert not {name for name in names if f"`{name}`" not in pages}


def test_every_kind_and_cause_is_in_use():
    files = (path for part in ("core", "addon") for path in (ROOT / part).rglob("*.py"))
    source = "".join(text(path) for path in files if path.name != "kinds.py")
    names = (*get_args(kinds.Kind), *get_args(kinds.Cause))
    assert not {name for name in names if f'"{name}"' not in source}


def test_every_option_is_documented():
    page = text(ROOT / "docs" / "python.md")
    names = {name for job in JOBS.values() for name in job.options.declared()}
    assert not {name for name in names if f"`{name}`" not in page}


@pytest.mark.parametrize("name", ["architecture.md", "contributing.md", "fitter.md"])
def test_the_files_that_a_page_names_exist(name):
    paths = re.findall(r"`((?:\w+/)+\w+(?:\.py)?)`", text(ROOT / "docs" / name))
    roots = ROOT, ROOT / "addon", ROOT / "core"
    assert paths
    assert not [p for p in paths if "NAME" not in p and not any((r / p).exists() for r in roots)]
