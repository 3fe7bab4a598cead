"""Random rigs under random shots, converted in one batch and judged in world space."""

import os
import random

import bpy
import pytest
from command import by_name, respin
from shots import apart, shown
from stage import (
    MODES,
    add_modifier,
    animate,
    armature,
    curves,
    drive,
    give,
    link,
    new_file,
    prop,
    save,
    shelve,
    strip,
)

BONES = tuple("abcdef")
SIZE = 5  # of the rig
EULERS = MODES[:6]


def poses(dice):
    frames = sorted(dice.sample(range(1, 30, 4), 3))
    return {frame: [dice.uniform(-65, 65) for _ in range(3)] for frame in frames}


def tie(dice, follower, leader):
    """Make one thing depend on the channels of another, or on its own order."""
    kind = dice.choice(["channel", "path", "copy", "limit"])
    if kind == "channel":
        settings = {"transform_type": "ROT_Y", "rotation_mode": "AUTO"}
        drive(follower, "location", 2, leader, transform_space="LOCAL_SPACE", **settings)
    elif kind == "path":
        drive(
            follower, "location", 0, leader, data_path=leader.path_from_id("rotation_euler") + "[1]"
        )
    elif kind == "copy":
        copy = follower.constraints.new("COPY_ROTATION")
        copy.target, copy.subtarget, copy.use_y = leader.id_data, leader.name, False
    else:
        limit = follower.constraints.new("LIMIT_ROTATION")
        limit.use_limit_x, limit.max_x, limit.owner_space = True, 0.3, "LOCAL"


def build_rig(dice, path):
    rig = armature(bones=BONES)
    bpy.ops.object.mode_set(mode="EDIT")
    for number, name in enumerate(BONES[1:], start=1):
        rig.data.edit_bones[name].parent = rig.data.edit_bones.get(
            dice.choice([*BONES[:number], ""])
        )
    bpy.ops.object.mode_set(mode="OBJECT")
    bones = list(rig.pose.bones)
    for bone in bones:
        bone.rotation_mode = dice.choice(MODES)
        bone.rotation_euler = [dice.uniform(-0.5, 0.5) for _ in range(3)]
    shelve(animate(dice.choice(bones), poses(dice)), "Stock")
    if dice.random() < 0.8:  # it moves by itself, and goes on doing so beyond its keys
        bone = animate(dice.choice(bones), poses(dice))
        add_modifier(curves(bone)[1:2], dice.choice(["NOISE", "CYCLES", "FNGENERATOR"]))
    for _ in range(dice.randrange(3)):
        leader, follower = sorted(dice.sample(bones, 2), key=lambda bone: bone.name)
        tie(dice, follower, leader)
    return save(path, compress=dice.random() < 0.5)


def build_shot(dice, path, library):
    new_file()
    save(path)
    start = dice.choice([1, 201])
    bpy.context.scene.frame_end, bpy.context.scene.frame_start = start + 39, start
    override = dice.random() < 0.6
    rig = link(library, override)
    bones = list(rig.pose.bones)
    if override:
        act(dice, rig, bones, library)
    if dice.random() < 0.5:
        tie(dice, prop("Gear", dice.choice(EULERS)), dice.choice(bones))
    rider = animate(prop("Rider", dice.choice(MODES)), poses(dice))
    rider.parent, rider.parent_type, rider.parent_bone = rig, "BONE", dice.choice(BONES)
    return save(path)


def act(dice, rig, bones, library):
    what = dice.choice(["keys", "keys", "blend", "stock", "as linked"])
    for bone in dice.sample(bones, dice.randrange(3)):
        bone.rotation_mode = dice.choice(MODES)
    dice.choice(bones).rotation_euler = dice.choice([(0, 0, 0), (0.2, -0.7, 0.4)])
    if what == "stock":
        give(rig, link(library, kind="actions", name="Stock"))
    elif what != "as linked":
        rig.animation_data_create().action = None
        keyed = [
            animate(bone, poses(dice), dice.choice([-1, -1, 1])) for bone in dice.sample(bones, 3)
        ]
        if what == "blend":
            strip(keyed[0], "Under")
            strip(animate(keyed[0], poses(dice)), "Over", start=10, blend_in=12)


@pytest.mark.parametrize("seed", range(int(os.environ.get("RESPIN_SEEDS", 6))))
def test_every_shot_plays_as_it_did(tmp_path, seed):
    dice, folder = random.Random(seed), tmp_path / "in"
    rig = build_rig(dice, folder / "libs" / "rig.blend")
    shots = [build_shot(dice, folder / f"shot{number}.blend", rig) for number in range(2)]
    before = [shown(shot) for shot in shots]
    out, mode = dice.choice([folder, tmp_path / "out"]), dice.choice([*MODES, "best"])
    where = ["--in-place"] if out == folder else ["--output", out]
    files = by_name(respin("convert", folder, "--to", mode, *where, "--json=-"))
    assert not [entry["error"] for entry in files.values() if entry["status"] == "failed"]
    if out != folder:
        folder.rename(tmp_path / "gone")
    for shot, was in zip(shots, before, strict=True):
        turn, move = apart(was, shown(out / shot.name))
        assert turn <= 0.251 and move <= 0.0015 * SIZE, shot.name
        assert turn <= (files[shot.name]["totals"]["scene_error"] or 0) + 0.002, shot.name
    assert files["rig.blend"]["changed"] or mode == "best", "it held everything back"
