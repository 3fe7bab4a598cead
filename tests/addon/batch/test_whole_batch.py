"""What only playing a shot against its new libraries can show, and what is held back for it."""

import json
import os
import shutil
from pathlib import Path

import bpy
import pytest
from command import by_name, lent_pool, report, respin, tree
from shots import apart, build_shot, held, kinds, modes, shown
from stage import (
    DUCK,
    about_z,
    add_modifier,
    animate,
    armature,
    curves,
    drive,
    key_values,
    link,
    load,
    new_file,
    prop,
    save,
    shelve,
    strip,
)

from respin.addon.batch.workers.results import failure

CONVERT = ("convert", "--to", "quaternion")


def spinning_rig(path):
    """The fan's endless spin is fitted over this file's own frames, which end at 60."""
    rig = armature(bones=("fan", "wave"))
    fan = animate(rig.pose.bones["fan"], {1: (0, 0, 0)}, index=2)
    add_modifier(curves(fan), "GENERATOR", coefficients=(0, 0.1))
    animate(rig.pose.bones["wave"])
    return save(path, compress=True)


def late(_=None):
    bpy.context.scene.frame_end, bpy.context.scene.frame_start = 1030, 1001


@pytest.fixture
def folder(tmp_path):
    rig = spinning_rig(tmp_path / "in" / "rig.blend")
    build_shot(tmp_path / "in" / "shot.blend", rig, late, override=False)
    return tmp_path / "in"


def watch_tasks(monkeypatch, on_answer):
    """Lets a test see, or replace, each answer that the worker gives."""
    run = lent_pool().run
    watched = lambda tasks: ((t, on_answer(t, answer) or answer) for t, answer in run(tasks))  # noqa: E731
    monkeypatch.setattr(lent_pool(), "run", watched)


@pytest.mark.parametrize("where", ["--output", "--in-place", "--dry-run"])
def test_only_the_bone_that_would_change_a_shot_is_held_back(folder, tmp_path, where):
    before, out = shown(folder / "shot.blend"), tmp_path / "out" if where == "--output" else folder
    files = report(*CONVERT, folder, where, *[out] * (where == "--output"), code=1)
    (message,) = held(files["rig.blend"]).values()
    assert "shot.blend, Rig / fan would turn by" in message and "at frame 10" in message
    assert files["shot.blend"]["totals"]["scene_error"] <= 0.25
    wave = "XYZ" if where == "--dry-run" else "QUATERNION"
    assert modes(out / "rig.blend") == {"fan": "XYZ", "wave": wave}
    assert apart(before, shown(out / "shot.blend"))[0] <= 0.25
    assert not [name for name in tree(tmp_path) if ".respin-" in name]


def test_no_file_is_replaced_before_the_last_shot_is_proven(folder, monkeypatch):
    build_shot(folder / "keyed.blend", folder / "rig.blend", lambda rig: animate(prop()))
    originals, intact = {path: path.read_bytes() for path in folder.iterdir()}, []

    def look(task, answer):
        intact.append(all(path.read_bytes() == data for path, data in originals.items()))

    watch_tasks(monkeypatch, look)
    files = report(*CONVERT, folder, "--in-place", code=1)
    assert files["keyed.blend"]["backup"] and files["rig.blend"]["backup"]
    assert len(intact) > 6 and all(intact)


@pytest.mark.parametrize("in_place", [True, False])
@pytest.mark.parametrize("set_is_named", [True, False])
def test_a_rig_that_a_shot_only_sees_through_a_set(tmp_path, set_is_named, in_place):
    rig = spinning_rig(tmp_path / "rig.blend")
    build_shot(tmp_path / "set.blend", rig, lambda _: None, override=False)
    group = bpy.data.collections.new("Set")
    group.objects.link(bpy.data.objects["Rig"])
    group.use_fake_user = True
    between = save(tmp_path / "set.blend")
    new_file()
    instance = prop("Instance")
    instance.instance_type = "COLLECTION"
    instance.instance_collection = link(between, kind="collections", name="Set")
    late()
    shot = save(tmp_path / "shot.blend")
    before = shown(shot)
    out = tmp_path if in_place else tmp_path / "out"
    where = ["--in-place"] if in_place else ["--output", out]
    files = by_name(respin(*CONVERT, rig, shot, *[between] * set_is_named, *where, "--json=-"))
    assert apart(before, shown(out / shot.name))[0] <= 0.25
    if in_place or set_is_named:  # else the set still links the original
        assert set(held(files["rig.blend"])) == {"fan"}


def test_two_libraries_of_one_name_are_told_apart(folder):
    new_file()
    animate(armature(bones=("fan", "wave")).pose.bones["fan"])
    calm = save(folder / "other" / "rig.blend")
    load(folder / "shot.blend")
    link(calm, override=False)
    save(folder / "shot.blend")
    files = json.loads(respin(*CONVERT, folder, "--dry-run", "--json=-").stdout)["files"]
    found = {os.path.relpath(entry["path"], folder): set(held(entry)) for entry in files}
    assert found == {"rig.blend": {"fan"}, "other/rig.blend": set(), "shot.blend": set()}


def test_a_rigs_driver_is_not_pinned_under_a_shot_with_an_order_of_its_own(tmp_path):
    forearm, twist = armature(bones=("forearm", "twist")).pose.bones
    drive(twist, "rotation_euler", 1, forearm, transform_type="ROT_Y", rotation_mode="AUTO")
    rig = save(tmp_path / "rig.blend")

    def prepare(rig):
        rig.pose.bones["forearm"].rotation_mode = "ZXY"
        animate(rig.pose.bones["forearm"])

    before = shown(shot := build_shot(tmp_path / "shot.blend", rig, prepare))
    files = report("convert", rig, shot, "--to", "zxy", "--in-place", code=1)
    assert "forearm" in held(files["rig.blend"])
    assert apart(before, shown(shot))[0] <= 0.25


def test_what_a_shot_loses_in_saving_is_held_back_in_the_shot(tmp_path, monkeypatch):
    armature()
    rig = save(tmp_path / "rig.blend")
    shot = build_shot(tmp_path / "shot.blend", rig, lambda _: [animate(prop(n)) for n in "AB"])
    before = shown(shot)

    def lose_a_mode(task, answer):
        if task.path == str(shot) and "staged" in answer:
            load(answer["staged"])
            bpy.data.objects["A"].rotation_mode = "XYZ"
            save(Path(answer["staged"]), copy=True)

    watch_tasks(monkeypatch, lose_a_mode)
    respin(*CONVERT, rig, shot, "--in-place", "--json", tmp_path / "r.json")
    files = {
        Path(f["path"]).name: f for f in json.loads((tmp_path / "r.json").read_text())["files"]
    }
    assert (set(held(files["shot.blend"])), held(files["rig.blend"])) == ({"A"}, {})
    assert apart(before, shown(shot))[0] <= 0.25
    assert bpy.data.objects["B"].rotation_mode == "QUATERNION"


def test_a_difference_that_no_bone_explains_holds_the_whole_library(folder, monkeypatch):
    def hide_the_suspects(task, answer):
        for difference in answer.get("differences", ()):
            difference["suspects"] = []

    watch_tasks(monkeypatch, hide_the_suspects)
    load(folder / "shot.blend")
    animate(prop())
    shots = [save(folder / name).name for name in ("shot.blend", "twin.blend")]
    files = report(*CONVERT, folder, "--in-place", code=1)
    assert set(held(files["rig.blend"])) == {"Rig", "fan", "wave"}
    assert [name for name, entry in files.items() if entry["changed"]] == shots


def test_a_shots_figure_counts_what_its_library_adds(tmp_path):
    animate(armature().pose.bones[0])
    rig = save(tmp_path / "rig.blend")
    before = shown(shot := build_shot(tmp_path / "shot.blend", rig, lambda _: None, False))
    totals = by_name(respin(*CONVERT, rig, shot, "--in-place", "--json=-"))["shot.blend"]["totals"]
    assert totals["scene_error"] == pytest.approx(apart(before, shown(shot))[0], abs=0.001)
    assert totals["scene_error"] > 0.01 and totals["scene_error_at"].startswith("Rig / arm")


def test_force_converts_anyway_with_the_true_figure(folder):
    before = shown(folder / "shot.blend")
    files = by_name(respin(*CONVERT, folder, "--in-place", "--force", "--json=-"))
    turn, _ = apart(before, shown(folder / "shot.blend"))
    assert turn > 90 and files["shot.blend"]["totals"]["scene_error"] == pytest.approx(turn, 0.01)
    assert any(f["kind"] == "forced" and f["change"] > 90 for f in files["shot.blend"]["findings"])


def test_verify_curves_does_not_play_the_shot(folder):
    files = by_name(respin(*CONVERT, folder, "--dry-run", "--verify", "curves", "--json=-"))
    assert not held(files["rig.blend"]) and "not_played" in kinds(files["rig.blend"])
    assert files["shot.blend"]["totals"]["scene_error"] is None


def test_a_shot_that_cannot_be_played_holds_its_rig_back(folder, monkeypatch):
    crash = failure("Blender crashed on it")
    watch_tasks(monkeypatch, lambda task, _: crash if task.command == "prove" else None)
    original = (folder / "rig.blend").read_bytes()
    files = report(*CONVERT, folder, "--in-place", code=1)
    assert "could not be played against it: Blender crashed" in held(files["rig.blend"])["wave"]
    assert (folder / "rig.blend").read_bytes() == original
    forced = by_name(respin(*CONVERT, folder, "--in-place", "--force", "--json=-"))
    assert forced["rig.blend"]["changed"] and "not_proven" in kinds(forced["shot.blend"])


def test_a_shot_that_is_saved_meanwhile_keeps_its_rig_from_being_replaced(folder, monkeypatch):
    def touch(task, answer):
        if task.command == "prove" and not answer["differences"]:
            os.utime(folder / "shot.blend", (1, 1))

    watch_tasks(monkeypatch, touch)
    files = report(*CONVERT, folder, "--in-place", code=1)
    assert "shot.blend in the meantime" in files["rig.blend"]["error"]
    assert tree(folder) == ["rig.blend", "shot.blend"]


@pytest.mark.parametrize("lost", ["C:\\work\\rigs\\Rig.blend", "//../gone/rig.blend"])
def test_a_missing_library_with_a_rigs_name_holds_that_rig_back(folder, lost):
    shutil.copy(folder / "rig.blend", folder / "unrelated.blend")
    load(folder / "shot.blend")
    bpy.data.libraries[0].filepath = lost
    save(folder / "shot.blend", relative_remap=False)
    files = report(*CONVERT, folder, "--in-place", code=1)
    assert "shot.blend links the missing" in held(files["rig.blend"])["wave"]
    assert (files["rig.blend"]["changed"], files["unrelated.blend"]["changed"]) == (False, True)


def test_a_shot_is_told_when_its_library_moves_on_purpose(tmp_path):
    animate(armature().pose.bones[0], DUCK)
    rig = save(tmp_path / "rig.blend")
    before = shown(shot := build_shot(tmp_path / "shot.blend", rig, lambda _: None, False))
    files = by_name(respin("slerp", rig, shot, "--in-place", "--json=-"))
    (told,) = (f for f in files["shot.blend"]["findings"] if f["kind"] == "library_moved")
    assert told["change"] == pytest.approx(apart(before, shown(shot))[0], 0.01)


def test_fixing_a_library_does_not_spoil_a_blend_in_a_shot(tmp_path):
    holder = armature(mode="QUATERNION").pose.bones[0]
    # Fixing the flip turns the rest of the clip to the other sign, which is the same pose.
    flipped = {1: about_z(0), 2: about_z(0, -1), 40: about_z(20, -1)}
    shelve(key_values(holder, flipped), "First")
    shelve(key_values(holder, {1: about_z(30, -1), 40: about_z(40, -1)}), "Second")
    rig = save(tmp_path / "rig.blend")

    def cross_fade(linked):
        tracks = linked.animation_data_create().nla_tracks
        tracks.new().strips.new("a", 1, link(rig, kind="actions", name="First"))
        over = tracks.new().strips.new("b", 20, link(rig, kind="actions", name="Second"))
        over.blend_in, over.extrapolation = 15, "HOLD_FORWARD"

    before = shown(shot := build_shot(tmp_path / "shot.blend", rig, cross_fade))
    assert by_name(respin("fix", rig, "--dry-run", "--json=-"))["rig.blend"]["changed"]
    files = by_name(respin("fix", rig, shot, "--in-place", "--json=-"))
    assert set(held(files["rig.blend"])) == {"arm"}
    assert apart(before, shown(shot))[0] <= 0.25


def test_a_blend_that_is_mended_in_the_library_goes_through(tmp_path):
    holder = armature().pose.bones[0]
    strip(animate(holder, {1: (0, 0, 160), 40: (0, 0, 170)}), "First")
    strip(animate(holder, {1: (0, 0, -170), 40: (0, 0, -160)}), "Second", start=20, blend_in=15)
    rig = save(tmp_path / "rig.blend")
    shot = build_shot(tmp_path / "shot.blend", rig, lambda _: None, override=False)
    files = by_name(respin("fix", rig, shot, "--in-place", "--json=-"))
    assert files["rig.blend"]["changed"] and "library_moved" in kinds(files["shot.blend"])
