"""The promise in world space, on random rigs with constraints, drivers and NLA stacks."""

import os
from contextlib import suppress

import bpy
import numpy as np
import pytest
from stage import MODES, SLOTTED, animate, convert, drive, findings, give, prop, shelve, strip
from world import SHARE, TURN, chain, constrain, difference, shape_key, shown

KINDS = [kind.identifier for kind in bpy.types.Constraint.bl_rna.properties["type"].enum_items]
NOT_RANDOMISED = {"name", "enabled", "mute", "active", "set_inverse_pending", "subtarget"}
SEEDS = range(max(int(os.environ.get("RESPIN_SEEDS", 0)), len(KINDS)))  # each kind at least once
FRAMES = range(1, 31)


def pick(rng, items):
    return items[rng.integers(len(items))]


def random_poses(rng):
    frames = sorted(rng.choice(FRAMES, rng.integers(2, 5), replace=False).tolist())
    return {frame: rng.uniform(-1, 1, 3) * pick(rng, [30, 70, 70, 200]) for frame in frames}


def shuffle_settings(rng, struct, share=0.35):
    """Give some of its switches, menus and numbers other values, whatever they mean."""
    for setting in struct.bl_rna.properties:
        name = setting.identifier
        if setting.is_readonly or name in NOT_RANDOMISED or getattr(setting, "is_array", False):
            continue
        if rng.random() > share:
            continue
        if setting.type == "BOOLEAN":
            setattr(struct, name, not getattr(struct, name))
        elif setting.type == "FLOAT":
            setattr(struct, name, rng.uniform(-1, 0) if "min" in name else rng.uniform(0.3, 1))
        elif setting.type == "ENUM" and not name.endswith("_space"):
            setattr(struct, name, pick(rng, setting.enum_items).identifier)
        elif setting.type == "ENUM":
            setattr(
                struct,
                name,
                pick(rng, ["WORLD", "LOCAL"][: 1 + (struct.id_data.type == "ARMATURE")]),
            )


def path_object():
    data = bpy.data.curves.new("Path", "CURVE")
    data.dimensions, points = "3D", data.splines.new("POLY").points
    points.add(3)
    points.foreach_set("co", [x for i in range(4) for x in (i % 2 / 4, i / 3, i * i / 20, 1)])
    return prop("Path", data=data)


def add_constraint(rng, kind, owner, sources):
    """Its target is one of the `sources`, or a curve or a mesh that one of them carries."""
    target = pick(rng, sources)
    if kind in ("FOLLOW_PATH", "CLAMP_TO", "SPLINE_IK", "SHRINKWRAP", "GEOMETRY_ATTRIBUTE"):
        carrier = target
        target = path_object() if kind in ("FOLLOW_PATH", "CLAMP_TO", "SPLINE_IK") else mesh()
        constrain(target, "COPY_ROTATION", carrier)
    elif kind == "ARMATURE":
        target = pick(rng, [s for s in sources if s != s.id_data])
    constraint = owner.constraints.new(kind)
    aimed = kind == "ARMATURE" or hasattr(constraint, "target")
    owner.constraints.remove(constraint)
    constraint = constrain(owner, kind, target if aimed else None)
    if kind == "ACTION":
        active = owner.id_data.animation_data.action
        owner.id_data.animation_data.action = None
        constraint.action = shelve(animate(owner, random_poses(rng)), "Pose")
        give(owner.id_data, active)
        constraint.transform_channel, constraint.frame_end = "ROTATION_X", 30
        constraint.min, constraint.max = -90, 90
        if SLOTTED:
            constraint.action_slot = constraint.action.slots[0]
        return
    if kind == "TRANSFORM":
        constraint.map_from = constraint.map_to = "ROTATION"
        constraint.from_max_x_rot = constraint.to_max_x_rot = constraint.from_max_z_rot = 1
    with suppress(TypeError):  # a choice that this owner or target does not offer
        shuffle_settings(rng, constraint)
    if kind in ("IK", "SPLINE_IK"):
        constraint.chain_count = 2


def mesh():
    data = shape_key("Ground").id_data.user
    return next(obj for obj in bpy.data.objects if obj.data == data)


def add_driver(rng, owner, source):
    driven = pick(
        rng, [(owner, "location", 0), (owner, "rotation_euler", 1), (shape_key(), "value", -1)]
    )
    if rng.random() < 0.3:
        drive(*driven, source, data_path=source.path_from_id("rotation_euler") + "[0]")
    else:
        drive(
            *driven,
            source,
            transform_type=pick(rng, ["ROT_X", "ROT_Y", "ROT_Z", "ROT_W"]),
            transform_space=pick(rng, ["WORLD_SPACE", "LOCAL_SPACE", "TRANSFORM_SPACE"]),
            rotation_mode=pick(rng, ["AUTO", "AUTO", "ZXY", "QUATERNION", "SWING_TWIST_Y"]),
        )


def add_layers(rng, obj, holders):
    for number in range(rng.integers(1, 3)):
        made = strip(obj, f"Clip {number}", int(rng.integers(1, 10)))
        made.blend_type = pick(rng, ["REPLACE", "REPLACE", "COMBINE", "ADD"])
        made.extrapolation = pick(rng, ["HOLD", "HOLD_FORWARD", "NOTHING"])
        made.blend_in, made.repeat = pick(rng, [0, 0, 4]), pick(rng, [1, 1, 2])
        made.scale, made.use_reverse = pick(rng, [1, 1, 0.7]), rng.random() < 0.2
        obj.animation_data.nla_tracks[-1].mute = rng.random() < 0.2
        for holder in holders:
            animate(holder, random_poses(rng))
    obj.animation_data.action_blend_type = pick(rng, ["REPLACE", "COMBINE"])
    if rng.random() < 0.4:
        strip(obj, "Top", 12, blend_in=pick(rng, [0, 5]), extrapolation="HOLD_FORWARD")


def random_scene(seed):
    """Controls feed a rig and an object, and nothing feeds back, so the scene replays exactly."""
    rng = np.random.default_rng(seed)
    bpy.context.scene.frame_end = FRAMES[-1]
    controls, rig = chain(2, "Controls", bend=0.3), chain(3, "Rig", bend=0.1)
    lever, carried = prop("Lever"), prop("Carried")
    controls.location, lever.location, carried.location = (0.3, 0, 0.2), (0.5, 0.4, 0), (0, 1, 0)
    sources, owners = [lever, *controls.pose.bones], [*rig.pose.bones[1:], carried]
    for holder in (*sources, *owners, rig.pose.bones[0]):
        holder.rotation_mode = pick(rng, MODES)
        animate(holder, random_poses(rng))
    for kind in (KINDS[seed % len(KINDS)], pick(rng, KINDS)):
        owner = rig.pose.bones[2] if "IK" in kind else pick(rng, owners)
        add_constraint(rng, kind, owner, sources)
    if rng.random() < 0.5:
        add_driver(rng, pick(rng, owners), pick(rng, sources))
    if rng.random() < 0.5:
        add_layers(rng, *pick(rng, [(lever, [lever]), (controls, sources[1:])]))
    bpy.context.scene.frame_set(1)
    return rng


def plays(path, clips):
    """The scene as saved, and each clip alone; each from a fresh load, as unkeyed values linger."""
    found = []
    for clip in (None, *clips):
        bpy.ops.wm.open_mainfile(filepath=str(path), use_scripts=False)
        frames = FRAMES
        if clip:
            obj, action = bpy.data.objects[clip[0]], bpy.data.actions[clip[1]]
            obj.animation_data.use_nla = False
            give(obj, action)
            frames = range(int(action.frame_range[0]), int(action.frame_range[1]) + 1)
        found.append(shown(frames))
    return found


@pytest.mark.parametrize("seed", SEEDS)
def test_what_the_scene_shows_is_kept(seed, tmp_path):
    rng = random_scene(seed)
    stacks = ((o, o.animation_data.nla_tracks) for o in bpy.data.objects if o.animation_data)
    clips = [(o.name, t.strips[0].action.name) for o, tracks in stacks for t in tracks]
    before, after = tmp_path / "before.blend", tmp_path / "after.blend"
    bpy.ops.wm.save_as_mainfile(filepath=str(before))
    report = convert(pick(rng, [*MODES, "BEST"]), animated_only=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(after))

    assert len({(t.object, t.bone) for t in report.changed}) >= 2
    assert all(f.cause != "write_failed" and f.advice for f in report.left_alone)
    errors = [
        difference(*pair) for pair in zip(plays(before, clips), plays(after, clips), strict=True)
    ]
    degrees, distance, value = np.max(errors, axis=0)
    if findings(report, "unstable_scene"):
        pytest.skip("a constraint sits on a threshold, or scales its owner to nothing")
    assert degrees <= TURN
    assert value <= np.radians(TURN) * 7  # of the value's range, which is a turn at most
    assert distance <= SHARE * 3  # objects are measured by their spread, about 3 units here
    assert report.scene_error.amount >= 0.9 * degrees - 0.005
