"""What really changes the scene is found, left alone and named. Nothing else is."""

import bpy
import pytest
from stage import DUCK, animate, armature, assert_left, convert, findings, prop
from world import chain, constrain, difference, same_scene, shown

from respin.addon import api

NAMES = list("abcdefgh")


def rig_with_a_culprit():
    """A Child Of on some axes works in its target's Euler order."""
    rig = armature(bones=NAMES)
    for bone in rig.pose.bones:
        animate(bone)
    constrain(prop("Hat"), "CHILD_OF", rig.pose.bones["f"], use_rotation_x=False)
    return rig


def test_only_the_bone_responsible_is_left():
    rig = rig_with_a_culprit()
    with same_scene():
        report = convert("ZXY", list(rig.pose.bones))
    (finding,) = report.left_alone
    assert (finding.bone, finding.cause) == ("f", "constraint") and finding.change > 5
    assert "Hat would turn by" in finding.message and "at frame" in finding.message
    assert [b.name for b in rig.pose.bones if b.rotation_mode == "XYZ"] == ["f"]


def test_two_culprits_are_both_found():
    rig = rig_with_a_culprit()
    constrain(prop("Cane"), "CHILD_OF", rig.pose.bones["b"], use_rotation_z=False)
    with same_scene():
        report = convert("ZXY", list(rig.pose.bones))
    assert sorted(finding.bone for finding in report.left_alone) == ["b", "f"]


@pytest.mark.parametrize("hidden", [False, True])
def test_force_converts_and_gives_the_true_figure(hidden):
    rig = rig_with_a_culprit()
    before = shown()
    bpy.data.objects["Hat"].hide_viewport = hidden
    report = convert("ZXY", list(rig.pose.bones), force=True)
    bpy.data.objects["Hat"].hide_viewport = False
    true = difference(before, shown()).degrees
    (finding,) = findings(report, "forced")
    assert finding.bone == "f" and not report.left_alone
    assert true > 5 and finding.change == pytest.approx(true, rel=0.2)
    assert report.scene_error.amount == pytest.approx(finding.change, abs=1e-3)


def test_what_is_only_suspect_converts_if_it_plays_the_same():
    wheel = animate(prop("Wheel"), {1: (0, 0, 0), 30: (0, 0, 80)})
    constrain(prop("Hat"), "CHILD_OF", wheel, use_rotation_x=False)
    assert_left(wheel, "ZXY", "constraint", verify="CURVES")
    with same_scene():
        report = convert("ZXY", wheel)
    assert wheel.rotation_mode == "ZXY" and findings(report, "order_used")


def test_a_suspect_that_never_turns_proves_nothing():
    wheel = prop("Wheel")
    constrain(prop("Hat"), "CHILD_OF", wheel, use_rotation_x=False)
    assert_left(wheel, "ZXY", "constraint")


def test_a_dependency_cycle_is_not_blamed_on_a_bone():
    """Each frame starts from where the last one ended, so the smallest error grows."""
    first, second = (animate(prop(name, "QUATERNION"), DUCK) for name in ("First", "Second"))
    first.parent = animate(prop("Mover", "QUATERNION"))
    second.parent = first
    constrain(first, "COPY_ROTATION", second, mix_mode="BEFORE")
    report = convert("XYZ")
    assert not report.left_alone and len(report.changed) == 3
    (warning,) = findings(report, "unstable_scene")
    assert "does not replay exactly" in warning.message
    assert report.scene_error.amount <= 0.25


def test_a_simulation_is_not_run_and_its_cache_stays():
    rig = chain(2)
    animate(rig.pose.bones[0])
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=3, y_subdivisions=3)
    cape = bpy.context.object
    cape.parent, cape.parent_type, cape.parent_bone = rig, "BONE", "1"
    cache = cape.modifiers.new("Cloth", "CLOTH").point_cache
    clasp = prop("Clasp")
    clasp.parent, clasp.parent_type = cape, "VERTEX"
    for frame in range(1, 11):
        bpy.context.scene.frame_set(frame)
    held = cache.info
    assert "10" in held
    report = convert("XYZ", api.with_bones(rig))
    assert report.changed and "Clasp" in findings(report, "unstable_scene")[0].message
    assert cache.info == held
