import numpy as np
import pytest
from clean_takes import FRAMES, capture, clean, cleaned, found, jittered, offset, sway, thrown
from oracle import assert_same, degrees_apart

from respin.core.curves.keys import ADDED_BY_CONVERT, CONSTANT, GENERATED, LINEAR
from respin.core.planners.clean.playback import Playback

MODES = ("QUATERNION", "XYZ", "ZXY", "AXIS_ANGLE")


def spans(track):
    return [(note.start, note.end) for note in found(track, "spike")]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("spin", [0, 40])
def test_each_spike_is_found_once_and_bridged(mode, spin):
    truth = sway(spin=spin)
    damaged = thrown(thrown(thrown(truth, 30, [25]), 80, [178, 178]), 140, [90, 90, 90])
    track = capture(damaged, mode)
    assert spans(track) == [(31, 31), (81, 82), (141, 143)]
    assert {note.severity for note in found(track, "spike")} == {"warning"}
    result, rewrite = clean(track, spikes=True)
    errors = degrees_apart(result.poses(FRAMES), truth)
    assert errors.max() < (3 if spin else 0.1)
    assert np.delete(errors, [30, 80, 81, 140, 141, 142]).max() < 1e-3
    assert rewrite.keys_after == rewrite.keys_before
    assert [note.change for note in rewrite.notes if note.kind == "spikes_removed"] == [
        pytest.approx(178, abs=2)
    ]
    assert not spans(result)


def test_spikes_are_found_in_jitter_and_whichever_way_each_frame_is_thrown(rng):
    for _ in range(20):
        throws, count = np.zeros((200, 3)), rng.integers(1, 4)
        axes = np.linalg.qr(rng.normal(size=(3, 3)))[0][:count]
        throws[90 : 90 + count] = axes * rng.uniform(25, 170, (count, 1))
        assert spans(capture(offset(jittered(sway(), rng), throws))) == [(91, 90 + count)]


@pytest.mark.parametrize("apart", [1, 2, 3, 5])
def test_spikes_close_together_are_told_apart(apart):
    damaged = thrown(thrown(sway(), 50, [60]), 51 + apart, [60])
    assert spans(capture(damaged)) == [(51, 51), (52 + apart, 52 + apart)]
    assert_same(cleaned(damaged, spikes=True), sway(), 0.1)


@pytest.mark.parametrize("sample", [0, 1, 198, 199])
def test_a_spike_at_either_end_is_bridged(sample):
    damaged = thrown(sway(), sample, [80])
    (note,) = found(capture(damaged), "spike")
    assert note.severity == ("note" if sample in (0, 199) else "warning")
    assert_same(cleaned(damaged, spikes=True), sway(), 0.5)


@pytest.mark.parametrize("sizes", [[28, 54, 54, 54], [54, 54, 54, 20], [4, 12], [15, 50, 50]])
def test_a_jump_that_is_spread_over_two_frames_belongs_to_the_spike(sizes):
    damaged = thrown(sway(), 50, sizes)
    assert spans(capture(damaged)) == [(51, 50 + len(sizes))]
    assert_same(cleaned(damaged, spikes=True), sway(), 0.2)


AFTER = np.arange(60)
TRUE_MOVES = {
    "snap": np.full(150, 70),
    "snap with overshoot": np.r_[85, np.full(149, 70)],
    "pose held for four frames": [60] * 4,
    "quick swing": [20, 40, 20],
    "quick bump": 50 * np.exp(-0.5 * (AFTER - 5) ** 2),
    "impact that dies away": 40 * 0.5**AFTER,
    "impact that dies at once": 40 * 0.35**AFTER,
    "impact that rings": 30 * (-0.6) ** AFTER,
    "impact that rings slowly": 30 * 0.75**AFTER * np.cos(1.5 * AFTER),
    "swing that gathers speed": [9, 34, 60, 70, 22],
    "bounce": 15 * np.minimum(AFTER[:11], 10 - AFTER[:11]),
    "shake": 20 * (AFTER % 2),
}


@pytest.mark.parametrize("move", TRUE_MOVES)
def test_true_moves_are_not_spikes(move):
    track = capture(thrown(sway(), 50, TRUE_MOVES[move]))
    assert not spans(track)
    assert_same(clean(track, spikes=True)[0].poses(FRAMES), track.poses(FRAMES), 1e-3)


def test_stepped_keys_and_hand_keyed_snaps_are_not_spikes():
    damaged = thrown(sway(), 50, [60])
    assert not spans(capture(damaged, interpolation=CONSTANT))
    keys = np.array([0, 10, 20, 30, 40, 49, 50, 51, 60, 80, 120])
    hand_keyed = capture(damaged[keys], frames=FRAMES[keys])
    assert not spans(hand_keyed)
    rewrite = clean(hand_keyed, spikes=True)[1]
    assert not any(rewrite.curves)
    assert [note.kind for note in rewrite.notes] == ["stage_skipped"]


def test_added_keys_do_not_make_hand_keys_a_capture():
    track = capture(thrown(sway(), 50, [60]))
    added = ~np.isin(np.arange(200), [0, 49, 50, 51, 120, 199])
    for curve in track.curves:
        curve.keys["type"] = np.where(added, GENERATED, 0).astype(np.uint8)
        curve.keys["back"] = np.where(added, ADDED_BY_CONVERT, 0).astype(np.float32)
    assert not spans(track)
    assert clean(track, smooth=6)[0].cause == "sparse"


def test_a_range_mends_only_the_spikes_that_are_wholly_in_it():
    damaged = thrown(thrown(sway(), 30, [40, 40]), 80, [40, 40])
    assert spans(clean(capture(damaged), spikes=True, frames=(31, 32))[0]) == [(81, 82)]
    assert spans(clean(capture(damaged), spikes=True, frames=(32, 200))[0]) == [(31, 32)]


@pytest.mark.parametrize(("spacing", "fps"), [(0.2, 24), (0.8, 24), (2, 60)])
def test_a_capture_may_have_another_rate_than_the_scene(spacing, fps):
    frames = FRAMES * spacing
    track = capture(thrown(sway(), 50, [60, 60]), frames=frames, interpolation=LINEAR)
    assert_same(clean(track, Playback(fps), spikes=True)[0].poses(frames), sway(), 0.1)


def test_a_capture_may_have_holes():
    kept = np.arange(200) % 7 != 3
    track = capture(thrown(sway(), 49, [60])[kept], "ZXY", FRAMES[kept])
    assert spans(track) == [(50, 50)]
