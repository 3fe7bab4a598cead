import json
import os
import pty
import re
import sys

import bpy
import pytest
from command import finish, report, respin, start, tree
from stage import (
    REACH,
    about_z,
    animate,
    armature,
    degrees_apart,
    key_times,
    key_values,
    load,
    play,
    prop,
    save,
)

from respin.addon.batch import cli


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
    run = finish(
        start("convert", shot, "--to", "Axis_angle", "--output", tmp_path / "out", "--json", "-")
    )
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
        ("convert {in} --to xyz --dry-run --distance far", "0.1% (of the rig)"),
        ("clean {in} --dry-run", "choose a stage"),
        ("clean {in} --dry-run --smooth 0", "smooth must be"),
        ("clean {in} --dry-run --loop -3", "loop must be"),
        ("clean {in} --dry-run --loop 2.5", "--loop"),
        ("clean {in} --dry-run --reduce --distance=-1%", "above 0"),
        ("refit {in}", "--output"),
        ("refit {in} --dry-run --tolerance 0", "tolerance"),
        ("refit {in} --dry-run --frames 9 2", "backwards"),
    ],
)
def test_a_wrong_call_exits_2_before_any_work(shot, tmp_path, capsys, args, words):
    folders = {name: tmp_path / name for name in ("in", "twin", "out", "empty")}
    save(folders["twin"] / "shot.blend")
    folders["empty"].mkdir()
    assert cli.main([part.format(**folders) for part in args.split()]) == 2
    assert words in capsys.readouterr().err
    assert not folders["out"].exists()


@pytest.mark.parametrize(
    ("flags", "words"), [("--smooth 40", "half the frame rate"), ("--loop 500", "loop")]
)
def test_options_that_fit_no_file_exit_2(shot, tmp_path, flags, words):
    run = respin("clean", shot, *flags.split(), "--output", tmp_path / "out")
    assert run.returncode == 2 and words in run.stderr
    assert not (tmp_path / "out").exists()


def test_options_that_fit_some_files_fail_only_the_others(shot):
    bpy.context.scene.render.fps = 120
    save(shot.with_name("fast.blend"))
    files = report("clean", shot.parent, "--smooth", 40, "--dry-run", code=1)
    assert ["error" in files[name] for name in ("fast.blend", "shot.blend")] == [False, True]


def test_refit_follows_an_edit_and_relax_removes_the_added_keys(shot):
    report("convert", shot, "--to", "zyx", "--in-place")
    load(shot)
    holder = bpy.data.objects["Prop"]
    assert len(key_times(holder)) > len(REACH)
    animate(holder, {11: (20, 50, -10)})
    pose = play(holder, [11])
    save(shot)
    (track,) = report("refit", shot, "--in-place")["shot.blend"]["tracks"]
    assert (track["object"], track["status"]) == ("Prop", "refitted")
    report("refit", shot, "--relax", "--in-place")
    load(shot)
    holder = bpy.data.objects["Prop"]
    assert key_times(holder) == list(REACH)
    assert degrees_apart(pose, play(holder, [11])).max() < 0.001


def test_scene_figures_are_null_unless_the_scene_was_played(shot):
    names = ("scene_error", "scene_error_at", "scene_shift", "scene_shift_at")
    call = ("convert", shot, "--to", "zyx", "--dry-run")
    played = report(*call)["shot.blend"]["totals"]
    assert 0 < played["scene_error"] <= 0.25 and 0 < played["scene_shift"] <= 0.001
    assert "at frame" in played["scene_shift_at"]
    assert played["scene_error_at"] in respin(*call).stdout
    shot.with_name("broken.blend").touch()
    for unplayed in ((*call, "--verify", "curves"), ("check", shot.parent)):
        data = json.loads(respin(*unplayed, "--json", "-").stdout)
        for totals in (data["summary"], *(entry["totals"] for entry in data["files"])):
            assert [totals[name] for name in names] == [None] * 4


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
