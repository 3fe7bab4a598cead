"""Keys that are turned round in time, with each of Blender's tools for it."""

import numpy as np
import pytest
from editing import (
    SWING,
    added,
    added_count,
    converted,
    own,
    own_points,
    plain_values,
    refit,
    repose,
    reverse,
    select,
    slerped,
    values,
)
from stage import animate, convert, curves, key_values, prop

from respin.addon import api

THERE_AND_BACK = dict(zip((1, 12, 30, 41, 60), [SWING[f] for f in (1, 15, 32, 15, 1)], strict=True))
REPEATED = {10 * i + 1: SWING[frame] for i, frame in enumerate((15, 1, 15, 15, 1, 32, 15))}
LOOP = {1: (5, 0, 0), 15: (55, 70, 25), 30: (75, -35, 80), 48: (5, 0, 0)}


def reduced():
    poses = {f: (40 * np.sin(f / 7), 25 * np.sin(f / 11), 30 * np.cos(f / 5)) for f in range(1, 61)}
    holder = animate(prop(mode="QUATERNION"), poses)
    assert convert("XYZ", holder, reduce=True).changed
    return holder


def from_linear():
    holder = animate(prop(mode="QUATERNION"), SWING)
    for curve in curves(holder):
        for key in curve.keyframe_points:
            key.interpolation = "LINEAR"
    assert convert("ZXY", holder).changed
    return holder


STARTS = {
    "to_euler": converted,
    "to_quaternion": lambda: converted("QUATERNION", "XYZ"),
    "loop": lambda: converted("QUATERNION", "XYZ", LOOP),
    "there_and_back": lambda: converted(poses=THERE_AND_BACK),
    "repeated_poses": lambda: converted(poses=REPEATED),
    "from_linear": from_linear,
    "slerp": slerped,
    "eased_in": lambda: slerped(ease="IN"),
    "squad": lambda: slerped("QUATERNION", method="SQUAD"),
    "reduced": reduced,
}
TOOLS = ["DOPE_SHEET", "GRAPH", "MIRROR"]
FRAMES = np.arange(1, 61)


def degrees_apart(a, b):
    return np.degrees(np.abs(a - b).max())


def choose(holder, with_added, first=-np.inf, last=np.inf):
    select(
        holder, lambda key: first <= key.co.x <= last and (with_added or key.type != "GENERATED")
    )


def kinds(report):
    return {finding.kind for finding in report.findings} - {"moved", "not_played"}


@pytest.mark.parametrize("with_added", [True, False])
@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize("start", STARTS)
def test_a_reversed_track_plays_backwards_and_its_fit_is_still_respins(start, tool, with_added):
    holder = STARTS[start]()
    motion, poses = values(holder, FRAMES), own_points(holder)
    choose(holder, with_added)
    reverse(holder, tool, 30)
    assert not kinds(refit())
    assert degrees_apart(values(holder, 60 - FRAMES), motion) < 0.2
    for now, then in zip(own_points(holder), poses, strict=True):
        assert np.array(now)[::-1] == pytest.approx(np.array(then) * (-1, 1) + (60, 0), abs=1e-5)
    refit(relax=True)
    assert not added_count(holder)
    assert {key.handle_left_type for c in curves(holder) for key in own(c)} == {"AUTO_CLAMPED"}


@pytest.mark.parametrize("with_added", [True, False])
@pytest.mark.parametrize("factor", [-0.3, -0.6, -1.7])
@pytest.mark.parametrize("tool", TOOLS[:2])
@pytest.mark.parametrize("start", ["to_euler", "loop", "slerp", "reduced"])
def test_any_factor_reverses_each_span(start, tool, factor, with_added):
    holder = STARTS[start]()
    was = np.array(own_points(holder)[0])[:, 0]
    fine = np.arange(1, was[-1], 0.01)
    follows_plain = start != "slerp"  # a slerp owes nothing to the spans beside it
    correction = values(holder, fine) - follows_plain * plain_values(holder, fine)
    choose(holder, with_added)
    reverse(holder, tool, 30, factor)
    assert kinds(refit()) <= {"key_restored"}
    now = np.array(own_points(holder)[0])[:, 0]
    frames = np.arange(now[0], now[-1])
    then = np.interp(frames, now, was[::-1])
    expected = np.column_stack([np.interp(then, fine, channel) for channel in correction.T])
    expected += follows_plain * plain_values(holder, frames)
    # Snapping stretches each span by another factor, and the keys between them stay smooth.
    assert degrees_apart(values(holder, frames), expected) < 2.5


@pytest.mark.parametrize("with_added", [True, False])
@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize("centre", [30, 33])
def test_a_stretch_is_the_plain_curve_with_its_correction_reversed(tool, centre, with_added):
    holder, inside = converted(), np.arange(15, 49)
    correction = values(holder, inside) - plain_values(holder, inside)
    choose(holder, with_added, 15, 48)
    reverse(holder, tool, centre)
    assert not kinds(refit())
    there = 2 * centre - inside
    assert degrees_apart(values(holder, there), plain_values(holder, there) + correction) < 1
    for curve in curves(holder):
        assert len(own(curve)) == len(SWING)
        assert all(there[-1] < key.co.x < there[0] for key in added(curve))


@pytest.mark.parametrize("with_added", [True, False])
@pytest.mark.parametrize("centre", [30, 60])
def test_a_reversed_stretch_is_slerped_to_its_new_neighbours(centre, with_added):
    holder = slerped(poses={frame: np.multiply(pose, 0.6) for frame, pose in SWING.items()})
    choose(holder, with_added, 15, 48)
    reverse(holder, "DOPE_SHEET", centre)
    refit()
    frames = [key.co.x for key in own(curves(holder)[0])]
    assert len(frames) == len(SWING)
    twin = key_values(prop("Twin", "XYZ"), dict(zip(frames, values(holder, frames), strict=True)))
    api.slerp(targets=[twin])
    every = np.arange(frames[0], frames[-1])
    assert degrees_apart(values(holder, every), values(twin, every)) < 0.4


def test_the_timing_of_a_reversed_slerp_lasts_through_the_next_edit():
    holder, twin = slerped(ease="IN"), slerped(ease="IN")
    choose(holder, True)
    reverse(holder, "DOPE_SHEET", 30)
    refit()
    repose(holder, 28, 0.2)
    repose(twin, 32, 0.2)
    refit()
    assert degrees_apart(values(holder, 60 - FRAMES), values(twin, FRAMES)) < 0.3


def test_a_reversal_under_constant_interpolation_shows_on_returning_to_bezier():
    holder = converted()
    motion = values(holder, FRAMES)
    for style in ("CONSTANT", "BEZIER"):
        for curve in curves(holder):
            for key in curve.keyframe_points:
                key.interpolation = style
        refit()
        if style == "CONSTANT":
            choose(holder, True)
            reverse(holder, "DOPE_SHEET", 30)
            refit()
    assert degrees_apart(values(holder, 60 - FRAMES), motion) < 0.3


def test_the_animators_handles_stay_as_blender_leaves_them():
    holder = converted()
    key = own(curves(holder)[0])[2]
    key.handle_left_type = key.handle_right_type = "FREE"
    key.handle_left, key.handle_right = np.add(key.co, [(-3, 0.2), (4, 0.1)])
    refit()
    choose(holder, True)
    reverse(holder, "DOPE_SHEET", 30)
    refit()
    refit(relax=True)
    key = own(curves(holder)[0])[2]
    offsets = np.subtract([key.handle_left, key.handle_right], key.co)
    assert offsets == pytest.approx(np.array([(-3, 0.2), (4, 0.1)]), abs=1e-4)


def test_added_keys_that_are_reversed_alone_are_not_adopted_in_silence():
    holder = converted()
    select(holder, lambda key: key.type == "GENERATED")
    reverse(holder, "DOPE_SHEET", 30)
    assert kinds(refit()) >= {"approximate", "key_adopted"}


def test_a_stretch_that_leaves_its_added_keys_beyond_other_keys_is_reported():
    holder = converted()
    choose(holder, False, 15, 32)
    reverse(holder, "DOPE_SHEET", 60)
    assert "approximate" in kinds(refit())
