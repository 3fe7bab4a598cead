"""Reducing in Blender: what the scene shows stays within the distance, on rigs of all kinds."""

import bpy
import numpy as np
import pytest
from captures import FRAMES, capture, clean, key_rows, leg, sway, tips
from stage import convert, curves, give, key_times, keys, prop, shelve, snapshot

LIMITS = {"reduce": True, "tolerance": 2, "distance": 0.004}


@pytest.fixture(autouse=True)
def whole_take():
    bpy.context.scene.frame_end = 120


def by_convert(**options):
    return convert(None, **LIMITS | options)


def by_clean(**options):
    return clean(location_scale=True, **LIMITS | options)


both_jobs = pytest.mark.parametrize("reduce", [by_convert, by_clean])


def moved(rig, before):
    return np.linalg.norm(tips(rig) - before, axis=-1).max()


def key_count(holder, name=None):
    return max(len(curve.keyframe_points) for curve in curves(holder, name=name))


@pytest.mark.parametrize("mode", [None, "ZXY"])
@pytest.mark.parametrize("verify", ["SCENE", "CURVES"])
def test_the_end_of_a_chain_stays_within_the_distance(mode, verify):
    rig = leg()
    rig.scale = 3, 3, 3
    before = tips(rig)
    report = convert(mode, verify=verify, **LIMITS)
    assert not report.left_alone and 0.002 < moved(rig, before) <= 0.004
    hip, *_, foot = (len(key_times(bone)) for bone in rig.pose.bones)
    assert foot < hip < 25
    assert key_count(rig.pose.bones["hip"], "location") == 120


def test_location_and_scale_share_the_distance():
    rig = leg()
    thigh = rig.pose.bones["thigh"]
    key_rows(thigh, "scale", 1 + 0.2 * np.sin(FRAMES[:, None] * [0.03, 0.05, 0.08]))
    key_rows(rig, "location", np.sin(FRAMES[:, None] * [0.04, 0.06, 0.01]))
    key_rows(rig.pose.bones["foot"], "scale", np.ones((120, 3)))
    before = tips(rig)
    assert not by_clean().left_alone and moved(rig, before) <= 0.004
    assert max(key_count(thigh, "scale"), key_count(rig, "location")) < 20
    assert key_count(rig.pose.bones["foot"], "scale") == 2


def test_a_planted_foot_does_not_creep():
    rig, held = leg(), np.minimum(FRAMES, 40) + np.maximum(FRAMES - 70, 0)
    rig.animation_data.action = None
    for place, bone in enumerate(rig.pose.bones):
        capture(bone, sway(held, spin=0, phase=place))
    key_rows(rig.pose.bones["hip"], "location", np.sin(held[:, None] * [0.02, 0.07, 0.1]))
    assert by_clean().totals()["keys_after"] < 100
    assert np.ptp(tips(rig, range(40, 71)), axis=0).max() < 1e-6


def test_an_ik_target_is_fitted_as_closely_as_its_knee_needs():
    rig = leg()
    rig.animation_data.action = None
    for bone in rig.pose.bones:
        bone.location, bone.rotation_quaternion = (0, 0, 0), (1, 0, 0, 0)
    rig.pose.bones["foot"].rotation_quaternion = 1, 0.2, 0, 0
    path = np.sin(FRAMES[:, None] * [0.07, 0.11, 0.05]) * [0.2, 0.04, 0.2] + [0, 3.92, 0]
    goal = key_rows(prop("Goal"), "location", path)
    solver = rig.pose.bones["foot"].constraints.new("IK")
    solver.target, solver.chain_count = goal, 2
    before = tips(rig)
    report = by_clean(distance=0.01)
    assert not report.left_alone and moved(rig, before) <= 0.01
    assert key_count(goal, "location") < 30


@both_jobs
def test_a_shared_action_keeps_the_larger_rig_within_the_distance_too(reduce):
    small, large = leg(), leg()
    large.scale = 5, 5, 5
    bpy.data.actions.remove(large.animation_data.action)
    give(large, small.animation_data.action)
    before = tips(large)
    report = reduce()
    assert not report.left_alone and moved(large, before) <= 0.004
    assert len(bpy.data.actions) == 1 and key_count(large.pose.bones["hip"]) < 40


@both_jobs
def test_locked_curves_keep_their_keys_in_that_action_only(reduce):
    obj = capture(prop(mode="QUATERNION"), sway())
    for curve in curves(obj):
        curve.lock = True
    locked = shelve(obj, "Locked")
    obj.animation_data.nla_tracks.new().strips.new("Locked", 1, locked).mute = True
    capture(obj, sway(spin=0))
    report = reduce()
    assert [(f.cause, f.action) for f in report.left_alone] == [("locked", "Locked")]
    assert len(key_times(obj, locked)) == 120 and len(key_times(obj)) < 15


def test_a_locked_location_stays_while_its_rotation_is_reduced():
    hip = leg().pose.bones["hip"]
    curves(hip, name="location")[1].lock = True
    assert [finding.cause for finding in by_clean().left_alone] == ["locked"]
    assert key_count(hip, "location") == 120 and key_count(hip) < 25


def test_keys_that_the_scene_needs_all_come_back_as_they_were():
    frames = np.arange(1.0, 120, 17)
    obj = capture(prop(mode="QUATERNION"), sway(frames / 4, spin=0), frames, "BEZIER")
    for key in keys(obj):
        key.handle_left_type = key.handle_right_type = "VECTOR"
    for curve in curves(obj):
        curve.update()
    far = prop("Far")
    far.parent, far.location = obj, (900, 0, 0)
    before = {name: state for name, state in snapshot().items() if len(name) == 3}
    assert not by_convert().left_alone
    assert {name: state for name, state in snapshot().items() if len(name) == 3} == before


def test_a_flip_that_slow_motion_shows_is_left_for_fix():
    obj = capture(prop(mode="QUATERNION"), sway())
    action = shelve(obj, "Slow")
    obj.animation_data.nla_tracks.new().strips.new("Slow", 1, action).scale = 3
    assert [finding.advice for finding in by_convert().left_alone] == ["Run Fix first"]
