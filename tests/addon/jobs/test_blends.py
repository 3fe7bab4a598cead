"""NLA blends that go the long way, judged by Blender's own playback."""

import bpy
import numpy as np
import pytest
from stage import (
    about_z,
    animate,
    bone,
    curves,
    degrees_apart,
    findings,
    give,
    key_values,
    play,
    play_action,
    prop,
    property_name,
    set_keys,
    snapshot,
    strip,
)

from respin.addon import api
from respin.addon.scene.keyed_values import KeyedValues
from respin.addon.scene.rotators import Rotator

FRAMES = np.arange(0.0, 61)


def key_z(holder, angles):
    """Turns about Z, spelt as given: 370° is the negated quaternion of 10°."""
    mode = holder.rotation_mode
    if mode == "QUATERNION":
        values = {frame: about_z(z) for frame, z in angles.items()}
    elif mode == "AXIS_ANGLE":
        values = {frame: (np.radians(z), 0, 0, 1) for frame, z in angles.items()}
    else:
        values = {frame: (0, 0, np.radians(z)) for frame, z in angles.items()}
    return set_keys(key_values(holder, values), interpolation="LINEAR")


def fading(holder, *clips):
    """Clip i fades in over the ten frames from 20 i - 10. A number is a pose that is held."""
    made = []
    for i, angles in enumerate(clips):
        key_z(holder, angles if isinstance(angles, dict) else {0: angles, 20: angles})
        start = max(20 * i - 10, 0)
        made.append(strip(holder, "ABCD"[i], start, blend_in=10 * (i > 0)))
        made[-1].extrapolation = "HOLD_FORWARD"
    return made


def travel(holder, start, end):
    (poses,) = play(holder, np.arange(start, end + 0.1, 0.25))
    return degrees_apart(poses[1:], poses[:-1]).sum()


def fix(holders, **options):
    """Fixes, and holds the report to naming every frame that changes, and by how much."""
    before = play(holders, FRAMES)
    report = api.fix(api.FixOptions(**options))
    allowed = np.full(len(FRAMES), 0.01)
    for f in findings(report, "moved"):
        inside = (f.start <= FRAMES) & (f.end >= FRAMES)
        allowed[inside] = np.maximum(allowed[inside], f.change + 0.01)
    moved = degrees_apart(before, play(holders, FRAMES)).max(axis=0)
    assert (moved <= allowed).all()
    assert report.totals()["moved"] >= moved.max() - 0.01
    return report


@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "QUATERNION", "AXIS_ANGLE"])
def test_a_long_fade_is_found_and_mended(mode):
    holder = bone(mode)
    actions = [made.action for made in fading(holder, 170, -170)]
    (found,) = api.check().findings
    assert (found.kind, found.start, found.end, found.remedy) == ("blend_flip", 10, 20, "fix")
    assert '"A" and "B" goes 340° round where 20° would do' in found.message
    alone = [play_action(holder, action) for action in actions]
    report = fix(holder)
    assert report.status == "ok" and findings(report, "fixed") and findings(report, "clip_aligned")
    assert travel(holder, 10, 20) == pytest.approx(20, abs=0.01)
    for action, poses in zip(actions, alone, strict=True):
        assert degrees_apart(play_action(holder, action), poses).max() < 0.001
    once = snapshot()
    assert not api.check().findings and not api.fix().changed and snapshot() == once


def test_the_other_euler_solution():
    holder = prop(mode="ZXY")
    strip(animate(holder, {0: (80, 0, 0), 20: (80, 0, 0)}), "A", 0)
    strip(animate(holder, {0: (80, 180, 180), 20: (80, 180, 180)}), "B", 10, blend_in=10)
    assert "tumbles" in findings(api.check(), "blend_flip")[0].message
    fix(holder)
    assert travel(holder, 10, 20) == pytest.approx(20, abs=0.01)


@pytest.mark.parametrize("blend_type", ["REPLACE", "COMBINE"])
def test_a_negated_quaternion_that_fades_in_from_rest(blend_type):
    holder = key_z(bone("QUATERNION"), {0: 380, 20: 380})
    strip(holder, "A", 10, blend_in=10, blend_type=blend_type)
    assert "the rest pose" in findings(api.check(), "blend_flip")[0].message
    fix(holder)
    assert travel(holder, 10, 20) == pytest.approx(20, abs=0.01)


def test_a_transition_strip():
    holder = prop()
    second, first = (strip(key_z(holder, {0: z, 10: z}), str(z), 0) for z in (-170, 170))
    tracks = holder.animation_data.nla_tracks
    second_action = second.action
    tracks.remove(tracks[0])
    tracks[0].strips.new("second", 20, second_action).select = first.select = True
    in_nla_editor(holder, bpy.ops.nla.transition_add)
    assert travel(holder, 10, 20) == pytest.approx(340, abs=0.01)
    fix(holder)
    assert travel(holder, 10, 20) == pytest.approx(20, abs=0.01)


def in_nla_editor(obj, operator):
    window = bpy.context.window_manager.windows[0]
    area = window.screen.areas[0]
    area.type = "NLA_EDITOR"
    obj.select_set(True)
    with bpy.context.temp_override(window=window, area=area, region=area.regions[-1]):
        assert operator() == {"FINISHED"}


def test_the_active_action_as_a_layer():
    holder = prop()
    fading(holder, 170)
    key_z(holder, {0: -170, 20: -170}).animation_data.action_influence = 0.5
    fix(holder)
    assert degrees_apart(play(holder, [5])[0, 0], about_z(180)) < 0.001


def test_one_long_fade_in_a_chain_takes_the_later_clips_along():
    holder = prop()
    fading(holder, 170, -170, -160)
    fix(holder)
    assert travel(holder, 0, 60) == pytest.approx(30, abs=0.01)


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("options", [{}, {"action": "A", "frames": (0, 1)}])
def test_mending_a_clip_keeps_its_blends(mode, options):
    holder = prop(mode=mode)
    fading(holder, {0: 179, 1: -179, 20: -179}, -169, -159)
    assert fix(holder, **options).status == "ok"
    assert travel(holder, 0, 60) == pytest.approx(22, abs=0.01)


def test_a_blend_of_another_object_is_kept_too():
    holder, other = prop(), prop("Other")
    (shared, _) = fading(other, {0: 179, 1: -179, 20: -179}, -169)
    give(holder, shared.action)
    assert api.fix(targets=[holder]).changed
    assert travel(other, 0, 30) == pytest.approx(12, abs=0.01)


def test_a_locked_clip_stays_and_the_other_gives_way():
    holder = prop()
    _, second = fading(holder, 170, -170)
    for curve in curves(holder, second.action):
        curve.lock = True
    assert [track.action for track in fix(holder).changed] == ["A"]
    assert travel(holder, 10, 20) == pytest.approx(20, abs=0.01)


def test_what_cannot_be_aligned_is_left_and_named():
    holder = prop()
    for made in fading(holder, 170, -170):
        for curve in curves(holder, made.action):
            curve.lock = True
    before = snapshot()
    (left,) = api.fix().left_alone
    assert (left.cause, left.start, left.end) == ("nla", 10, 20) and snapshot() == before


def test_a_flip_whose_repair_must_spoil_a_blend_is_left():
    """The clip fades in from one of B's spellings, and out to the same one."""
    holder = prop()
    strip(key_z(holder, {0: 175, 10: 175, 30: 0, 50: -175, 60: -175}), "B", 0)
    key_z(holder, {0: 179, 20: 179, 21: -179, 50: -179})
    strip(holder, "A", 5, blend_in=5, blend_out=5, extrapolation="NOTHING")
    play(holder, [1])
    before = snapshot()
    assert [finding.cause for finding in api.fix().left_alone] == ["nla"]
    assert snapshot() == before


def test_a_wide_swing_may_be_meant():
    holder = prop()
    fading(holder, 105, -105)
    assert [f.remedy for f in api.check().findings] == ["shortest"]
    assert [f.cause for f in fix(holder).left_alone] == ["unclear"]
    fix(holder, shortest=True)
    assert travel(holder, 10, 20) == pytest.approx(150, abs=0.01)


def test_a_findings_button_mends_just_that_blend():
    holder = prop()
    fading(holder, 170, -170, -520)
    first, _ = api.check().findings
    fix(holder, action=first.action, frames=(first.start, first.end))
    assert [(f.start, f.end) for f in api.check().findings] == [(30, 40)]


@pytest.mark.parametrize("hide", ["mute", "cut", "cover"])
def test_a_blend_that_does_not_show_is_not_reported(hide):
    holder = prop()
    _, second = fading(holder, 170, -170)
    if hide == "cover":
        key_z(holder, {0: 0, 20: 10})
    second.mute, second.blend_in = hide == "mute", 10 * (hide != "cut")
    assert not api.check().findings and not api.fix().changed


def random_stack(holder, rng):
    data = holder.animation_data_create()
    name = property_name(holder.rotation_mode)
    size = len(getattr(holder, name))

    def key_something():
        values = {int(frame): rng.uniform(-3, 3, size) for frame in rng.choice(20, 3, False)}
        key_values(holder, values, int(rng.integers(size)) if rng.random() < 0.2 else -1)

    for number in range(rng.integers(1, 4)):
        key_something()
        made = strip(holder, str(number), int(rng.integers(20)))
        made.scale, made.repeat = rng.choice([1, 0.7]), rng.choice([1, 1.5])
        if rng.random() < 0.4:
            later = data.nla_tracks[-1].strips.new("later", int(made.frame_end) + 6, made.action)
            for each in (s for track in data.nla_tracks for s in track.strips):
                each.select = each in (made, later)
            in_nla_editor(holder, rng.choice([bpy.ops.nla.transition_add, bpy.ops.nla.meta_add]))
        made.use_reverse, made.mute = bool(rng.random() < 0.3), bool(rng.random() < 0.1)
        made.blend_type = rng.choice(["REPLACE", "REPLACE", "COMBINE", "ADD", "MULTIPLY"])
        made.extrapolation = rng.choice(["HOLD", "HOLD_FORWARD", "NOTHING"])
        made.blend_in, made.blend_out = rng.choice([0, 3], 2)
        if rng.random() < 0.2:
            made.use_animated_influence = True
            for frame in (5, 30):
                made.fcurves[0].keyframe_points.insert(frame, rng.random())
    if rng.random() < 0.5:
        key_something()
        data.action_influence, data.action_blend_type = 0.6, rng.choice(["REPLACE", "COMBINE"])
        data.action_extrapolation = rng.choice(["HOLD", "HOLD_FORWARD", "NOTHING"])


@pytest.mark.parametrize("seed", range(30))
def test_a_stack_is_mixed_as_blender_mixes_it(seed):
    holder = prop(mode=("XYZ", "QUATERNION", "AXIS_ANGLE")[seed % 3])
    random_stack(holder, np.random.default_rng(seed))
    name, played = property_name(holder.rotation_mode), []
    for frame in FRAMES:
        bpy.context.scene.frame_set(int(frame))
        played.append(getattr(holder, name)[:])
    mixed = KeyedValues(holder, FRAMES).of(Rotator(holder), name)
    assert np.broadcast_to(mixed, np.shape(played)) == pytest.approx(np.array(played), abs=2e-3)
