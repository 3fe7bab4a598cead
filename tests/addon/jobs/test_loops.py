import bpy
import numpy as np
import pytest
from stage import (
    DUCK,
    add_modifier,
    animate,
    assert_converts,
    assert_left,
    convert,
    curves,
    degrees_apart,
    findings,
    key_times,
    play,
    prop,
    set_keys,
)

STRIDE = {1: (0, 15, -10), 8: (35, 45, 25), 14: (-30, -5, 55), 21: (0, 15, -10)}
LONG = np.arange(-130.0, 190)


def loop(poses=STRIDE, mode="XYZ", **settings):
    holder = animate(prop(mode=mode), poses)
    add_modifier(curves(holder), "CYCLES", **settings)
    return holder


def modifiers(holder):
    return [[modifier.type for modifier in curve.modifiers] for curve in curves(holder)]


def seam_kink(holder, frame):
    """How much the turn over an instant differs between the two sides of a frame."""
    before, at, after = play(holder, [frame - 0.01, frame, frame + 0.01])[0]
    guess = 2 * at - before * np.sign(before @ at)
    return degrees_apart(guess / np.linalg.norm(guess), after) / 0.01


@pytest.mark.parametrize("mode", ["QUATERNION", "ZXY", "AXIS_ANGLE"])
def test_a_loop_stays_a_loop_with_a_smooth_seam(mode):
    holder = loop()
    assert seam_kink(holder, 21) < 0.1
    assert_converts(holder, mode, LONG)
    assert modifiers(holder) == [["CYCLES"]] * len(curves(holder))
    assert key_times(holder)[-1] == 21
    assert seam_kink(holder, 21) < 0.1


@pytest.mark.parametrize(
    "settings",
    [
        {"mode_before": "MIRROR", "mode_after": "MIRROR"},
        {"mode_before": "NONE", "cycles_after": 3},
        {"mode_before": "REPEAT_OFFSET", "mode_after": "REPEAT_OFFSET"},
    ],
)
def test_cycles_settings(settings):
    holder = loop(**settings)
    assert_converts(holder, "QUATERNION", LONG)
    assert key_times(holder)[-1] == 21


def test_a_loop_whose_seam_jumps():
    assert_converts(loop(DUCK), "QUATERNION", LONG)


@pytest.mark.parametrize("mode", ["QUATERNION", "YZX", "AXIS_ANGLE"])
@pytest.mark.parametrize("repeat", ["REPEAT", "REPEAT_OFFSET"])
def test_a_loop_that_is_a_whole_turn(mode, repeat):
    holder = loop({1: (20, 10, 0), 25: (20, 10, 360)}, mode_before=repeat, mode_after=repeat)
    assert_converts(holder, mode, LONG)
    assert key_times(holder)[-1] == 25
    assert seam_kink(holder, 25) < 0.1


def test_a_whole_turn_carries_on_in_euler_values():
    holder = loop({1 + 6 * i: (0, 0, 90 * i) for i in range(5)}, "QUATERNION")
    assert_converts(holder, "XYZ", LONG)
    assert np.degrees(curves(holder)[2].evaluate(49)) == pytest.approx(720, abs=0.01)


def test_channels_that_loop_over_different_ranges():
    holder = animate(prop(), {1: (0, 0, 0), 7: (50, 0, 0), 13: (0, 0, 0)}, index=0)
    animate(holder, {4: (0, 0, 10), 12: (0, 0, 70), 22: (0, 0, 10)}, index=2)
    add_modifier(curves(holder), "CYCLES")
    action = holder.animation_data.action
    report = assert_converts(holder, "QUATERNION", np.r_[LONG, 5000:5040])
    assert modifiers(holder) == [["CYCLES"]] * 4
    assert key_times(holder)[-1] == 37
    assert findings(report, "loop_extended")
    assert action.frame_range[:] == (1, 22)


def test_only_one_channel_loops():
    holder = animate(prop(), STRIDE)
    add_modifier(curves(holder)[:1], "CYCLES")
    (finding,) = findings(
        assert_converts(holder, "QUATERNION", np.arange(-39.0, 62)), "loop_fitted"
    )
    assert (finding.start, finding.end, finding.severity) == (-39, 61, "warning")


def test_an_offset_that_adds_up_to_a_turn_becomes_a_longer_loop():
    settings = {"mode_before": "REPEAT_OFFSET", "mode_after": "REPEAT_OFFSET"}
    holder = loop({1: (0, 20, 0), 11: (0, 20, 90)}, **settings)
    assert_converts(holder, "QUATERNION", np.r_[LONG, 3000:3020])
    assert key_times(holder)[-1] == 41


def test_an_offset_is_kept_where_the_mode_can_express_it():
    settings = {"mode_before": "REPEAT_OFFSET", "mode_after": "REPEAT_OFFSET"}
    holder = loop({1: (0, 0, 0), 11: (0, 0, 37.3)}, **settings)
    assert_left(holder, "QUATERNION", "endless")
    assert_converts(holder, "AXIS_ANGLE", LONG)
    assert_converts(holder, "YXZ", LONG)


def wheel(tilt, interpolation="LINEAR"):
    holder = animate(prop(), {1: (0, 0, tilt), 9: (70, 0, tilt)})
    for curve in curves(holder):
        curve.extrapolation = "LINEAR"
    return set_keys(holder, interpolation=interpolation)


@pytest.mark.parametrize("interpolation", ["LINEAR", "BEZIER"])
@pytest.mark.parametrize(("tilt", "mode"), [(0, "AXIS_ANGLE"), (0, "ZYX"), (25, "YXZ")])
def test_linear_extrapolation_is_kept(tilt, mode, interpolation):
    assert_converts(wheel(tilt, interpolation), mode, np.r_[LONG, 2000])


@pytest.mark.parametrize("mode", ["QUATERNION", "ZYX"])
def test_endless_motion_is_left_unless_forced(mode):
    holder = wheel(25)
    assert_left(holder, mode, "endless")
    report = assert_converts(holder, mode, np.arange(1.0, 61), force=True)
    assert findings(report, "forced")[0].change > 10


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("NOISE", {"strength": 0.3, "scale": 4}),
        ("STEPPED", {"frame_step": 3}),
        ("LIMITS", {"use_max_y": True, "max_y": 0.2}),
        ("FNGENERATOR", {"use_additive": True, "amplitude": 0.2, "phase_multiplier": 0.3}),
        ("GENERATOR", {"use_additive": True, "coefficients": (0.1, 0.01)}),
        ("CYCLES", {"use_restricted_range": True, "frame_end": 55, "frame_start": -9}),
    ],
)
def test_modifiers_are_fitted_where_they_can_be_seen(kind, settings):
    bpy.context.scene.frame_end = 200
    holder = animate(prop(), DUCK)
    add_modifier(curves(holder)[:2], kind, **settings)
    report = assert_converts(holder, "QUATERNION", np.arange(-20.0, 201))
    (finding,) = findings(report, "modifier_fitted")
    assert f"frames {finding.start:g} to {finding.end:g}" in finding.message
    assert modifiers(holder) == [[]] * 4


def test_steps_stay_stepped():
    holder = animate(prop(), STRIDE)
    add_modifier(curves(holder), "STEPPED", frame_step=2)
    assert_converts(holder, "QUATERNION", np.arange(0, 30, 0.25))
    assert len(key_times(holder)) <= 14


def test_a_loop_on_twos_goes_on_looping():
    holder = loop()
    add_modifier(curves(holder), "STEPPED", frame_step=2)
    assert_converts(holder, "QUATERNION", np.arange(-30.0, 61))
    assert modifiers(holder) == [["CYCLES"]] * 4


def test_noise_on_a_loop_goes_on_looping():
    holder = loop()
    add_modifier(curves(holder)[:1], "NOISE", strength=0.1, scale=6)
    far = play(holder, np.arange(500.0, 520))
    assert_converts(holder, "QUATERNION", np.arange(1.0, 61))
    assert degrees_apart(far, play(holder, np.arange(500.0, 520))).max() < 10


def test_a_muted_modifier_is_named():
    holder = animate(prop())
    add_modifier(curves(holder), "NOISE", mute=True)
    assert findings(assert_converts(holder, "QUATERNION"), "modifier_removed")


def test_a_one_axis_move_keeps_its_curves_and_modifiers():
    holder = animate(prop(), {1: (0, 0, 0), 20: (0, 0, 80)})
    add_modifier(curves(holder)[2:], "NOISE")
    convert("ZXY", holder)
    assert modifiers(holder) == [[], [], ["NOISE"]]
    assert key_times(holder) == [1, 20]
