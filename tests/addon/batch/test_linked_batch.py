"""A rig and the shots that link it, converted in one batch, play as before."""

import bpy
import pytest
from command import report
from shots import build_shot, modes, motion
from stage import (
    DUCK,
    animate,
    armature,
    curves,
    degrees_apart,
    drive,
    give,
    link,
    prop,
    save,
    shelve,
)

BONES = ("keyed", "posed", "endless", "stock", "read", "plain")


def build_rig(folder):
    rig = armature(bones=BONES, mode="ZXY")
    rig.pose.bones["posed"].rotation_euler = (0.5, 0.6, 0.7)
    rig.pose.bones["read"].rotation_euler = (0.4, 0, 0.2)
    shelve(animate(rig.pose.bones["stock"], DUCK), "Stock")
    return save(folder / "a_libs" / "rig.blend", compress=True)


def keyed_and_reset(rig):
    animate(rig.pose.bones["keyed"])
    rig.pose.bones["posed"].rotation_euler = (0, 0, 0)


def endless(rig):
    holder = animate(rig.pose.bones["endless"], {1: (0, 10, 0), 9: (70, 10, 0)})
    for curve in curves(holder):
        curve.extrapolation = "LINEAR"
        for key in curve.keyframe_points:
            key.interpolation = "LINEAR"


def read_by_a_driver(rig):
    path = 'pose.bones["read"].rotation_euler[0]'
    drive(prop("Gear"), "rotation_euler", 2, rig, data_path=path)


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("in_place", [False, True])
def test_a_rig_and_its_shots(tmp_path, in_place, jobs):
    folder = tmp_path / "in"
    rig = build_rig(folder)
    shots = [
        build_shot(folder / "keyed.blend", rig, keyed_and_reset),
        build_shot(folder / "endless.blend", rig, endless),
        build_shot(
            folder / "stock.blend", rig, lambda r: give(r, link(rig, kind="actions", name="Stock"))
        ),
        build_shot(folder / "deep" / "driver.blend", rig, read_by_a_driver, override=False),
    ]
    before = [motion(path) for path in shots]
    out = folder if in_place else tmp_path / "out"
    where = ["--in-place"] if in_place else ["--output", out]
    files = report("convert", folder, "--to", "quaternion", "--jobs", jobs, *where, code=1)
    if not in_place:
        folder.rename(tmp_path / "gone")  # the output has to stand by itself
    for path, poses in zip(shots, before, strict=True):
        assert degrees_apart(poses, motion(out / path.relative_to(folder))).max() <= 0.1, path.name

    held = {f["bone"] for f in files["rig.blend"]["findings"] if f["cause"] == "linked_by_shot"}
    assert held == {"endless", "stock", "read"}
    assert {n for n, mode in modes(out / "a_libs" / "rig.blend").items() if mode == "ZXY"} == held
    assert set(modes(out / "keyed.blend").values()) == {"QUATERNION"}


def test_a_library_outside_the_batch_is_still_found(tmp_path):
    shot = build_shot(tmp_path / "shot.blend", build_rig(tmp_path), keyed_and_reset)
    before = motion(shot)
    report("convert", shot, "--to", "quaternion", "--output", tmp_path / "far" / "away")
    assert degrees_apart(before, motion(tmp_path / "far" / "away" / "shot.blend")).max() <= 0.1


def test_a_shot_that_fails_keeps_its_rig_from_changing_in_place(tmp_path):
    from test_batch import relabel

    rig = build_rig(tmp_path / "in")
    relabel(
        build_shot(tmp_path / "in" / "shot.blend", rig, keyed_and_reset),
        bpy.app.version[0] * 100 + 20,
    )
    original = rig.read_bytes()
    files = report("convert", tmp_path / "in", "--to", "quaternion", "--in-place", code=1)
    assert (files["shot.blend"]["status"], files["rig.blend"]["status"]) == ("failed", "partial")
    assert rig.read_bytes() == original


def test_a_file_that_would_lose_its_poses_to_a_missing_library_is_not_saved(tmp_path):
    rig = build_rig(tmp_path)
    shot = build_shot(tmp_path / "shot.blend", rig, lambda r: (keyed_and_reset(r), animate(prop())))
    rig.unlink()
    files = report("convert", shot, "--to", "quaternion", "--output", tmp_path / "out", code=1)
    assert {f["kind"] for f in files["shot.blend"]["findings"]} == {"missing_library", "left_alone"}
    assert (tmp_path / "out" / "shot.blend").read_bytes() == shot.read_bytes()


def test_what_does_not_depend_on_a_missing_library_converts(tmp_path):
    rig = build_rig(tmp_path)

    def prepare(_):
        animate(prop("Free"))
        give(armature("Needy", BONES), link(rig, kind="actions", name="Stock"))

    shot = build_shot(tmp_path / "shot.blend", rig, prepare, override=False)
    before = motion(shot)
    hidden = rig.rename(tmp_path / "hidden")
    entry = report("convert", shot, "--to", "quaternion", "--in-place", code=1)["shot.blend"]
    assert "missing_library" in {finding["kind"] for finding in entry["findings"]}
    assert {t["object"] for t in entry["tracks"] if t["status"] == "converted"} == {"Free"}
    hidden.rename(rig)
    assert degrees_apart(before, motion(shot)).max() <= 0.1
