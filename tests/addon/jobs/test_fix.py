import numpy as np
import pytest
from stage import (
    DUCK,
    about_z,
    add_modifier,
    animate,
    bone,
    curves,
    degrees_apart,
    findings,
    give,
    key_degrees,
    key_times,
    key_values,
    keys,
    play,
    prop,
    same_motion,
    set_keys,
    snapshot,
    strip,
)

from respin.addon import api


def fix(holder, **options):
    """Fixes, and holds the result to what every fix promises."""
    counts = [len(curve.keyframe_points) for curve in curves(holder)]
    with same_motion(holder, np.array(key_times(holder)), within=0.001):
        report = api.fix(api.FixOptions(**options))
    assert [len(curve.keyframe_points) for curve in curves(holder)] == counts
    once = snapshot()
    assert not api.fix(api.FixOptions(**options)).changed
    assert snapshot() == once
    assert not [finding for finding in api.check().findings if finding.remedy == "fix"]
    return report


@pytest.mark.parametrize("gap", [1, 24])
@pytest.mark.parametrize(
    ("order", "first", "second", "fixed"),
    [
        ("ZXY", (80, 0, 0), (80, 180, 180), (100, 0, 0)),
        ("XYZ", (0, 89, 0), (180, 89, 180), (0, 91, 0)),
    ],
)
def test_the_filter_knows_the_order(order, first, second, fixed, gap):
    holder = animate(bone(order), {1: first, 1 + gap: second})
    fix(holder)
    assert key_degrees(holder) == pytest.approx(np.array([first, fixed]), abs=1e-3)


def test_a_wrap_on_neighbouring_frames():
    holder = animate(prop(), {1: (0, 0, 179), 2: (0, 0, -179)})
    fix(holder)
    assert key_degrees(holder)[:, 2] == pytest.approx([179, 181], abs=1e-3)


def test_a_wrapped_capture_of_a_fast_spin():
    angles = np.arange(30) * 130
    holder = animate(prop(), {f: (5, 0, (z + 180) % 360 - 180) for f, z in enumerate(angles)})
    fix(holder)
    assert key_degrees(holder)[:, 2] == pytest.approx(angles, abs=1e-2)


def test_channels_keyed_on_different_frames():
    holder = animate(prop(), {1: (0, 0, 0), 10: (5, 88, 0), 11: (185, 89, 180), 30: (200, 50, 170)})
    animate(holder, {5: (30, 0, 0), 21: (150, 0, 0)}, index=0)
    animate(holder, {17: (0, 70, 0)}, index=1)
    fix(holder)
    assert np.degrees([c.evaluate(30) for c in curves(holder)]) == pytest.approx(
        [20, 130, -10], abs=1e-3
    )


def test_a_wrap_in_the_only_keyed_channel():
    holder = animate(prop(), {1: (20, 30, 170), 5: (20, 30, 178), 6: (20, 30, -178)}, index=2)
    animate(holder, {3: (20, 0, 0), 9: (60, 0, 0)}, index=0)
    fix(holder)
    assert np.degrees(curves(holder)[1].evaluate(6)) == pytest.approx(182, abs=1e-3)


def test_a_key_in_the_middle_of_a_flip_is_not_sacrificed():
    holder = animate(prop(), {4: (0, 0, 179), 6: (0, 0, -179)}, index=2)
    animate(holder, {5: (10, 0, 0)}, index=0)
    assert [finding.cause for finding in fix(holder).left_alone] == ["unaligned_keys"]


def test_handles_move_with_their_keys():
    holder = animate(prop(), {1: (0, 89, 0), 2: (180, 89, 180), 20: (170, 60, 150)})
    set_keys(holder, handle_left_type="FREE", handle_right_type="FREE")
    for key in keys(holder):
        key.handle_left.y -= 0.25
    before = np.array([key.handle_left - key.co for key in keys(holder)])
    fix(holder)
    before[4:6, 1] *= -1  # the middle axis is mirrored
    assert np.array([key.handle_left - key.co for key in keys(holder)]) == pytest.approx(
        before, abs=1e-5
    )


def test_a_sign_flip():
    holder = key_values(bone("QUATERNION"), {1: about_z(10), 21: about_z(20, -1)})
    fix(holder)
    assert (
        degrees_apart(
            play(holder, [11])[0, 0],
            play(key_values(bone("QUATERNION", "B"), {1: about_z(15)}), [1])[0, 0],
        )
        < 0.001
    )


def test_a_copied_first_key_completes_the_turn():
    holder = key_values(
        prop(mode="QUATERNION"), {1 + 10 * i: about_z(z) for i, z in enumerate((0, 120, 240, 0))}
    )
    fix(set_keys(holder, interpolation="LINEAR"))
    assert degrees_apart(play(holder, [26])[0, 0], about_z(300)) < 0.001


@pytest.mark.parametrize(
    "poses",
    [
        {1: 0, 49: 720},
        {1: 0, 25: 360},
        {1: 376, 30: 132},
        {1: -120, 9: 120},
        {1: 0, 2: 200, 3: 400, 4: 600},
    ],
)
def test_deliberate_spins_are_spared(poses):
    animate(prop(), {frame: (0, 0, z) for frame, z in poses.items()})
    before = snapshot()
    assert not api.fix().findings and not api.check().findings
    assert snapshot() == before


def test_an_unclear_turn_is_reported_and_left_unless_asked():
    holder = key_values(prop(mode="QUATERNION"), {1: about_z(0), 49: about_z(270)})
    play(holder, [1])
    before = snapshot()
    (finding,) = fix(holder).left_alone
    assert (finding.cause, finding.start, finding.end) == ("unclear", 1, 49)
    assert snapshot() == before
    fix(holder, shortest=True)
    assert degrees_apart(play(holder, [25])[0, 0], about_z(-45)) < 0.001


def test_shortest_removes_spins_too():
    holder = animate(prop(), {1: (0, 0, 0), 49: (0, 0, 730)})
    fix(holder, shortest=True)
    assert key_degrees(holder)[1] == pytest.approx([0, 0, 10], abs=1e-3)


def test_noise_allows_unwrapping_but_not_mirroring():
    wrap = animate(prop("Wrap"), {1: (0, 0, 179), 2: (0, 0, -179)})
    swap = animate(prop("Swap"), {1: (0, 89, 0), 2: (180, 89, 180)})
    add_modifier(curves(wrap) + curves(swap), "NOISE", strength=0.01)
    report = fix(wrap)
    assert [t.object for t in report.changed] == ["Wrap"]
    assert [(f.object, f.cause) for f in report.left_alone] == [("Swap", "modifier")]


def test_curves_shared_with_another_order_are_left():
    holder = animate(prop(), {1: (0, 89, 0), 2: (180, 89, 180)})
    give(prop("Other", "ZXY"), holder.animation_data.action)
    assert api.fix(targets=[holder]).left_alone[0].cause == "shared"


@pytest.mark.parametrize(
    ("keyed", "mode"), [("XYZ", "QUATERNION"), ("ZXY", "AXIS_ANGLE"), ("QUATERNION", "YXZ")]
)
def test_a_mismatch_is_repaired_on_request(keyed, mode):
    holder = animate(bone(keyed), DUCK)
    meant = play(holder)
    holder.rotation_mode = mode
    assert findings(api.fix(), "mode_mismatch") and not curves(holder)
    order = keyed if len(keyed) == 3 else "XYZ"
    assert api.fix(api.FixOptions(mismatch=True, idle_order=order)).changed
    assert holder.rotation_mode == mode
    assert degrees_apart(meant, play(holder)).max() <= 0.1
    assert not findings(api.check(), "mode_mismatch")


def test_a_mismatch_in_a_blended_strip_is_meant_to_change_the_blend():
    holder = bone()
    action = strip(animate(holder), "Layer", blend_type="COMBINE").action
    holder.rotation_mode = "QUATERNION"
    assert not api.fix(api.FixOptions(mismatch=True)).left_alone
    assert len(curves(holder, action)) == 4


@pytest.mark.parametrize("mode", ["XYZ", "AXIS_ANGLE"])
def test_shortest_sees_through_the_keys_that_a_conversion_added(mode):
    poses = {1: about_z(0), 11: about_z(10), 31: about_z(30, -1), 41: about_z(35, -1)}
    holder = key_values(prop(mode="QUATERNION"), poses)
    api.convert(api.ConvertOptions(mode=mode))
    assert len(key_times(holder)) > len(poses)
    with same_motion(holder, np.array(list(poses)), within=0.001):
        api.fix(api.FixOptions(shortest=True))
    (played,) = play(holder, np.arange(1, 42))
    assert degrees_apart(played[1:], played[:-1]).sum() == pytest.approx(35, abs=0.5)


def test_the_report_names_the_frames_that_automatic_handles_move():
    angles = {1: 60, 21: 170, 22: -170, 42: -60, 60: -50}
    holder = animate(prop(), {frame: (0, 0, z) for frame, z in angles.items()})
    frames = np.arange(0, 62, 0.5)
    before = play(holder, frames)
    report = fix(holder)
    (moved,) = degrees_apart(before, play(holder, frames))
    assert moved[(frames < 21) | (frames > 22)].max() > 5
    for named in findings(report, "moved"):
        inside = (frames >= named.start) & (frames <= named.end)
        assert named.change == pytest.approx(moved[inside].max(), abs=0.01)
        moved[inside] = 0
    assert moved.max() < 0.003
