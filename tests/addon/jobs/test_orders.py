import bpy
import pytest
from stage import animate, armature, convert, findings, prop, same_motion

from respin.addon import api

# Each locks the two orders that have its axis in the middle.
ABOUT_X = {1: (0, 5, 5), 20: (120, 5, 5)}
ABOUT_Y = {1: (5, 0, 5), 20: (5, 120, 5)}
ABOUT_Z = {1: (5, 5, 0), 20: (5, 5, 120)}


def pair(left=ABOUT_X, right=ABOUT_Y, names=("arm.L", "arm.R"), mode="QUATERNION"):
    bones = armature(bones=names, mode=mode).pose.bones
    return [
        animate(b, poses) if poses else b for b, poses in zip(bones, (left, right), strict=True)
    ]


@pytest.mark.parametrize("names", [("arm.L", "arm.R"), ("l_arm", "r_arm"), ("LeftArm", "RightArm")])
def test_best_euler_gives_a_pair_the_order_that_suits_both(names):
    left, right = pair(names=names)
    with same_motion([left, right]):
        report = convert("BEST")
    assert left.rotation_mode == right.rotation_mode in ("XZY", "YZX")
    assert not findings(report, "mirror_differs") and not api.check().problems


@pytest.mark.parametrize("animated_only", [False, True])
def test_a_bone_without_keys_goes_with_its_mirror(animated_only):
    left, right = pair(ABOUT_Y, None, mode="XYZ")
    convert("BEST", animated_only=animated_only)
    assert left.rotation_mode == right.rotation_mode != "XYZ"


def test_one_side_at_a_time_ends_in_the_same_order_and_says_so_meanwhile():
    left, right = pair()
    report = convert("BEST", left)
    assert right.rotation_mode == "QUATERNION" and report.status == "ok"
    assert "arm.R" in findings(report, "mirror_differs")[0].message
    assert not findings(convert("BEST", right), "mirror_differs")
    assert left.rotation_mode == right.rotation_mode


def test_a_pair_for_which_no_order_is_safe_keeps_its_quaternions():
    left, right = pair()
    animate(right, {40: (5, 5, 0)} | {60: ABOUT_Z[20]})
    report = convert("BEST")
    assert left.rotation_mode == right.rotation_mode == "QUATERNION"
    assert ["mirror" in f.message for f in findings(report, "no_safe_order")] == [True, True]


def test_a_findings_button_converts_both_sides_to_an_order_that_suits_both():
    left, right = pair(mode="XYZ")
    (alone,) = findings(api.check(targets=[right]), "gimbal")
    assert alone.remedy in ("XZY", "YZX")
    bpy.ops.respin.check(scope="FILE")
    bpy.ops.respin.remedy(index=0)
    assert left.rotation_mode == right.rotation_mode == alone.remedy


@pytest.mark.parametrize("keys", ["FIT", "ORIGINAL"])
def test_converting_into_gimbal_lock_says_so_and_still_succeeds(keys):
    holder = animate(prop(mode="QUATERNION"), {1: (10, 40, 0), 15: (30, 88, 20), 30: (60, 40, 90)})
    report = convert("XYZ", holder, keys=keys)
    (said,), (found,) = findings(report, "gimbal"), findings(api.check(), "gimbal")
    assert report.status == "ok" and said.severity == "warning"
    assert (said.start, said.end) == pytest.approx((found.start, found.end), abs=0.1)
    assert said.remedy == found.remedy and said.remedy in said.advice
    assert not findings(convert(said.remedy, holder), "gimbal")
