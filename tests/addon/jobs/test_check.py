import numpy as np
import pytest
from mathutils import Euler, Quaternion
from stage import (
    DUCK,
    MODES,
    about_z,
    animate,
    assert_left,
    bone,
    convert,
    findings,
    key_values,
    prop,
    same_motion,
    set_keys,
    shelve,
    snapshot,
)

from respin.addon import api
from respin.core.rotation import modes


def sweep(order, axis, start=0, end=180, frames=180):
    turn = np.eye(3)["XYZ".index(axis)]
    holder = animate(bone(order), {0: start * turn, frames: end * turn})
    return set_keys(holder, interpolation="LINEAR")


def locks(**options):
    return findings(api.check(api.CheckOptions(**options)), "gimbal")


@pytest.mark.parametrize("mode", MODES)
def test_modes_mean_what_they_mean_in_blender(mode):
    for values in np.random.default_rng(0).normal(0, 2, (20, len(modes.rest(mode)))):
        if mode == "QUATERNION":
            expected = Quaternion(values).normalized()
        else:
            expected = (
                Euler(values, mode).to_quaternion()
                if len(mode) == 3
                else Quaternion(values[1:], values[0])
            )
        assert abs(modes.as_quaternion(values, mode) @ expected[:]) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("order", MODES[:6])
def test_the_middle_axis_locks_between_keys(order):
    sweep(order, order[1])
    before = snapshot()
    (lock,) = locks()
    assert (lock.object, lock.bone, lock.start, lock.end) == ("Rig", "arm", 80, 100)
    assert (locks(gimbal_margin=25)[0].start, lock.severity) == (65, "warning")
    assert snapshot() == before


@pytest.mark.parametrize("axis", "XZ")
def test_an_outer_axis_at_90_degrees_is_no_lock(axis):
    sweep("XYZ", axis)
    assert not api.check().findings


def test_a_lock_that_is_passed_within_one_frame():
    sweep("XYZ", "Y", 70, 125, frames=1)
    (lock,) = locks(gimbal_margin=2)
    assert (lock.start, lock.end) == pytest.approx((18 / 55, 22 / 55), abs=0.01)


def test_each_lock_of_a_spin_is_found():
    sweep("XYZ", "Y", -360, 360, frames=72)
    assert sorted((lock.start, lock.end) for lock in locks()) == [
        (f - 1, f + 1) for f in (9, 27, 45, 63)
    ]


def test_stepping_over_the_lock_is_no_lock():
    set_keys(sweep("XYZ", "Y", 0, 170), interpolation="CONSTANT")
    assert not locks()


def test_a_still_pose_at_lock_is_only_a_note():
    animate(bone(), {1: (10, 90, 0), 20: (10, 90, 0)})
    report = api.check()
    assert [(f.kind, f.severity, f.start, f.end) for f in report.findings] == [
        ("gimbal", "note", 1, 20)
    ]
    assert report.status == "ok"


def test_locks_are_ranked_by_harm_across_actions():
    holder = sweep("XYZ", "Y")
    shelve(holder, "Mild")
    shelve(animate(holder, {1: (0, 86, 0), 30: (80, 86, 75)}), "Wobbly")
    found = locks()
    assert [(lock.action, lock.severity) for lock in found] == [
        ("Wobbly", "error"),
        ("Mild", "warning"),
    ]
    assert found[0].harm > 10 > found[1].harm == pytest.approx(1)


def test_flips_and_tiny_quaternions():
    animate(prop("Wrap"), {1: (0, 0, 179), 2: (0, 0, -179)})
    key_values(prop("Sign", "QUATERNION"), {1: about_z(10), 11: about_z(20, -1)})
    key_values(prop("Tiny", "QUATERNION"), {1: about_z(0), 9: about_z(0) * 0.001})
    key_values(prop("Axis", "AXIS_ANGLE"), {1: (1, 0, 0, 1), 2: (-1.1, 0, 0, -1)})
    assert {(f.object, f.kind, f.remedy) for f in api.check().findings} == {
        ("Wrap", "euler_jump", "fix"),
        ("Sign", "quaternion_flip", "fix"),
        ("Tiny", "zero_quaternion", None),
        ("Axis", "axis_flip", "fix"),
    }


def test_mode_mismatch():
    holder = animate(bone(), DUCK)
    holder.rotation_mode = "QUATERNION"
    (finding,) = api.check().findings
    assert (finding.kind, finding.start, finding.end) == ("mode_mismatch", 2, 36)
    animate(holder, DUCK)
    assert not api.check().findings


def test_orders_are_scored_over_all_actions():
    holder = bone("QUATERNION")
    shelve(animate(holder, {1: (0, 0, 0), 9: (0, 88, 0)}), "Pitch")
    animate(holder, {1: (0, 0, 0), 9: (70, 0, 0)})
    (scores,) = api.check().orders
    expected = {"XYZ": 2, "ZYX": 2, "YXZ": 20, "ZXY": 20, "XZY": 90, "YZX": 90}
    assert scores.worst == pytest.approx(expected, abs=0.1)
    assert scores.mean["XYZ"] == pytest.approx(90 - 22, abs=0.5)
    assert scores.safe and scores.best in ("XZY", "YZX")


def test_best_picks_per_bone_and_keeps_an_order_that_is_about_as_good():
    locked, fine = (
        sweep("XYZ", "Y", frames=50),
        animate(prop(mode="ZXY"), {1: (0, 0, 0), 9: (20, 5, 60)}),
    )
    with same_motion([locked, fine]):
        convert("BEST")
    assert locked.rotation_mode[1] != "Y" and fine.rotation_mode == "ZXY"
    assert not locks()


def tumbling(mode):
    poses = [(0, 0, 0), (90, 0, 0), (0, 0, 0), (0, 90, 0), (0, 0, 0), (0, 0, 90)]
    return animate(bone(mode), {10 * i: pose for i, pose in enumerate(poses)})


def test_no_safe_order_suggests_quaternions():
    assert (
        "quaternion" in assert_left(tumbling("XYZ"), "BEST", "no_safe_order").left_alone[0].message
    )
    assert findings(api.check(), "no_safe_order")[0].remedy == locks()[0].remedy == "QUATERNION"
    holder = tumbling("QUATERNION")
    assert findings(convert("BEST", holder), "no_safe_order")
    assert holder.rotation_mode == "QUATERNION"
