import bpy
import numpy as np
import pytest
from editing import (
    SWING,
    added,
    added_count,
    converted,
    curve_states,
    delete,
    dope_sheet,
    drag,
    each,
    key_at,
    own,
    own_points,
    plain_values,
    refit,
    repose,
    scale_and_snap,
    select,
    shift,
    slerped,
    transform,
    values,
)
from stage import (
    add_modifier,
    animate,
    convert,
    curves,
    degrees_apart,
    findings,
    key_times,
    keys,
    play,
    prop,
    same_motion,
    set_keys,
)

from respin.addon import api

FRAMES = np.arange(1.0, 61)
CONVERSIONS = [("ZXY", "QUATERNION"), ("QUATERNION", "XYZ"), ("AXIS_ANGLE", "XYZ")]


def correction(holder, frames=FRAMES):
    return values(holder, frames) - plain_values(holder, frames)


def worst(differences):
    return np.degrees(np.abs(differences).max())


def slopes(key):
    return [(h.y - key.co.y) / (h.x - key.co.x) for h in (key.handle_left, key.handle_right)]


@pytest.mark.parametrize(("mode", "source"), CONVERSIONS)
def test_a_new_pose_keeps_the_correction(mode, source):
    holder = converted(mode, source)
    before = correction(holder)
    repose(holder, 32, 0.25)
    points = own_points(holder)
    assert worst(correction(holder) - before) > 3
    assert refit(holder).changed
    assert worst(correction(holder) - before) < 0.3
    assert own_points(holder) == points


@pytest.mark.parametrize("to", [26, 37])
def test_a_moved_key_stretches_the_correction_and_stays_smooth(to):
    holder = converted()
    stretched = correction(holder, np.interp(FRAMES, [1, 15, to, 48, 60], list(SWING)))
    drag(holder, 32, to)
    refit(holder)
    assert worst(correction(holder) - stretched) < worst(stretched) / 8
    assert all(key.co.x % 1 == 0 for key in keys(holder))
    for key in keys(holder):
        assert slopes(key)[0] == pytest.approx(slopes(key)[1], abs=1e-4)


def test_one_channel_and_the_spans_beyond_an_extreme_stay_exactly():
    holder = converted()
    others, far = list(curve_states().values())[1:], values(holder, np.arange(48, 65, 0.25))
    repose(holder, 15, 0.2, channel=0)
    refit(holder)
    assert list(curve_states().values())[1:] == others
    assert values(holder, np.arange(48, 65, 0.25)) == pytest.approx(far, abs=1e-7)


def test_curves_that_respin_did_not_fit_are_never_touched():
    holder = set_keys(animate(prop()), handle_left_type="FREE", handle_right_type="FREE")
    keys(holder)[1].type = "GENERATED"  # by another tool
    drag(holder, 24, 20)
    before = curve_states()
    assert not refit(holder).changed and not refit(holder, relax=True).changed
    assert curve_states() == before


def test_a_key_inserted_on_the_curve_changes_nothing():
    holder = converted()
    frame = next(f for f in range(20, 32) if f not in key_times(holder))
    with same_motion(holder, FRAMES, within=0.15):
        repose(holder, frame, 0)
        refit(holder)


def test_an_inserted_pose_makes_one_smooth_bump():
    holder = converted()
    frame = next(f for f in range(23, 32) if f not in key_times(holder))
    before = values(holder, FRAMES[14:32])[:, 2]
    repose(holder, frame, 0.2, channel=2)
    refit(holder)
    bump = values(holder, FRAMES[14:32])[:, 2] - before
    assert bump[frame - 15] == pytest.approx(0.2, abs=1e-5)
    assert bump[[frame - 18, frame - 12]].min() > 0.08 and bump.min() > -0.01


def test_a_deleted_pose_takes_its_correction_with_it():
    holder = converted()
    delete(holder, 32)
    refit(holder)
    assert not [time for time in key_times(holder) if 15 < time < 48]
    assert worst(correction(holder, FRAMES[14:48])) < 10 < worst(correction(converted()))


def test_a_new_hold_is_still():
    holder = converted()
    for curve in each(holder):
        curve.keyframe_points.insert(60, key_at(curve, 48).co.y)
    refit(holder)
    assert not [time for time in key_times(holder) if 48 < time < 60]
    assert np.ptp(values(holder, FRAMES[47:]), axis=0).max() < 1e-6


def test_a_key_beyond_the_end_gets_a_plain_span():
    holder = converted()
    repose(holder, 80, 0.5)
    refit(holder)
    assert not [time for time in key_times(holder) if 60 < time < 80]
    assert {key_at(c, 80).handle_left_type for c in curves(holder)} == {"AUTO_CLAMPED"}


@pytest.mark.parametrize("kind", ["ALIGNED", "FREE", "VECTOR"])
def test_the_animators_handle_stays_through_later_edits(kind):
    holder = converted()
    for curve in each(holder, 0):
        key = key_at(curve, 32)
        key.handle_left_type = key.handle_right_type = kind
        if kind != "VECTOR":
            key.handle_left, key.handle_right = (29, key.co.y - 0.3), (34, key.co.y + 0.2)

    def handles():
        key = key_at(curves(holder)[0], 32)
        places = () if kind == "VECTOR" else (*key.handle_left, *key.handle_right)
        return (key.handle_left_type, key.handle_right_type, pytest.approx(places, abs=1e-6))

    wanted = handles()
    for edit in (lambda: None, lambda: repose(holder, 15, 0.2), lambda: drag(holder, 48, 52)):
        edit()
        refit(holder)
        assert handles()[:2] == wanted[:2] and handles()[2].expected == wanted[2]


@pytest.mark.parametrize("touch", ["pose", "drag"])
@pytest.mark.parametrize("make", [converted, slerped])
def test_a_touched_added_key_is_the_animators_for_good(make, touch):
    holder = make()
    times = key_times(holder)
    frame = next(k.co.x for k in added(curves(holder)[0]) if k.co.x + 1 not in times)
    if touch == "pose":
        repose(holder, frame, 0.4, channel=0)
    else:
        drag(holder, frame, frame + 1)
        frame += 1
    pose = values(holder, [frame])
    assert findings(refit(holder), "key_adopted")[0].start == frame
    api.slerp()
    refit(holder, relax=True)
    assert values(holder, [frame]) == pytest.approx(pose, abs=1e-6)


def test_a_deleted_added_key_does_not_come_back():
    holder = converted()
    frame = added(curves(holder)[0])[0].co.x
    delete(holder, frame)
    refit(holder)
    assert frame not in key_times(holder)


@pytest.mark.parametrize("factor", [0.6, 0.2, 0.09])
@pytest.mark.parametrize("make", [converted, slerped])
def test_poses_that_added_keys_snapped_onto_are_restored(make, factor):
    holder = make()
    poses = [[y for _, y in curve] for curve in own_points(holder)]
    scale_and_snap(holder, factor)
    was_hit = [[y for _, y in curve] for curve in own_points(holder)] != poses
    report = refit(holder)
    assert [[y for _, y in curve] for curve in own_points(holder)] == poses
    assert bool(findings(report, "key_restored")) == was_hit
    assert was_hit or factor > 0.1


@pytest.mark.parametrize("about", [30, 60])
def test_scaling_about_any_frame_restores_the_right_poses(about):
    holder = converted()
    poses = [[y for _, y in curve] for curve in own_points(holder)]
    select(holder, lambda key: True)
    transform(holder, "TIME_SCALE", 0.1, about)
    assert findings(refit(holder), "key_restored")
    assert [[y for _, y in curve] for curve in own_points(holder)] == poses


@pytest.mark.parametrize("how", ["move", "paste"])
def test_a_pose_that_an_added_key_was_dropped_on_comes_back(how):
    holder = converted()
    pose, inner = values(holder, [32]), round(added(curves(holder)[0])[0].co.x)
    select(holder, lambda key: key.co.x <= 15)
    if how == "move":
        transform(holder, "TIME_TRANSLATE", 32 - inner)
    else:
        with dope_sheet(holder, 1 + 32 - inner):
            bpy.ops.action.copy()
            bpy.ops.action.paste()
    assert findings(refit(holder), "key_restored")[0].start == 32
    assert (values(holder, [32]) == pose).all() and key_at(curves(holder)[0], 32).type == "KEYFRAME"


def test_a_hit_that_cannot_be_undone_is_named():
    holder = converted()
    scale_and_snap(holder, 0.09)
    for curve in each(holder):
        for key in curve.keyframe_points:
            shift(key, value=0.1)
    assert findings(refit(holder), "key_hit")[0].severity == "warning"


def test_moving_or_scaling_everything_needs_no_change():
    holder = converted()
    for curve in each(holder):
        for key in curve.keyframe_points:
            for point in (key.co, key.handle_left, key.handle_right):
                point.x, point.y = 2 * point.x + 3, 0.5 * point.y + 0.1
    count = added_count(holder)
    with same_motion(holder, np.arange(5.0, 124), within=0.01):
        refit(holder)
    assert added_count(holder) == count


def test_a_pasted_stretch_brings_its_added_keys_which_then_follow():
    holder = converted()
    select(holder, lambda key: 15 <= key.co.x <= 32)
    with dope_sheet(holder, 80):
        bpy.ops.action.copy()
        bpy.ops.action.paste()
    refit(holder)
    assert [key.co.x for key in own(curves(holder)[0])] == [*SWING, 80, 97]
    assert worst(values(holder, FRAMES[14:32] + 65) - values(holder, FRAMES[14:32])) < 0.2
    drag(holder, 97, 114)
    refit(holder)
    assert max(key.co.x for key in added(curves(holder)[0])) > 97


@pytest.mark.parametrize("make", [converted, slerped, lambda: slerped("QUATERNION")])
def test_blocking_with_constant_steps_and_going_back(make):
    holder = make()
    before = values(holder, FRAMES)
    set_keys(holder, interpolation="CONSTANT")
    refit(holder)
    assert key_times(holder) == list(SWING)
    repose(holder, 60, 0.1)
    refit(holder)
    assert {key.interpolation for key in keys(holder)} == {"CONSTANT"}
    repose(holder, 60, -0.1)
    set_keys(holder, interpolation="BEZIER")
    refit(holder)
    assert worst(values(holder, FRAMES) - before) < 0.3


def test_a_loops_seam_stays_smooth():
    holder = animate(
        prop(mode="QUATERNION"),
        {1: (0, 0, 0), 12: (60, 20, 30), 30: (-50, -30, -60), 41: (0, 0, 0)},
    )
    add_modifier(curves(holder), "CYCLES")
    convert("XYZ", holder)
    drag(holder, 12, 7)
    refit(holder)
    for curve in curves(holder):
        first, last = curve.keyframe_points[0], curve.keyframe_points[-1]
        assert slopes(first)[1] == pytest.approx(slopes(last)[0], abs=2e-4)


@pytest.mark.parametrize("mode", ["QUATERNION", "ZXY"])
@pytest.mark.parametrize(
    "options",
    [{}, {"ease": "IN"}, {"method": "SQUAD"}, {"arc": "LONG"}, {"turns": 1}],
    ids=str,
)
def test_a_slerp_is_done_again_with_its_own_options(mode, options):
    poses = {1: (0, 0, 10), 30: (20, 10, 80), 55: (10, -15, 20), 90: (0, 10, -40)}
    holder = slerped(mode, poses, **options)
    drag(holder, 30, 26)
    repose(holder, 55, 0.05)
    points = own_points(holder)
    refit(holder)
    assert own_points(holder) == points
    with same_motion(holder, np.arange(1.0, 91), within=0.21):
        api.slerp(api.SlerpOptions(**options))


def test_a_slerp_never_respells_or_multiplies_the_animators_keys():
    holder = slerped()
    repose(holder, 32, 2 * np.pi, channel=2)
    delete(holder, 48, channel=0)
    drag(holder, 15, 18, channel=1)
    points = own_points(holder)
    assert findings(refit(holder), "approximate")
    assert own_points(holder) == points


def test_a_slerp_outlasts_a_conversion():
    holder = slerped("QUATERNION")
    convert("XYZ", holder)
    drag(holder, 32, 28)
    refit(holder)
    poses = play(holder, np.arange(15.0, 29))[0]
    assert np.ptp(degrees_apart(poses[1:], poses[:-1])) < 0.4


def test_locked_curves_are_left_and_followed_once_unlocked():
    holder = converted()
    repose(holder, 32, 0.3)
    curves(holder)[0].lock = True
    assert api.refit().left_alone[0].cause == "locked"
    curves(holder)[0].lock = False
    assert refit(holder).changed


def test_only_tracks_with_an_edit_in_the_range_are_followed():
    holder = converted()
    repose(holder, 60, 0.3)
    assert not refit(holder, frames=(1, 20)).changed
    assert refit(holder, frames=(50, 70)).changed


@pytest.mark.parametrize("make", [converted, slerped, lambda: slerped("QUATERNION")])
def test_relax_gives_plain_curves_and_says_how_far_they_moved(make):
    holder = make()
    before = play(holder, np.arange(1, 60.5, 0.5))
    (note,) = findings(refit(holder, relax=True), "relaxed")
    moved = degrees_apart(before, play(holder, np.arange(1, 60.5, 0.5))).max()
    assert note.change == pytest.approx(moved, abs=0.01) and moved > 5
    assert key_times(holder) == list(SWING) and worst(correction(holder)) < 1e-4
    assert not holder.animation_data.action.keys()


def test_relax_makes_linear_keys_linear_again():
    holder = set_keys(animate(prop(mode="QUATERNION"), SWING), interpolation="LINEAR")
    convert("XYZ", holder)
    refit(holder, relax=True)
    assert {key.interpolation for key in keys(holder) if key.co.x < 60} == {"LINEAR"}


@pytest.mark.parametrize("scope", [{"selected_keys": True}, {"frames": (15, 32)}], ids=str)
def test_relaxing_one_span_leaves_the_others_exactly(scope):
    holder = converted()
    select(holder, lambda key: key.co.x in (15, 32))
    with same_motion(holder, np.r_[1:15:0.5, 32:61:0.5], within=0.001):
        assert refit(holder, relax=True, **scope).changed
    assert not [time for time in key_times(holder) if 15 < time < 32]
