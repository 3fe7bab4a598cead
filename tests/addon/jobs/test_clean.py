import bpy
import numpy as np
import pytest
from captures import FRAMES, capture, captured, clean, jittered, poses_of, spiked, sway
from stage import (
    add_modifier,
    animate,
    curves,
    degrees_apart,
    findings,
    give,
    key_times,
    key_values,
    keys,
    prop,
    set_keys,
    snapshot,
    strip,
)

from respin.addon import api

QUARTERS = np.arange(1, 120, 0.25)
STAGES = {"spikes": True, "smooth": 4.0, "loop": 20}


@pytest.fixture(autouse=True)
def sixty_frames_a_second():
    bpy.context.scene.render.fps, bpy.context.scene.frame_end = 60, 120


def damaged():
    return spiked(jittered(sway()))


def kinks(poses):
    """How much the turn per frame changes from one frame to the next."""
    return np.abs(np.diff(degrees_apart(poses[1:], poses[:-1])))


@pytest.mark.parametrize("interpolation", ["LINEAR", "BEZIER"])
@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "QUATERNION", "AXIS_ANGLE"])
def test_the_result_is_the_same_in_any_mode_and_after_fix(mode, interpolation):
    plain = captured(damaged())
    raw, fixed = (captured(damaged(), mode, interpolation=interpolation) for _ in range(2))
    api.fix(None, [fixed])
    report = clean(**STAGES)
    assert len(report.changed) == 3 and not report.left_alone
    assert raw.rotation_mode == mode
    assert degrees_apart(poses_of(raw), poses_of(plain)).max() < 0.005
    assert degrees_apart(poses_of(raw, QUARTERS), poses_of(fixed, QUARTERS)).max() < 0.05
    assert degrees_apart(poses_of(raw), sway())[:100].max() < 1.5


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_all_stages_end_in_one_fit_and_each_says_how_far_it_moved(mode):
    dense, thin = captured(damaged(), mode), captured(damaged(), mode)
    clean([dense], **STAGES)
    report = clean([thin], **STAGES, reduce=True, tolerance=0.3)
    missed = degrees_apart(poses_of(thin), poses_of(dense)).max()
    assert missed <= 0.3 and len(key_times(thin)) < 40
    assert report.totals()["keys_after"] == len(key_times(thin))
    kinds = "spikes_removed", "smoothed", "loop_closed", "reduced"
    spikes, smoothed, looped, reduced = (findings(report, kind)[0].change for kind in kinds)
    assert spikes == pytest.approx(54, abs=3) and 1 < smoothed < 3
    assert looped > 5 and reduced == pytest.approx(missed, abs=0.005)
    assert degrees_apart(*poses_of(thin, [1, 120])) < 0.02


@pytest.mark.parametrize("interpolation", ["LINEAR", "BEZIER"])
def test_check_finds_spikes_and_clean_moves_only_those(interpolation):
    obj = captured(spiked(sway(spin=0)), interpolation=interpolation)
    spikes = findings(api.check(), "spike")
    assert [(f.start, f.end, f.remedy) for f in spikes] == [(40, 40, "spikes"), (81, 82, "spikes")]
    report = clean(spikes=True)
    errors = degrees_apart(poses_of(obj), sway(spin=0))
    assert errors.max() < 0.05 and np.delete(errors, [39, 80, 81]).max() < 0.001
    assert degrees_apart(poses_of(obj, QUARTERS), sway(QUARTERS, spin=0))[8:-8].max() < 0.3
    assert len(findings(report, "moved")) == 2
    assert not api.check().problems


def test_the_cutoff_follows_the_scenes_frame_rate():
    at_sixty, at_thirty = captured(jittered(sway())), captured(jittered(sway()))
    clean([at_sixty], smooth=6)
    bpy.context.scene.render.fps_base = 2
    clean([at_thirty], smooth=3)
    assert degrees_apart(poses_of(at_sixty), poses_of(at_thirty)).max() < 0.001


def test_jitter_is_a_note_whose_cutoff_removes_it():
    captured(jittered(sway(spin=0)))
    report = api.check()
    (note,) = findings(report, "jitter")
    assert not report.problems
    clean(smooth=note.cutoff)
    assert not findings(api.check(), "jitter")


@pytest.mark.parametrize("reduce", [False, True])
@pytest.mark.parametrize("chosen_by", ["frames", "selected_keys"])
def test_only_the_chosen_frames_change_and_they_join_without_a_kink(chosen_by, reduce):
    obj = captured(sway(FRAMES * 3, spin=1), "ZXY", interpolation="BEZIER")
    before = poses_of(obj)
    for key in keys(obj):
        key.select_control_point = 30 <= key.co.x <= 90
    scope = {"frames": (30, 90)} if chosen_by == "frames" else {"selected_keys": True}
    clean(smooth=2, reduce=reduce, **scope)
    after, outside = poses_of(obj), (FRAMES <= 30) | (FRAMES >= 90)
    moved = degrees_apart(before, after)
    assert moved[outside].max() < 0.001 and moved.max() > 5
    assert max(moved[30], moved[88]) < 0.15
    assert set(FRAMES[outside]) <= set(key_times(obj))
    assert (len(key_times(obj)) < 100) == reduce


def mark_cyclic(obj):
    action = obj.animation_data.action
    action.use_frame_range = action.use_cyclic = True
    action.frame_range = 1, 120


LOOPS = {
    "cyclic": mark_cyclic,
    "cycles": lambda obj: add_modifier(curves(obj), "CYCLES"),
    "strip": lambda obj: strip(obj, "Walk", repeat=2),
}


@pytest.mark.parametrize("reduce", [False, True])
@pytest.mark.parametrize("how", LOOPS)
def test_a_seam_that_pops_is_found_and_closed(how, reduce):
    obj = captured(sway(spin=0), "ZXY")
    assert not findings(api.check(), "loop_seam")
    LOOPS[how](obj)
    (seam,) = findings(api.check(), "loop_seam")
    assert (seam.severity, seam.remedy) == ("warning", "loop")
    assert not clean(loop=30, reduce=reduce).left_alone
    assert not findings(api.check(), "loop_seam")
    across = [118, 119, 1, 2, 3] if how == "cyclic" else [118, 119, 120, 121, 122]
    assert kinks(poses_of(obj, across)).max() < 0.4


@pytest.mark.parametrize("cycles", [False, True])
@pytest.mark.parametrize("stage", [{"loop": 15}, {"loop": 15, "reduce": True}])
def test_hand_keys_with_a_flip_close_as_they_do_after_fix(stage, cycles):
    frames = np.array([1.0, 12, 25, 33, 47, 60])
    rows = dict(zip(frames, sway(frames, spin=0) * np.c_[[1, 1, 1, 1, -1, -1]], strict=True))
    raw, fixed = (key_values(prop(mode="QUATERNION"), rows) for _ in range(2))
    for obj in (raw, fixed) if cycles else ():
        add_modifier(curves(obj), "CYCLES")
    api.fix(None, [fixed])
    report = clean(**stage)
    assert len(findings(report, "flip_removed")) == 1 and not report.left_alone
    assert degrees_apart(poses_of(raw), poses_of(fixed)).max() < 0.2
    assert degrees_apart(*poses_of(raw, [1, 60])) < 0.02
    assert stage.get("reduce") or set(frames) <= set(key_times(raw))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "choose a stage"),
        ({"location_scale": True}, "choose a stage"),
        ({"smooth": 31}, "half the frame rate.*30 Hz"),
        ({"smooth": -1}, "smooth must be between"),
        ({"smooth": float("nan")}, "smooth must be between"),
        ({"smooth": True}, "cut-off in Hz"),
        ({"spikes": True, "loop": 120}, "longer than the clip.*119"),
        ({"loop": 2.5}, "whole number"),
        ({"loop": 30, "frames": (10, 20)}, "longer than the chosen frames"),
        ({"spikes": True, "frames": (20, 10)}, "runs backwards"),
        ({"reduce": True, "distance": "far"}, "distance must be above 0"),
    ],
)
def test_senseless_options_are_errors_and_change_nothing(options, message):
    captured(damaged())
    before = snapshot()
    with pytest.raises(ValueError, match=message):
        clean(**options)
    assert snapshot() == before


def lock(obj):
    curves(obj)[0].lock = True


UNSERVED = {
    "sparse": lambda: animate(prop()),
    "stepped": lambda: set_keys(captured(sway()), interpolation="CONSTANT"),
    "modifier": lambda: add_modifier(curves(captured(damaged())), "NOISE"),
    "locked": lambda: lock(captured(damaged())),
}


@pytest.mark.parametrize("cause", UNSERVED)
def test_a_track_that_cannot_be_smoothed_is_left_and_named(cause):
    UNSERVED[cause]()
    before = snapshot()
    other = capture(prop("Other"), damaged())
    report = clean(smooth=6, reduce=True)
    (left,) = report.left_alone
    assert (left.cause, left.object) == (cause, "Prop") and left.advice
    assert [track.object for track in report.changed] == [other.name]
    del before["counts"]
    assert before.items() <= snapshot().items()


def test_every_action_is_cleaned_unless_one_is_chosen():
    obj = captured(damaged())
    strip(obj, "First", mute=True)
    strip(capture(obj, damaged()), "Second")
    capture(obj, damaged()).animation_data.action.name = "Third"
    for options, name in (({"action": "First"}, "First"), ({"active_action": True}, "Third")):
        assert [track.action for track in clean(spikes=True, **options).changed] == [name]
    assert [track.action for track in clean(spikes=True).changed] == ["Second"]


def test_a_shared_action_is_cleaned_once():
    alone, first, second = captured(damaged()), captured(damaged()), prop(mode="QUATERNION")
    give(second, first.animation_data.action)
    clean(smooth=4)
    assert degrees_apart(poses_of(second), poses_of(alone)).max() < 0.001


@pytest.mark.parametrize("stage", [{"spikes": True}, {"smooth": 6}, {"reduce": True}])
@pytest.mark.parametrize("mode", ["ZXY", "QUATERNION"])
def test_a_cross_fade_out_of_a_clip_that_had_flips_still_goes_the_short_way(mode, stage):
    obj, later = prop(mode=mode), np.arange(101.0, 131)
    bpy.context.scene.frame_end = 130
    strip(capture(obj, sway(spin=3)), "Turn")
    strip(
        capture(obj, sway(later, spin=3), later), "Rest", 101, blend_in=15, extrapolation="NOTHING"
    )
    frames = np.arange(1, 131)
    truth = sway(frames, spin=3)
    assert degrees_apart(poses_of(obj, frames), truth).max() < 0.01
    report = clean(**stage)
    assert findings(report, "flip_removed") and not report.left_alone
    assert degrees_apart(poses_of(obj, frames), truth).max() < 0.25
