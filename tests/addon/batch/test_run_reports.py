"""What the terminal and the HTML page tell a reader."""

import copy
import json
import re
import shlex
import subprocess
from datetime import date
from html.parser import HTMLParser
from pathlib import Path

import pytest
from command import report, respin
from stage import about_z, animate, armature, key_values, link, new_file, prop, save

from respin.addon.batch.files.inputs import Input
from respin.addon.batch.reports import html_report
from respin.addon.batch.reports.overview import Overview
from respin.addon.batch.workers import filejob
from respin.addon.batch.workers.tasks import Task

LOCKING = {1: (0, 60, 0), 10: (80, 89, 70), 20: (0, 60, 140)}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        self.text += data

    def values(self, attribute):
        return [value for name, value in self.attributes if name == attribute]


def commands_in(output):
    return [line.strip() for line in output.splitlines() if line.startswith("  respin ")]


def as_a_shell_reads(command):
    said = subprocess.check_output(["sh", "-c", f"printf '%s\\0' {command}"], text=True)
    return said.split("\0")[1:-1]


@pytest.fixture
def converted(tmp_path):
    """One file's result, as a worker gives it."""
    for holder in armature(bones=("arm.L", "arm.R", "leg")).pose.bones:
        animate(holder)
    path = save(tmp_path / "shot.blend")
    return filejob.run(Task("convert", str(path), {"mode": "ZXY"}, plots=True))


def named(name):
    return Input(name, Path(name), Path(name), None)


def test_the_demo_converts_an_arm_and_cleans_a_capture(tmp_path):
    run = respin("demo", cwd=tmp_path)
    assert run.returncode == 0
    assert re.search(r"worst error 0\.0\d+° .*, keys 13 to \d+", run.stdout)
    assert int(re.search(r"Cleaned 3 bones.*keys 720 to (\d+)", run.stdout)[1]) < 150
    assert "foot: 1 spike bridged" in run.stdout, "the larger spike leads its group"
    assert "spike bridged" in Page(tmp_path / "respin-demo" / "cleaned.html").text
    assert respin("check", tmp_path / "respin-demo" / "demo_capture.blend").returncode == 1
    assert respin("check", tmp_path / "respin-demo" / "cleaned").returncode == 0
    page = Page(tmp_path / "respin-demo" / "report.html")
    assert page.tags.count("svg") == 9 and "0.1° tolerance" in page.text


@pytest.mark.parametrize("command", [("check",), ("convert", "--to", "quaternion", "--dry-run")])
def test_the_page_puts_the_worst_first_and_keeps_names_as_text(tmp_path, command):
    save(tmp_path / "in" / "a_fine.blend")
    name = '<img src=x onerror="1">'
    holder = animate(armature(name, (name,)).pose.bones[0], {1: (0, 0, 0), 30: (40, 170, 20)})
    holder.id_data.animation_data.action.name = name
    save(tmp_path / "in" / "b_<i>.blend")
    new_file()
    (tmp_path / "in" / "c_broken.blend").touch()
    call, day = [*command, str(tmp_path / "in"), "--html", str(tmp_path / "r.html")], date.today()
    respin(*call)
    page = Page(tmp_path / "r.html")
    assert not {"img", "script", "link"} & set(page.tags) and not page.values("src")
    assert name in page.text and "svg" in page.tags
    table = page.text[page.text.index("ResultFile") :]
    assert table.index("c_broken") < table.index("b_<i>") < table.index("a_fine")

    opening = page.text[: page.text.index("c_broken")]
    assert shlex.join(["respin", *call]) in opening and "1 failed file" in opening
    assert str(day) in opening or str(date.today()) in opening
    assert re.search(r"\d+ errors?\d+ warnings?\d+ notes?", opening)
    assert page.values("href")[:3] == ["#file0", "#file1", "#file2"]
    assert set(page.values("href")) == {f"#{target}" for target in page.values("id")}


def test_the_page_stays_small_for_a_thousand_files(converted, tmp_path):
    overview = Overview("convert")
    for i in range(1000):
        overview.add(named(f"shot{i}.blend"), converted, False)
    with (tmp_path / "report.html").open("w", encoding="utf-8") as stream:
        html_report.write(stream, overview, lambda item: converted)
    assert (tmp_path / "report.html").stat().st_size < 5_000_000
    assert Page(tmp_path / "report.html").tags.count("article") == 1000


def test_a_warning_is_not_shown_as_ok_and_scene_figures_are_maxima(converted):
    overview = Overview("convert")
    for name, error, shift in (("a", 0.2, 0.0001), ("b", 0.1, 0.0005), ("c", None, None)):
        result = copy.deepcopy(converted)
        result["totals"] |= {"scene_error": error, "scene_error_at": error and f"hand {name}"}
        result["totals"] |= {"scene_shift": shift, "scene_shift_at": shift and f"foot {name}"}
        drift = {"kind": "loop_fitted", "severity": "warning", "remedy": None, "advice": None}
        result["findings"] = [drift] * (name == "c")
        overview.add(named(name), result, False)
    shown = [(row.item.shown, row.label) for row in overview.worst_first()]
    assert shown == [("c", "warning"), ("a", "ok"), ("b", "ok")]
    summary = overview.as_dict()
    assert (summary["ok"], summary["scene_error"], summary["scene_shift"]) == (3, 0.2, 0.0005)
    assert ("Scene error", "0.200°", "a: hand a") in overview.figures()
    assert ("Scene shift", "0.050%", "b: foot b") in overview.figures()


def test_repeated_findings_are_grouped_and_the_advice_can_be_pasted(tmp_path):
    names = ("it's $HOME", "-dash", "star*", "tab\there")
    rig = armature("My Rig", (*names, "star2"))
    for name in names:
        animate(rig.pose.bones[name], LOCKING)
    key_values(prop(mode="QUATERNION"), {0: about_z(0), 10: about_z(10, -1)})
    path = save(tmp_path / "my shots" / "a.blend")
    said = respin("check", path).stdout
    assert said.count("gimbal lock") == 1 and "and 3 more like it" in said

    changed = set()
    for command in commands_in(said):
        tracks = report(*as_a_shell_reads(command))["a.blend"]["tracks"]
        changed |= {track["bone"] for track in tracks}
    assert changed == {*names, None}
    assert json.loads(respin("check", path, "--json=-").stdout)["summary"]["problems"] == 0


def test_advice_to_convert_a_rig_takes_its_shots_along(tmp_path):
    animate(armature().pose.bones[0], LOCKING)
    rig = save(tmp_path / "in" / "rig.blend")
    new_file()
    link(rig)
    shot = save(tmp_path / "in" / "shot.blend")
    (command,) = commands_in(respin("check", tmp_path / "in").stdout)
    assert {str(rig), str(shot)} < set(shlex.split(command))
