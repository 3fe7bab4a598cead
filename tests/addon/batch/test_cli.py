import json
import os
import pty
import re
import sys
from html.parser import HTMLParser

import bpy
import pytest
from command import finish, report, respin, start, tree
from stage import (
    about_z,
    animate,
    armature,
    degrees_apart,
    key_times,
    key_values,
    load,
    new_file,
    play,
    prop,
    save,
)

from respin.addon.batch import cli
from respin.addon.batch.files.inputs import Input
from respin.addon.batch.reports import html_report
from respin.addon.batch.reports.overview import Overview


@pytest.fixture
def shot(tmp_path):
    for holder in armature(bones=("arm.L", "arm.R", "leg")).pose.bones:
        animate(holder)
    animate(prop())
    return save(tmp_path / "in" / "shot.blend")


def bones():
    return list(bpy.data.objects["Rig"].pose.bones)


def test_convert_writes_the_same_motion_elsewhere(shot, tmp_path):
    original, before = shot.read_bytes(), play(bones())
    run = respin("convert", shot, "--to", "Axis_angle", "--output", tmp_path / "out", "--json", "-")
    data = json.loads(run.stdout)
    assert (run.returncode, data["schema"], data["files"][0]["status"]) == (0, 1, "ok")
    assert 0 < data["summary"]["error"] <= 0.1
    assert "Read blend" not in run.stderr
    assert shot.read_bytes() == original
    load(tmp_path / "out" / "shot.blend")
    assert {bone.rotation_mode for bone in bones()} == {"AXIS_ANGLE"}
    assert degrees_apart(before, play(bones())).max() <= 0.1


def test_patterns_and_a_dry_run(shot, tmp_path):
    flags = (
        "--to",
        "zyx",
        "--dry-run",
        "--bone",
        "arm.*",
        "--object",
        "R?g",
        "--keys",
        "every-frame",
    )
    tracks = report("convert", shot, *flags)["shot.blend"]["tracks"]
    assert [(t["bone"], t["keys_after"]) for t in tracks] == [("arm.L", 38), ("arm.R", 38)]
    assert tree(tmp_path / "in") == ["shot.blend"]


def test_check_fix_and_slerp(tmp_path):
    key_values(prop(mode="QUATERNION"), {0: about_z(0), 1: about_z(10, -1), 41: about_z(170, -1)})
    path = save(tmp_path / "a.blend")
    (finding,) = report("check", path, code=1)["a.blend"]["findings"]
    assert {"kind", "object", "bone", "action", "start", "end", "message"} <= finding.keys()
    assert respin("fix", path, "--in-place").returncode == respin("check", path).returncode == 0
    assert respin("slerp", path, "--in-place", "--ease", "constant").returncode == 0
    load(path)
    holder = bpy.data.objects["Prop"]
    assert degrees_apart(play(holder, [11]), about_z(50)).max() < 0.01
    assert key_times(holder) == [0, 1, 41]


def test_something_left_alone_exits_1_and_says_why(tmp_path):
    key_values(prop(mode="QUATERNION"), {1: (0, 0, 0, 0)})
    run = respin("convert", save(tmp_path / "a.blend"), "--to", "xyz", "--output", tmp_path / "out")
    assert run.returncode == 1 and "Prop left as quaternion" in run.stdout
    assert tree(tmp_path / "out") == ["a.blend"]


@pytest.mark.parametrize(
    ("args", "words"),
    [
        ("convert {in} --to xyz", "--output"),
        ("convert {in} --dry-run", "--to"),
        ("convert {in} --to xxy --dry-run", "not one of"),
        ("convert {in} --to xyz --dry-run --in-place", "not allowed"),
        ("convert {in} --to xyz --dry-run --tolerance nan", "tolerance"),
        ("convert {in} --to xyz --dry-run --reduce --keys original", "keys must be"),
        ("convert {in} --to xyz --output {in}", "--in-place"),
        ("convert {in} --to xyz --output {in}/shot.blend", "must be a folder"),
        ("convert {in} {twin} --to xyz --output {out}", "would both be written"),
        ("check {in}/nothing.blend", "does not exist"),
        ("check {empty}", "no .blend file"),
        ("check {in} --jobs 0", "above 0"),
        ("check {in} --html {in}/shot.blend", "cannot be written over"),
        ("check {in} --blender {empty}", "not a program"),
        ("slerp {in} --dry-run --frames 9 2", "backwards"),
    ],
)
def test_a_wrong_call_exits_2_before_any_work(shot, tmp_path, capsys, args, words):
    folders = {name: tmp_path / name for name in ("in", "twin", "out", "empty")}
    save(folders["twin"] / "shot.blend")
    folders["empty"].mkdir()
    assert cli.main([part.format(**folders) for part in args.split()]) == 2
    assert words in capsys.readouterr().err
    assert not folders["out"].exists()


def test_without_bpy_it_says_what_to_do(shot, capsys, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    monkeypatch.setattr(sys, "version_info", (3, 12, 1))
    assert cli.main(["check", str(shot)]) == 2
    assert "no bpy for Python 3.12" in capsys.readouterr().err


def test_a_terminal_gets_a_progress_bar_and_verbose_gets_blenders_output(shot):
    reader, terminal = pty.openpty()
    process = start("check", shot, stdout=terminal)
    process.communicate(timeout=120)
    assert re.search(r"\[#+\] 1/1", os.read(reader, 9999).decode())
    run = respin("convert", shot, "--to=zyx", "--in-place", "--verbose")
    assert "\r" not in run.stdout and "Info" in run.stderr


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes.update(name for name, _ in attrs)

    def handle_data(self, data):
        self.text += data


def test_the_demo_converts_an_arm_and_writes_a_report(tmp_path):
    run = finish(start("demo", cwd=tmp_path))
    assert run.returncode == 0
    assert re.search(r"worst error 0\.0\d+°, keys 13 to \d+", run.stdout)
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
    respin(*command, tmp_path / "in", "--html", tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert not {"img", "script", "link"} & set(page.tags) and not {"src", "href"} & page.attributes
    assert name in page.text and "svg" in page.tags
    assert page.text.index("c_broken") < page.text.index("b_<i>") < page.text.index("a_fine")


def test_the_page_stays_small_for_a_thousand_files(shot, tmp_path):
    from respin.addon.batch.workers import filejob
    from respin.addon.batch.workers.tasks import Task

    result = filejob.run(Task("convert", str(shot), {"mode": "ZXY"}, plots=True))
    overview = Overview("convert")
    for i in range(1000):
        overview.add(Input(f"shot{i}.blend", shot, shot, None), result, False)
    with (tmp_path / "report.html").open("w", encoding="utf-8") as stream:
        html_report.write(stream, overview, lambda item: result)
    assert (tmp_path / "report.html").stat().st_size < 7_000_000
    assert Page(tmp_path / "report.html").tags.count("details") == 1000
