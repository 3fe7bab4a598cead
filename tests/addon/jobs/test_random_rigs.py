"""The promise, on random animation and on a real production rig."""

import os

import addon_utils
import bpy
import numpy as np
import pytest
from stage import (
    MODES,
    add_modifier,
    animate,
    armature,
    convert,
    curves,
    degrees_apart,
    key_times,
    keys,
    play,
    property_name,
    same_motion,
    snapshot,
)

from respin.addon import api
from respin.addon.scene.read import EVERYTHING, read_curve
from respin.core.curves import auto_handles
from respin.core.curves.evaluate import CurveSet

INTERPOLATIONS = ["BEZIER"] * 8 + ["LINEAR"] * 3 + ["CONSTANT"] * 2 + ["SINE", "BACK", "BOUNCE"]
HANDLE_TYPES = ["AUTO_CLAMPED"] * 4 + ["AUTO", "VECTOR", "ALIGNED", "FREE"]
MODIFIERS = {
    "CYCLES": {},
    "NOISE": {"strength": 0.15, "scale": 5},
    "STEPPED": {"frame_step": 2},
    "LIMITS": {"use_max_y": True, "max_y": 0.7},
}


def random_times(rng):
    times = rng.choice(np.arange(-5, 45), rng.integers(1, 7), replace=False).astype(float)
    return np.sort(times + (rng.random(len(times)) < 0.2) * rng.random(len(times)) * 0.9)


def randomise(rng, holder, modifiers=True):
    mode = holder.rotation_mode = str(rng.choice(MODES))
    name, shared = property_name(mode), random_times(rng)
    together = rng.random() < 0.6
    for index in range(len(getattr(holder, name))):
        getattr(holder, name)[index] = rng.normal(0.3, 0.5)
        if index and not together and rng.random() < 0.2:
            continue
        for time in shared if together else random_times(rng):
            getattr(holder, name)[index] = rng.normal(0.3, 0.5 if mode == "QUATERNION" else 1.2)
            holder.keyframe_insert(name, index=index, frame=time)
    plain = rng.random() < 0.3
    for key in [] if plain else keys(holder):
        key.interpolation = str(rng.choice(INTERPOLATIONS))
        key.handle_left_type = key.handle_right_type = str(rng.choice(HANDLE_TYPES))
        if key.handle_left_type in ("FREE", "ALIGNED"):
            key.handle_left = key.co.x - rng.uniform(0, 9), key.co.y + rng.normal(0, 0.3)
            key.handle_right = key.co.x + rng.uniform(0, 9), key.co.y + rng.normal(0, 0.3)
    for curve in curves(holder):
        curve.auto_smoothing = "NONE" if plain and together else "CONT_ACCEL"
        curve.update()
    if modifiers and rng.random() < 0.4:
        kind = str(rng.choice(list(MODIFIERS)))
        add_modifier(curves(holder)[: rng.choice([1, 4, 4])], kind, **MODIFIERS[kind])
    return holder


def random_bones(seed, count=5, **options):
    rng = np.random.default_rng(seed)
    return rng, [
        randomise(rng, b, **options) for b in armature(bones=list("abcde"[:count])).pose.bones
    ]


SEEDS = range(int(os.environ.get("RESPIN_SEEDS", 12)))


@pytest.mark.parametrize("seed", SEEDS)
def test_conversion_keeps_the_promise(seed):
    rng, bones = random_bones(seed)
    mode, old_modes = str(rng.choice(MODES)), [b.rotation_mode for b in bones]
    times = [np.array(sorted({key.co.x for key in keys(b)})) for b in bones]
    frames = np.arange(-6.0, 61)
    before = [play(b, np.r_[frames, t])[0] for b, t in zip(bones, times, strict=True)]
    report = convert(mode, bones)
    left = {finding.bone: finding for finding in report.left_alone}
    assert len(left) <= 2, left
    for holder, old, keyed, poses in zip(bones, old_modes, times, before, strict=True):
        assert holder.rotation_mode == (old if holder.name in left else mode)
        assert set(keyed.round(3)) <= set(key_times(holder))
        error = degrees_apart(poses, play(holder, np.r_[frames, keyed])[0])
        for note in report.findings:
            if note.bone == holder.name and note.kind == "modifier_fitted":
                assert note.start <= 1 or "Noise" not in note.message
                error[: len(frames)][frames < min(note.start, 1)] = 0  # said to be out of sight
        assert error.max() <= 0.1005, (holder.name, np.r_[frames, keyed][error.argmax()])
        assert error[len(frames) :].max() <= 0.002


@pytest.mark.parametrize("seed", SEEDS)
def test_fix_and_slerp_keep_the_keyed_poses_and_settle(seed):
    rng, bones = random_bones(seed)
    frames = np.array(sorted({key.co.x for b in bones for key in keys(b)}))
    keyed = np.array([np.isin(frames, [key.co.x for key in keys(b)]) for b in bones])
    before = play(bones, frames)
    options = api.SlerpOptions(
        method=str(rng.choice(["SLERP", "SQUAD"])), ease=str(rng.choice(["CONSTANT", "IN_OUT"]))
    )
    for job in (
        lambda: api.fix(api.FixOptions(shortest=bool(seed % 2))),
        lambda: api.slerp(options),
    ):
        assert "write_failed" not in {finding.cause for finding in job().left_alone}
        assert degrees_apart(before, play(bones, frames))[keyed].max() <= 0.001
        once = snapshot()
        assert not job().changed
        assert snapshot() == once


@pytest.mark.parametrize("seed", SEEDS)
def test_the_fast_evaluator_agrees_with_blender(seed):
    rng, bones = random_bones(seed, modifiers=False)
    fcurves = [curve for holder in bones for curve in curves(holder)]
    for curve in fcurves[::2]:
        curve.extrapolation = "LINEAR"
    played = CurveSet([read_curve(curve) for curve in fcurves])
    time = np.r_[rng.uniform(-20, 60, 200).astype(np.float32), np.arange(-6.0, 46)]
    for index, curve in enumerate(fcurves):
        expected = [curve.evaluate(t) for t in time]
        assert played.values(np.full(len(time), index), time) == pytest.approx(expected, 1e-4, 1e-4)


@pytest.mark.parametrize("smoothing", ["NONE", "CONT_ACCEL"])
def test_automatic_handles_are_predicted(smoothing):
    angles = {1: 0, 5: 10, 12: 40, 20: 65, 26: 70, 40: -20, 43: -20, 70: 5, 90: 30}
    holder = animate(armature(), {frame: (x, 0, 0) for frame, x in angles.items()})
    curve = curves(holder)[0]
    curve.auto_smoothing = smoothing
    curve.update()
    real = read_curve(curve, EVERYTHING).keys
    time, value = real["co"].astype(float).T
    flags = np.full(len(time), smoothing != "NONE")
    left, right, _ = auto_handles.predict(time, value[:, None], np.array([0, len(time)]), flags)
    assert left[:, 0] == pytest.approx(real["handle_left"], abs=1e-4)
    assert right[:, 0] == pytest.approx(real["handle_right"], abs=1e-4)


@pytest.fixture
def rigify():
    addon_utils.enable("rigify", default_set=True)
    yield
    addon_utils.disable("rigify", default_set=True)


def test_a_rigify_human_deforms_as_before(rigify):
    bpy.ops.object.armature_human_metarig_add()
    bpy.ops.pose.rigify_generate()
    rig, rng = bpy.data.objects["rig"], np.random.default_rng(5)
    rig.pose.bones["upper_arm_parent.L"]["IK_FK"] = 1.0
    controls = [
        "torso",
        "hips",
        "chest",
        "neck",
        "head",
        "upper_arm_fk.L",
        "forearm_fk.L",
        "hand_fk.L",
        "hand_ik.R",
        "foot_ik.L",
        "foot_heel_ik.L",
        "f_index.01_master.L",
        "shoulder.R",
        "forearm_tweak.L",
    ]
    for name in controls:
        animate(rig.pose.bones[name], {frame: rng.uniform(-30, 30, 3) for frame in (1, 9, 20)})
    deform = [b for b in rig.pose.bones if b.name.startswith("DEF-")]
    frames = np.arange(1.0, 21)
    assert degrees_apart(*play(deform, [1, 9]).swapaxes(0, 1)).max() > 30
    for mode in ("ZXY", "QUATERNION"):
        with same_motion(deform, frames, within=0.5):  # errors add up along a chain
            report = convert(mode, api.with_bones(rig))
        assert {rig.pose.bones[name].rotation_mode for name in controls} == {mode}
        assert {finding.cause for finding in report.left_alone} <= {"driver"}
