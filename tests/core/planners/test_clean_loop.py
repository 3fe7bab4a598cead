import numpy as np
import pytest
from clean_takes import (
    FRAMES,
    capture,
    clean,
    cleaned,
    cycle,
    found,
    jittered,
    keyed,
    kinks,
    offset,
    speeds,
    sway,
)
from oracle import about, assert_same, degrees_apart

from respin.core.curves.keys import CONSTANT, Cycles
from respin.core.model.track import Closer
from respin.core.planners.clean.playback import Playback
from respin.core.planners.clean.splicing import playable

Z = (0, 0, 1)
CYCLIC, REPEATED = Playback(60, cyclic=True), Playback(60, repeated=True)


def twice(poses):
    return np.r_[poses, poses[1:]]


def walk(degrees):
    """A turn about Z by this much in all, with a sway on top."""
    return offset(about(Z, np.linspace(0, degrees, 200)), 5 * np.sin(np.outer(FRAMES, [0.3] * 3)))


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ", "AXIS_ANGLE"])
def test_pose_and_speed_meet_and_only_the_last_frames_move(mode):
    result = cleaned(sway(), mode, loop=30)
    assert_same(result[0], result[-1], 1e-3)
    assert_same(result[:170], sway()[:170], 1e-3)
    assert_same(result, cleaned(sway(), loop=30), 1e-3)
    change = kinks(twice(result))
    assert max(change[198], change[168]) < 1.3 * kinks(sway()).max()


def test_a_closed_loop_is_left_as_it_is(rng):
    once = clean(capture(jittered(sway(), rng)), loop=30)[0]
    assert not any(clean(once, loop=30)[1].curves)
    assert_same(cleaned(cycle(), loop=30), cycle(), 1e-3)


def test_jitter_is_not_taken_for_a_difference_of_speed(rng):
    for _ in range(10):
        noisy = jittered(cycle(), rng)
        assert degrees_apart(cleaned(noisy, loop=60), noisy).max() < 4


@pytest.mark.parametrize(("degrees", "closed"), [(345, 360), (740, 720), (-1050, -1080)])
@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ"])
def test_whole_turns_are_kept(degrees, closed, mode):
    result = cleaned(walk(degrees), mode, loop=40)
    assert_same(result[0], result[-1], 1e-3)
    assert speeds(result).sum(axis=0)[2] == pytest.approx(closed, abs=15)


def test_a_walk_round_a_corner_keeps_its_turn_unless_it_is_seen_to_restart():
    result, rewrite = clean(capture(walk(90)), loop=20)
    gap = speeds(result.poses(FRAMES[[0, -1]]))[0]
    assert gap[2] == pytest.approx(90, abs=8)
    assert "turn_kept" in [note.kind for note in rewrite.notes]
    for playback in (REPEATED, Playback(60, is_root=False)):
        result = cleaned(walk(90), playback=playback, loop=20)
        assert_same(result[0], result[-1], 1e-3)


def test_a_bone_that_circles_is_not_taken_to_turn():
    circle = 30 * np.c_[np.cos(FRAMES / 12), np.sin(FRAMES / 12), 0 * FRAMES]
    result = cleaned(offset(about(Z, 0 * FRAMES), circle), loop=20)
    assert_same(result[0], result[-1], 1e-3)


def test_a_loop_with_an_offset_keeps_it_and_meets_in_speed():
    angles = np.radians(np.c_[FRAMES / 20, 0 * FRAMES, FRAMES**2 / 400])
    track = keyed(angles, "XYZ", cycles=Cycles())
    track.curves[2].cycles = Cycles("REPEAT_OFFSET", "REPEAT_OFFSET")
    result = clean(track, loop=30)[0]
    x, _, z = (np.degrees(curve.keys["co"][:, 1]) for curve in result.curves)
    assert (x[-1], z[-1]) == pytest.approx((x[0], 100), abs=1e-3)
    assert kinks(result.poses(np.arange(199.0, 202)))[0] < 0.1


def test_channels_that_loop_apart_are_named_only_if_one_has_a_gap():
    track = keyed([[0, 0, 0], [1, 1, 1], [0, 0, 0]], "XYZ", np.array([1, 9, 30]), cycles=Cycles())
    track.curves[0].keys["co"][-1, 0] = 20
    track.curves[:] = map(playable, track.curves)
    assert not any(clean(track, loop=5)[1].curves)
    track.curves[0].keys["co"][-1, 1] = 0.5
    assert clean(track, loop=5)[0].cause == "loop"


def test_a_frame_range_is_itself_the_loop():
    result, rewrite = clean(capture(sway(), "ZXY"), loop=20, frames=(41, 120))
    poses = result.poses(FRAMES)
    assert_same(poses[40], poses[119], 1e-3)
    assert_same(np.delete(poses, range(100, 120), 0), np.delete(sway(), range(100, 120), 0), 1e-3)
    assert "jumps" in next(note.message for note in rewrite.notes if note.kind == "moved")


def test_a_closer_fit_is_honoured_among_hand_keys():
    track = capture(sway()[::33], "ZXY", FRAMES[::33])
    track.closer = Closer(FRAMES, np.full(200, np.radians(0.01)))
    result, rewrite = clean(track, loop=60, tolerance=2)
    assert_same(result.poses(rewrite.times), rewrite.poses, 0.011)


def test_a_loop_longer_than_the_clip_is_an_error():
    with pytest.raises(ValueError, match=r"longer than the clip.*199 frames"):
        clean(capture(sway()), loop=200)
    with pytest.raises(ValueError, match=r"longer than the chosen frames.*10 frames"):
        clean(capture(sway()), loop=20, frames=(5, 15))


@pytest.mark.parametrize("frames", [1, 2, 3, 199])
def test_a_loop_of_any_length_closes(frames):
    result = cleaned(sway(), loop=frames)
    assert_same(result[0], result[-1], 1e-3)


def test_stepped_keys_are_not_blended():
    track = capture(sway()[::11], frames=FRAMES[::11], interpolation=CONSTANT)
    assert clean(track, loop=30)[0].cause == "stepped"
    assert not found(track, "loop_seam", CYCLIC)


def test_check_finds_a_seam_only_where_something_loops():
    assert not found(capture(sway()), "loop_seam")
    looping = [(capture(sway()), CYCLIC), (capture(sway()), REPEATED)]
    for track, playback in [*looping, (capture(sway(), cycles=Cycles()), Playback())]:
        (note,) = found(track, "loop_seam", playback)
        assert (note.severity, note.remedy, note.start) == ("warning", "loop", 200)
        assert not found(clean(track, playback, loop=20)[0], "loop_seam", playback)


def test_seams_that_do_not_pop_fail_no_check():
    spin = np.outer(np.radians(np.linspace(0, 720, 200)), Z)
    offset_cycles = Cycles("REPEAT_OFFSET", "REPEAT_OFFSET")
    for track in (
        capture(cycle(), cycles=Cycles()),
        keyed(spin, "XYZ", cycles=Cycles()),
        keyed(spin / 7, "XYZ", cycles=offset_cycles),
        capture(sway(), cycles=Cycles("MIRROR", "MIRROR")),
    ):
        assert not found(track, "loop_seam")
    for poses in (cycle(np.arange(201.0))[:-1], walk(90)):
        assert [note.severity for note in found(capture(poses), "loop_seam", CYCLIC)] == ["note"]


def test_a_jump_in_speed_alone_is_noted_and_closed():
    track = capture(about(Z, 200 * np.sin(np.linspace(0, np.pi, 200))), cycles=Cycles())
    (note,) = found(track, "loop_seam")
    assert note.severity == "note" and "speed" in note.message
    assert not found(clean(track, loop=20)[0], "loop_seam")
