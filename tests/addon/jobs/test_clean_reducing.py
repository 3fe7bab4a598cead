"""Clean's last stage, on rigs. The search itself is tested with the Reducer."""

import bpy
import numpy as np
import pytest
from captures import FRAMES, capture, clean, key_rows, leg, poses_of, sway, tips
from stage import curves, degrees_apart, findings, prop, snapshot, strip

from respin.addon import api
from respin.addon.pipeline import run
from respin.addon.scene import rotators
from respin.core.steps import finish


@pytest.fixture(autouse=True)
def whole_take():
    bpy.context.scene.frame_end = 120


def furthest(a, b):
    return np.linalg.norm(a - b, axis=-1).max()


def location_keys(holder):
    return len(curves(holder, name="location")[0].keyframe_points)


@pytest.mark.parametrize("location_scale", [False, True])
def test_the_cleaned_motion_is_kept_within_the_distance(location_scale):
    dense, thin = leg(), leg()
    clean(api.with_bones(dense), smooth=2, loop=20)
    limits = {"tolerance": 2, "distance": 0.004, "location_scale": location_scale}
    report = clean(api.with_bones(thin), smooth=2, loop=20, reduce=True, **limits)
    assert furthest(tips(thin), tips(dense)) <= 0.004
    assert report.totals()["keys_after"] < 120
    count = location_keys(thin.pose.bones["hip"])
    said = [f.message for f in findings(report, "reduced") if "location" in f.message]
    assert (count < 30) == location_scale
    assert said == [f"hip: 120 location keys reduced to {count}."] * location_scale


def test_reducing_alone_moves_nothing_on_purpose():
    leg()
    report = clean(reduce=True, tolerance=1)
    assert report.totals()["moved"] == 0 and not findings(report, "moved")
    assert 0 < report.totals()["error"] <= 1 and report.scene_shift.amount > 0


def test_the_other_stages_leave_location_alone():
    rig = leg()
    before = places(rig.pose.bones["hip"], FRAMES)
    assert len(clean(spikes=True, smooth=1, loop=20, location_scale=True).changed) == 4
    assert (places(rig.pose.bones["hip"], FRAMES) == before).all()


def test_what_only_moves_is_reduced_within_its_selected_keys():
    obj = key_rows(prop(), "location", np.sin(FRAMES[:, None] * [0.02, 0.07, 0.1]))
    for curve in curves(obj, name="location"):
        for key in curve.keyframe_points:
            key.select_control_point = key.co.x >= 60
    assert not clean(reduce=True).changed
    assert len(clean(reduce=True, location_scale=True, selected_keys=True).changed) == 1
    frames = [key.co.x for key in curves(obj, name="location")[0].keyframe_points]
    assert frames[:60] == list(range(1, 61)) and len(frames) < 75


def on_a_lever(obj):
    far = prop("Far")
    far.parent, far.location = obj, (30, 0, 0)
    return far


def places(holder, frames):
    found = []
    for frame in frames:
        bpy.context.scene.frame_set(int(frame))
        found.append(
            (holder.matrix_world if holder == holder.id_data else holder.matrix).translation[:]
        )
    return np.array(found)


def test_what_the_scene_needs_closer_is_fitted_again_and_still_blends():
    obj, later = prop(mode="QUATERNION"), np.arange(101.0, 131)
    strip(capture(obj, sway(spin=3)), "Turn")
    strip(
        capture(obj, sway(later, spin=3), later), "Rest", 101, blend_in=15, extrapolation="NOTHING"
    )
    far = on_a_lever(obj)
    before = places(far, FRAMES)
    report = clean(reduce=True, tolerance=1, distance=0.01)
    assert not report.left_alone and report.totals()["keys_after"] < 75
    assert furthest(places(far, FRAMES), before) <= 0.01


def test_a_preview_shows_the_result_and_leaves_no_trace():
    rig = leg()
    foot, before = rig.pose.bones["foot"], snapshot()
    options = api.CleanOptions(smooth=1, reduce=True, location_scale=True, verify="CURVES")
    with finish(run.preview("clean", options, rotators.in_file())) as report:
        assert len(report.changed) == 4
        shown = poses_of(foot)
    bpy.context.scene.frame_set(1)
    assert {k: v for k, v in snapshot().items() if len(k) == 3} == {
        k: v for k, v in before.items() if len(k) == 3
    }
    api.clean(options)
    assert degrees_apart(poses_of(foot), shown).max() < 0.001
