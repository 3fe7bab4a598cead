"""Where small errors add up or are multiplied, just those bones are fitted more closely."""

import bpy
import numpy as np
import pytest
from stage import animate, armature, convert, key_times, new_file, prop
from world import SHARE, TURN, chain, constrain, difference, shown

from respin.addon import api

SWISH = {1: (0, 0, 0), 20: (25, 40, -20), 40: (-20, -35, 25), 60: (0, 0, 0)}


def tail():
    rig = chain(14)
    for bone in rig.pose.bones:
        animate(bone, SWISH)
    return rig


def converted(build, **options):
    new_file()
    bpy.context.scene.frame_end = 60
    build()
    before = shown()
    report = convert("XYZ", **options)
    assert not report.left_alone
    return report, difference(before, shown())


def reaching_leg():
    """A long lever carries the IK target of a short leg, which multiplies its error."""
    leg, lever = chain(2, "Leg", bend=0.02), animate(prop("Lever", "QUATERNION"), SWISH)
    target = prop("Target")
    lever.location, target.location, target.parent = (1.5, 0.8, 0), (-1.5, 0, 0), lever
    constrain(leg.pose.bones[1], "IK", target, use_stretch=False)


@pytest.mark.parametrize("build", [tail, reaching_leg])
def test_the_scene_is_brought_within_its_limits_by_few_keys(build):
    loose, loose_error = converted(build, verify="CURVES")
    assert loose_error.degrees > TURN or loose_error.distance > SHARE
    proven, error = converted(build)
    assert error.degrees <= TURN and error.distance <= SHARE
    everywhere, _ = converted(build, verify="CURVES", tolerance=0.002)
    keys = [report.totals()["keys_after"] for report in (loose, proven, everywhere)]
    assert keys[0] < keys[1] < keys[2]


def test_other_bones_and_other_frames_get_no_keys():
    def build():
        rig = tail()
        for bone in rig.pose.bones[1:]:
            animate(bone, {70: (0, 0, 0), 140: (0, 0, 0)})
        animate(rig.pose.bones[0], {70: (0, 0, 0), 100: (50, 40, 30), 140: (0, 0, 0)})
        animate(armature("Apart", mode="QUATERNION").pose.bones[0], SWISH)

    def added():
        root, apart = (bpy.data.objects[name].pose.bones[0] for name in ("Rig", "Apart"))
        return [t for t in key_times(root) if t > 70], key_times(apart)

    converted(build, verify="CURVES", tolerance=0.1, distance="1%")
    loose = added()
    converted(build, distance="1%")
    assert added() == loose


@pytest.mark.parametrize("distance", [0.0002, "0.02%"])
def test_the_distance_is_kept(distance):
    report, error = converted(tail, distance=distance)
    assert 0.00002 < error.distance <= 0.000201
    assert report.scene_shift.amount == pytest.approx(error.distance, rel=0.05)


def test_a_share_goes_by_the_size_of_the_rig_in_the_world():
    def large():
        tail().scale = 100, 100, 100

    report, error = converted(large)
    assert 0.01 < error.distance <= 100 * SHARE
    assert report.scene_shift.amount == pytest.approx(error.distance / 100, rel=0.05)


def test_original_keys_are_not_added_to_and_the_figure_is_true():
    report, error = converted(tail, keys="ORIGINAL")
    assert report.totals()["keys_after"] == report.totals()["keys_before"]
    assert error.degrees > 1
    assert report.scene_error.amount == pytest.approx(error.degrees, rel=0.25)


def test_slerp_through_a_long_chain_is_no_error():
    rig = tail()
    before = shown()
    report = api.slerp(targets=api.with_bones(rig))
    assert not report.left_alone and len(report.changed) == 14
    assert difference(before, shown()).degrees > 5 and report.scene_error.amount < 0.01
    moved = [(f.start, f.end) for f in report.findings if f.kind == "moved"]
    assert np.array(moved).min() == 1 and np.array(moved).max() == 60
