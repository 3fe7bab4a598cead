"""Files of actions or poses, with no rig of their own."""

import bpy
import pytest
from command import report
from shots import kinds
from stage import (
    DUCK,
    REACH,
    animate,
    armature,
    degrees_apart,
    load,
    new_file,
    play_action,
    prop,
    save,
    shelve,
)

BONES = ("hip", "hand")


def rig_and_poses(folder, index=-1):
    """Returns what each action plays on the hand."""
    hip, hand = armature(bones=BONES).pose.bones
    hand.rotation_euler = (0.3, 0.5, -0.4)  # what plays on the axes that have no keys
    actions = {}
    for name, poses in (("Pose", {1: (30, 40, 50)}), ("Reach", REACH)):
        animate(hip, DUCK)
        actions[name] = shelve(animate(hand, poses, index), name)
    actions["Pose"].asset_mark()
    hand.rotation_euler = (0.3, 0.5, -0.4)
    folder.mkdir()
    bpy.data.libraries.write(str(folder / "poses.blend"), set(actions.values()), fake_user=True)
    bpy.data.batch_remove(actions.values())
    save(folder / "rig.blend")
    return {name: on_the_rig(folder, name) for name in actions}


def on_the_rig(folder, name):
    load(folder / "rig.blend")
    with bpy.data.libraries.load(str(folder / "poses.blend")) as (_, wanted):
        wanted.actions = [name]
    return play_action(bpy.data.objects["Rig"].pose.bones["hand"], wanted.actions[0])


@pytest.mark.parametrize(("mode", "index"), [("zxy", -1), ("quaternion", 0), ("axis_angle", -1)])
def test_they_follow_the_rig_that_they_fit(tmp_path, mode, index):
    before = rig_and_poses(tmp_path / "in", index)
    new_file()
    armature("Other", ("hip", "tail"), "QUATERNION")
    save(tmp_path / "in" / "other.blend")
    files = report("convert", tmp_path / "in", "--to", mode, "--output", tmp_path / "out")
    assert "action_followed" in kinds(files["poses.blend"])
    for name, poses in before.items():
        assert degrees_apart(poses, on_the_rig(tmp_path / "out", name)).max() <= 0.1
    load(tmp_path / "out" / "poses.blend")
    assert sorted(bpy.data.actions.keys()) == ["Pose", "Reach"]
    assert bpy.data.actions["Pose"].asset_data
    assert not (bpy.data.objects or bpy.data.armatures or bpy.data.libraries)


def test_a_bone_that_the_rig_keeps_is_kept_in_them_too(tmp_path):
    before = rig_and_poses(tmp_path / "in")
    files = report("convert", tmp_path / "in", "--to", "zxy", "--bone", "hip", "--in-place")
    assert {track["bone"] for track in files["poses.blend"]["tracks"]} == {"hip"}
    assert degrees_apart(before["Reach"], on_the_rig(tmp_path / "in", "Reach")).max() < 0.001


@pytest.mark.parametrize("rival", [False, True])
def test_they_are_named_when_no_one_rig_fits(tmp_path, rival):
    folder = tmp_path / "in"
    rig_and_poses(folder)
    if rival:  # it fits as well, and reads the same curves in another order
        new_file()
        armature(bones=BONES, mode="YZX")
        save(folder / "rival.blend")
    paths = folder if rival else folder / "poses.blend"
    entry = report("convert", paths, "--to", "zxy", "--in-place")["poses.blend"]
    named = {
        f["action"]: f["severity"] for f in entry["findings"] if f["kind"] == "unmatched_action"
    }
    assert named == {"Pose": "warning", "Reach": "warning"} and not entry["changed"]


def test_an_objects_action_and_one_beside_another_rig_are_named_too(tmp_path):
    bpy.data.libraries.write(str(tmp_path / "moves.blend"), {shelve(animate(prop()), "Pan")})
    new_file()
    rig = armature(bones=("tail",))
    shelve(animate(rig.pose.bones[0]), "Wag")
    bpy.data.objects.remove(rig)
    armature(bones=BONES)
    save(tmp_path / "mixed.blend")
    files = report("convert", tmp_path, "--to", "zxy", "--dry-run")
    named = [(f["action"], f["severity"]) for entry in files.values() for f in entry["findings"]]
    assert named == [("Wag", "note"), ("Pan", "warning")]
