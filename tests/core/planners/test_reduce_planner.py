"""Reducing, without Blender: scipy plays the curves and composes the chain."""

from dataclasses import replace

import numpy as np
import pytest
from keyframes import bezier_curve, degrees_off, key_times, keyed, played, values
from oracle import assert_same, degrees_apart, quaternions
from scipy.spatial.transform import Rotation

from respin.core.curves import keys as k
from respin.core.model.skeleton import Skeleton
from respin.core.model.track import Closer
from respin.core.options import ConvertOptions
from respin.core.planners.reduce.figure import Figure
from respin.core.planners.reduce.plan import reduce
from respin.core.planners.reduce.reducible import Reducible
from respin.core.steps import finish

FRAMES = np.arange(100.0)
WHOLE = np.array([[-np.inf, np.inf]])


def waves(time=FRAMES, phase=0.0):
    return 0.5 * np.sin(time[:, None] * [0.05, 0.09, 0.14] + [1, 2, 3 + phase])


def reduced(*items, tolerance=0.5, **options):
    results = finish(reduce(items, ConvertOptions(reduce=True, tolerance=tolerance, **options)))
    return results if len(items) > 1 else results[0]


def thinned(track, mode=None, spans=None, **options):
    return reduced(Reducible(track, mode or track.mode, spans=spans), **options)


@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "QUATERNION", "AXIS_ANGLE"])
def test_a_capture_ends_on_few_smooth_keys(rng, mode):
    track = keyed("XYZ", FRAMES, waves() + rng.normal(0, 5e-4, (100, 3)))
    result = thinned(track, mode)
    assert (result.keys_before, result.keys_after) == (100, len(key_times(result)))
    assert result.keys_after <= 12 and degrees_off(track, result, FRAMES).max() <= 0.5
    assert set(key_times(result)) <= set(FRAMES)
    for curve in result.curves:
        left, right = (curve.keys[name] - curve.keys["co"] for name in k.HANDLES)
        assert left[:, 1] / left[:, 0] == pytest.approx(right[:, 1] / right[:, 0], abs=1e-5)
        assert set(curve.keys["handle_left_type"]) == {k.ALIGNED}


@pytest.mark.parametrize("spans", [None, WHOLE])
@pytest.mark.parametrize("corner", [False, True])
def test_a_hold_stays_still(spans, corner):
    moved = np.minimum(FRAMES, 30) + np.maximum(FRAMES - 60, 0)
    track = keyed("XYZ", FRAMES, waves(moved if corner else 30 - 20 * ((moved - 30) / 30) ** 2))
    result = thinned(track, spans=spans, tolerance=1)
    assert result.keys_after <= 12 and degrees_off(track, result, FRAMES).max() <= 1
    assert np.ptp(values(result.curves, np.arange(30, 60.1, 0.5)), axis=0).max() < 1e-7


def test_a_step_stays_a_step():
    rows = waves(FRAMES // 25 * 25)
    result = thinned(track := keyed("XYZ", FRAMES, rows, interpolation=k.CONSTANT))
    assert key_times(result) == [0, 25, 50, 75, 99]
    assert degrees_off(track, result, np.arange(0, 99, 0.5)).max() < 0.001


def test_signs_make_no_difference(rng):
    poses = quaternions(Rotation.from_euler("xyz", waves() + np.outer(FRAMES, [0, 0, 0.2])))
    plain = keyed("QUATERNION", FRAMES, poses)
    flipped = keyed("QUATERNION", FRAMES, poses * rng.choice([-1, 1], (100, 1)))
    one, other = thinned(plain), thinned(flipped)
    assert key_times(one) == key_times(other)
    assert degrees_off(one, other, np.arange(0, 99, 0.75)).max() < 0.001


def test_a_flip_that_a_frame_shows_is_kept():
    poses = quaternions(Rotation.from_euler("xyz", waves()))
    poses[50:] *= -1
    track = keyed("QUATERNION", FRAMES + 0.4, poses)
    assert degrees_off(track, thinned(track), FRAMES[1:]).max() <= 0.5


@pytest.mark.parametrize("step", [1, 0.5])
def test_noise_far_above_the_tolerance_is_followed(rng, step):
    rows = waves()
    rows[40:55] += rng.normal(0, 0.1, (15, 3))
    track = keyed("XYZ", FRAMES * step, rows)
    result = thinned(track, tolerance=0.1)
    assert result.keys_after < 40 and degrees_off(track, result, FRAMES * step).max() <= 0.1


def test_what_cannot_lose_a_key_keeps_its_curves():
    track = keyed("XYZ", [0, 20, 45], waves(np.array([0, 20, 45])), bezier_curve)
    assert thinned(track).curves == track.curves


def test_only_the_chosen_span_changes():
    track = keyed("XYZ", FRAMES, waves(), bezier_curve, slopes=0.01)
    result = thinned(track, spans=np.array([[20.0, 70.0]]))
    outside = np.r_[0:20.1:0.5, 70:99:0.5]
    assert result.keys_after < 60 and degrees_off(track, result, FRAMES).max() <= 0.5
    assert_same(played(track, outside), played(result, outside), 1e-4)


def test_a_loop_has_one_slope_at_its_seam():
    rows = 0.5 * np.sin(FRAMES[:, None] * 2 * np.pi / 99 * [1, 2, 1] + [1, 2, 3])
    result = thinned(track := keyed("XYZ", FRAMES, rows, cycles=k.Cycles()))
    assert degrees_off(track, result, range(-30, 230, 3)).max() <= 0.5
    before, seam, after = values(result.curves, [98.99, 99, 99.01])
    assert after - seam == pytest.approx(seam - before, abs=2e-6)


def test_extrapolation_is_kept():
    poses = quaternions(Rotation.from_euler("xyz", waves()))
    result = thinned(track := keyed("QUATERNION", FRAMES, poses, linear_ends=True))
    assert result.keys_after < 15 and degrees_off(track, result, [-50, 50, 150]).max() <= 0.5


def test_a_bad_track_is_refused_and_its_neighbour_is_not():
    rows = waves()
    rows[7, 1] = np.nan
    bad, good = reduced(*(Reducible(keyed("XYZ", FRAMES, r), "XYZ") for r in (rows, waves())))
    assert bad.cause == "bad_key" and good.keys_after < 12


def test_a_closer_fit_changes_only_the_keys_near_it():
    time = np.arange(400.0)
    item = Reducible(keyed("XYZ", time, waves(time)), "XYZ")
    first = reduced(item)
    worst = time[300:][degrees_off(item.track, first, time[300:]).argmax()]
    closer = Closer(np.array([worst]), np.radians([0.02]))
    second = reduced(replace(item, track=replace(item.track, closer=closer)))
    assert degrees_off(item.track, second, [worst])[0] <= 0.02
    assert degrees_off(first, second, time[:200:3]).max() == 0


def chain(count, distance, parts):
    """Bones of length 1 in a row, and an item for each of the `parts` of each."""
    rest = np.tile(np.eye(4), (count, 1, 1))
    rest[1:, 1, 3] = 1
    flags = np.ones(count, bool), np.zeros(count, bool)
    skeleton = Skeleton(list("abcdef"[:count]), np.arange(count) - 1, rest, np.ones(count), *flags)
    figure, items = Figure(skeleton, FRAMES, np.radians(2.5 * 2), distance), {}
    for bone, part in ((bone, part) for bone in range(count) for part in parts):
        rows = waves(phase=bone + len(part))
        track = keyed("XYZ", FRAMES, 1 + rows / 4 if part == "scale" else rows)
        figure.set_track(bone, part, track, is_reduced=True)
        spans = None if part == "rotation" else WHOLE
        items[bone, part] = Reducible(track, "XYZ", part, spans, figure, bone)
    list(figure.survey())
    return items


def tails(tracks):
    """Where the chain's bones end, (bones, frames, 3), given a track for each bone and part."""
    axes, tail, found = np.eye(3), np.zeros(3), []
    for bone in range(max(tracks)[0] + 1):
        rows = {part: values(t.curves, FRAMES) for (b, part), t in tracks.items() if b == bone}
        head = tail + (axes @ rows.get("location", np.zeros(3))[..., None])[..., 0]
        turn = Rotation.from_euler("xyz", rows["rotation"]).as_matrix()
        axes = axes @ turn * rows.get("scale", np.ones(3))[..., None, :]
        tail = head + axes[..., 1]
        found.append(tail)
    return np.array(found)


@pytest.mark.parametrize("parts", [["rotation"], ["rotation", "location", "scale"]])
def test_a_chain_stays_within_the_distance_and_uses_it(parts):
    items = chain(4, 0.01, parts)
    results = dict(zip(items, reduced(*items.values(), tolerance=2), strict=True))
    old = {key: item.track for key, item in items.items()}
    assert 0.005 < np.linalg.norm(tails(old) - tails(results), axis=-1).max() <= 0.01
    assert max(result.keys_after for result in results.values()) < 25
    root, tip = (
        degrees_apart(played(old[key], FRAMES), played(results[key], FRAMES)).max()
        for key in ((0, "rotation"), (3, "rotation"))
    )
    assert tip > 2 * root


def test_progress_only_goes_forwards():
    shares, items = [], list(chain(2, 0.01, ["rotation", "location"]).values())
    finish(reduce(items, ConvertOptions(reduce=True)), shares.append)
    assert len(shares) > 40 and (np.diff(shares) > -1e-9).all() and 0 <= shares[0] < shares[-1] <= 1
