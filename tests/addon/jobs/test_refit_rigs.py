"""Refit where curves are shared, mirrored or played from a strip, and from the command line."""

import bpy
import numpy as np
import pytest
from command import respin
from editing import (
    SWING,
    added_count,
    converted,
    curve_states,
    dope_sheet,
    drag,
    each,
    key_at,
    own_points,
    refit,
    repose,
    select,
    slerped,
    values,
)
from stage import (
    DUCK,
    animate,
    armature,
    convert,
    curves,
    findings,
    give,
    key_times,
    load,
    prop,
    save,
    strip,
)

from respin.addon import api
from respin.addon.scene.rotators import select_only

FRAMES = np.arange(1.0, 61)


def test_an_action_that_two_objects_share_is_refitted_once():
    holder = converted()
    give(prop("Twin", "ZXY"), holder.animation_data.action)
    repose(holder, 32, 0.3)
    assert len(refit(verify="SCENE").changed) == 1 and len(bpy.data.actions) == 1


def test_an_action_in_a_strip_is_refitted_unless_only_the_active_one_is_asked_for():
    holder = converted()
    drag(holder, 32, 36)
    strip(holder, "Walk", scale=1.5)
    assert not refit(active_action=True).changed
    assert refit(verify="SCENE").changed


@pytest.mark.parametrize("target_poses", [DUCK, {1: (0, 0, 0), 60: (0, 0, 0)}])
def test_a_track_pasted_flipped_stays_a_mirror_image_and_follows_by_itself(target_poses):
    rig = armature(bones=("arm.L", "arm.R"), mode="QUATERNION")
    left, right = animate(rig.pose.bones[0], SWING), animate(rig.pose.bones[1], target_poses)
    convert("ZXY")
    bpy.ops.object.mode_set(mode="POSE")
    with dope_sheet(left):
        select_only(rig, left.name)
        bpy.ops.action.copy()
        select_only(rig, right.name)
        bpy.ops.action.paste(merge="OVER_ALL", flipped=True)
    source = values(left, FRAMES)
    assert not findings(refit(), "key_restored")
    assert np.degrees(np.abs(values(right, FRAMES) - source * (1, -1, -1)).max()) < 0.2
    assert added_count(right) == added_count(left)
    drag(right, 32, 36)
    assert [track.bone for track in refit().changed] == ["arm.R"]
    assert (values(left, FRAMES) == source).all()


@pytest.mark.parametrize("make", [converted, slerped])
def test_a_key_dragged_past_another_leaves_no_added_key_behind(make):
    holder = make(poses=SWING | {32: (-15, 45, 50)})
    drag(holder, 15, 40)
    points = own_points(holder)
    refit(holder)
    assert own_points(holder) == points
    if make is slerped:
        assert not api.slerp().changed
    else:
        assert not [time for time in key_times(holder) if 1 < time < 32]


def test_a_script_that_moves_a_key_without_its_handles_is_followed_alike():
    whole, bare = converted(), converted()
    repose(whole, 32, 0.2)
    for curve in each(bare):
        key_at(curve, 32).co.y += 0.2
    refit()
    assert values(bare, FRAMES) == pytest.approx(values(whole, FRAMES), abs=2e-3)


def test_a_handle_that_is_set_ends_the_slerp_of_its_span_only():
    holder = slerped("QUATERNION")
    for curve in each(holder, 1):
        key_at(curve, 15).handle_right.y += 0.3
    handle = key_at(curves(holder)[1], 15).handle_right[:]
    repose(holder, 48, 0.05)
    refit(holder)
    assert key_at(curves(holder)[1], 15).handle_right[:] == handle
    assert not api.slerp(api.SlerpOptions(frames=(32, 60))).changed
    assert api.slerp(api.SlerpOptions(frames=(15, 32))).changed


def test_the_operator_relaxes_the_selected_keys():
    holder = converted()
    select(holder, lambda key: key.co.x == 32)
    bpy.ops.respin.refit(scope="FILE", span="KEYS", relax=True)
    times = key_times(holder)
    assert [time for time in times if 15 <= time <= 48] == [15, 32, 48] and len(times) > 5


def test_the_command_refits_a_saved_file(tmp_path):
    repose(converted(), 32, 0.3)
    path = save(tmp_path / "shot.blend")
    refit()
    expected = curve_states()
    run = respin("refit", path.name, "--output", "out", cwd=tmp_path)
    assert run.returncode == 0, run.stdout + run.stderr
    load(tmp_path / "out" / path.name)
    assert curve_states() == expected


@pytest.mark.parametrize("relax", [False, True])
def test_a_fitted_track_whose_mode_is_keyed_is_left_and_reported(relax):
    for holder in (converted(), animate(prop("Plain"))):
        for frame, mode in ((70, "QUATERNION"), (1, holder.rotation_mode)):
            holder.rotation_mode = mode
            holder.keyframe_insert("rotation_mode", frame=frame)
    report = api.refit(api.RefitOptions(relax=relax))
    assert [(f.object, f.cause) for f in report.left_alone] == [("Prop", "keyed_mode")]
