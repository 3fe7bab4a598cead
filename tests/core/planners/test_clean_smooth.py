import numpy as np
import pytest
from clean_takes import (
    FRAMES,
    SIXTY,
    capture,
    clean,
    cleaned,
    cycle,
    found,
    jittered,
    keyed,
    kinks,
    speeds,
    sway,
)
from oracle import about, assert_same, degrees_apart, quaternions, random_quaternions, rotation
from scipy import signal

from respin.core.curves.keys import CONSTANT, Cycles, Effect
from respin.core.planners.clean.playback import Playback
from respin.core.rotation import continuity

Z = (0, 0, 1)
QUARTERS = np.arange(1, 200, 0.25)


def rms(a, b):
    return np.sqrt((degrees_apart(a, b) ** 2).mean())


@pytest.mark.parametrize(("spin", "left"), [(0, 0.55), (8, 0.55), (100, 0.6)])
def test_jitter_goes_and_the_motion_stays(rng, spin, left):
    truth = sway(spin=spin)
    noisy = jittered(truth, rng)
    assert rms(cleaned(noisy, smooth=6), truth) < left * rms(noisy, truth)


def test_smooth_motion_neither_lags_nor_droops_at_the_ends():
    errors = degrees_apart(cleaned(sway(), smooth=6), sway())
    assert errors[20:-20].max() < 0.005
    assert errors.max() < 0.05


@pytest.mark.parametrize("fps", [24, 60, 120])
@pytest.mark.parametrize(("ratio", "gain"), [(0.4, 1), (1, 0.707), (2, 0.098)])
def test_the_cutoff_is_in_hertz_at_the_frame_rate(fps, ratio, gain):
    wave = 2 * np.sin(2 * np.pi * ratio * 5 * FRAMES / fps)
    result = cleaned(about(Z, wave), playback=Playback(fps), smooth=5)
    assert_same(result[70:-70], about(Z, gain * wave)[70:-70], 0.02)


def test_about_one_axis_it_is_scipys_butterworth_run_both_ways_twice(rng):
    frames = np.arange(1000.0)
    angles = np.cumsum(rng.normal(0, 1, 1000))
    # The cut-off of one pass is where the two together leave half the power.
    one_pass = signal.butter(2, 1.5 * (1 / np.sqrt(1 - np.sqrt(0.5)) - 1) ** 0.25, fs=60)
    first = signal.filtfilt(*one_pass, angles)
    expected = first + signal.filtfilt(*one_pass, angles - first)
    result = clean(capture(about(Z, angles), frames=frames), smooth=1.5)[0].poses(frames)
    assert_same(result[200:-200], about(Z, expected)[200:-200], 0.02)


def test_the_axes_that_a_bone_is_measured_in_play_no_part(rng):
    noisy = jittered(sway(spin=10), rng)
    parent, own = (rotation(q) for q in random_quaternions(rng, 2))
    options = {"spikes": True, "smooth": 4, "loop": 25}
    moved = cleaned(quaternions(parent * rotation(noisy) * own), **options)
    assert_same(moved, parent * rotation(cleaned(noisy, **options)) * own, 1e-3)


@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "AXIS_ANGLE"])
def test_the_result_is_the_same_in_any_mode_and_with_or_without_flips(rng, mode):
    noisy = jittered(sway(spin=5), rng)
    wrapped = clean(capture(noisy, mode), smooth=6)[0]
    fixed = clean(keyed(continuity.follow(noisy, mode), mode), smooth=6)[0]
    assert_same(wrapped.poses(FRAMES), cleaned(noisy, smooth=6), 1e-3)
    assert_same(wrapped.poses(QUARTERS), fixed.poses(QUARTERS), 0.01)


def test_whole_turns_are_kept_and_channels_without_keys_get_none(rng):
    angles = np.radians(20 * FRAMES + rng.normal(0, 0.5, 200))
    track = keyed(np.outer(angles, Z), "XYZ")
    track.curves[:2] = None, None
    track.__post_init__()
    result = clean(track, smooth=0.5)[0]
    assert result.curves[:2] == [None, None]
    assert np.degrees(result.curves[2].keys["co"][:, 1]) == pytest.approx(20 * FRAMES, abs=0.5)


@pytest.mark.parametrize("how", ["cycles", "cyclic", "unsaid"])
def test_a_loop_is_smoothed_across_its_seam(rng, how):
    noisy = jittered(cycle(), rng)
    noisy[-1] = noisy[0]
    track = capture(noisy, cycles=Cycles() if how == "cycles" else None)
    result = clean(track, Playback(60, cyclic=how == "cyclic"), smooth=5)[0].poses(FRAMES)
    assert_same(result[0], result[-1], 1e-4)
    # Three cycles in a row have no seam in the middle.
    thrice = capture(np.r_[noisy[:-1], noisy[:-1], noisy[:-9]], frames=np.arange(589.0))
    assert_same(result, clean(thrice, smooth=5)[0].poses(FRAMES + 198), 0.01)


def test_a_seam_that_pops_is_not_smeared():
    result = cleaned(sway(), playback=Playback(60, cyclic=True), smooth=6)
    assert_same(result, sway(), 0.05)


def test_a_range_fades_in_and_leaves_the_rest():
    wave = about(Z, 10 * np.sin(FRAMES * 0.4))
    result = cleaned(wave, smooth=2, frames=(50, 150))
    moved = degrees_apart(result, wave)
    assert moved[:50].max() < 1e-4 and moved[149:].max() < 1e-4
    assert_same(result[72:128], cleaned(wave, smooth=2)[72:128], 1e-3)
    assert kinks(result).max() < 1.1 * kinks(wave).max()


def test_only_runs_of_selected_keys_are_smoothed(rng):
    noisy = jittered(sway(), rng)
    track, selected = capture(noisy), (FRAMES // 40) % 2 == 1
    for curve in track.curves:
        curve.keys["select_control_point"] = selected
    moved = degrees_apart(clean(track, smooth=6, selected_keys=True)[0].poses(FRAMES), noisy)
    assert moved[~selected].max() < 1e-4
    assert np.median(moved[selected]) > 0.4


@pytest.mark.parametrize("mode", ["QUATERNION", "ZXY"])
def test_a_flip_where_a_key_was_dropped_is_not_taken_for_motion(mode):
    truth, kept = sway(spin=6), FRAMES % 3 != 0
    result = clean(capture(truth[kept], mode, FRAMES[kept]), smooth=6)[0]
    assert_same(result.poses(FRAMES), truth, 3)


def test_a_range_that_ends_between_samples_moves_no_frame_outside_it(rng):
    track = capture(jittered(sway(), rng, 3), frames=FRAMES + 0.3)
    result = clean(track, smooth=20, frames=(20.1, 60.9))[0]
    outside = FRAMES[(FRAMES < 20.1) | (FRAMES > 60.9)]
    assert_same(result.poses(outside), track.poses(outside), 1e-3)


def test_hand_keys_after_a_capture_stay_and_are_named(rng):
    kept = (FRAMES <= 120) | (FRAMES % 20 == 0)
    track = capture(jittered(sway(), rng)[kept], "ZXY", FRAMES[kept])
    result, rewrite = clean(track, smooth=6)
    assert_same(result.poses(FRAMES[119:]), track.poses(FRAMES[119:]), 1e-3)
    assert [(n.start, n.end) for n in rewrite.notes if n.kind == "stage_skipped"] == [(140, 200)]


def test_tracks_that_cannot_be_smoothed_are_refused():
    tracks = {
        "sparse": capture(sway()[::10], frames=FRAMES[::10]),
        "stepped": capture(sway(), interpolation=CONSTANT),
        "modifier": capture(sway(), effects=(Effect("Noise modifier"),)),
        "too_fast": keyed(np.outer(np.radians(200 * FRAMES), Z), "XYZ"),
        "zero_quaternion": keyed(sway() * (FRAMES != 9)[:, None], "QUATERNION"),
        "bad_key": keyed(sway() * np.where(FRAMES == 9, np.nan, 1)[:, None], "QUATERNION"),
    }
    assert [clean(track, smooth=6)[0].cause for track in tracks.values()] == list(tracks)


def test_a_cutoff_above_half_the_frame_rate_is_an_error():
    with pytest.raises(ValueError, match=r"half the frame rate.*30 Hz"):
        clean(capture(sway()), smooth=31)


@pytest.mark.parametrize("degrees", [0.15, 0.6, 2])
def test_check_notes_jitter_and_its_cutoff_is_about_the_best(rng, degrees):
    noisy = jittered(sway(), rng, degrees)
    (note,) = found(capture(noisy), "jitter")
    assert (note.severity, note.remedy) == ("note", "smooth")
    assert not found(capture(noisy), "spike")
    best = min(rms(cleaned(noisy, smooth=hertz), sway()) for hertz in (1.5, 2, 3, 4, 6, 9))
    result = clean(capture(noisy), SIXTY, smooth=note.cutoff)[0]
    assert rms(result.poses(FRAMES), sway()) < 1.25 * best
    assert not found(result, "jitter")


def test_fast_motion_and_poses_baked_on_twos_are_not_jitter(rng):
    for poses in (sway(FRAMES * 8), sway(FRAMES // 2 * 2), jittered(sway(), rng, 0.03)):
        assert not found(capture(poses), "jitter")


@pytest.mark.parametrize("hertz", [1, 3])
def test_a_spin_that_starts_at_once_is_eased_and_loses_no_turn(hertz):
    spin = about(Z, 40 * np.maximum(FRAMES - 100, 0))
    result = speeds(cleaned(spin, smooth=hertz))[:, 2]
    assert result.sum() == pytest.approx(4000, abs=10)
    assert np.abs(np.diff(result)).max() < 2 * hertz
