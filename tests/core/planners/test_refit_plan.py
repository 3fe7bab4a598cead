from dataclasses import replace

import numpy as np
import pytest
from fitted_tracks import POSES, keyed, own_keys, place, posed, shifted, slerped, values, written
from oracle import degrees_apart, from_values
from scipy.spatial.transform import Slerp

from respin.core.curves import keys as k
from respin.core.options import RefitOptions
from respin.core.planners.refit.plan import refit

FRAMES = np.arange(1.0, 61)


def fitted():
    """A partial blend is a fit like a conversion's: added keys and handles, and no slerp."""
    return slerped(posed(), amount=0.9, ease="IN_OUT")


def refitted(track, **options):
    result = written(track, refit(track, RefitOptions(**options), place))
    assert not any(refit(result, RefitOptions(**options), place).curves)
    assert own_keys(result) == own_keys(track)
    return result


def correction(track, frames=FRAMES):
    own = np.array(own_keys(track))
    return np.degrees(values(track, frames) - values(keyed(own[0, :, 0], own[..., 1].T), frames))


def test_an_unedited_track_needs_nothing():
    assert not any(refit(fitted(), RefitOptions(), place).curves)


@pytest.mark.parametrize("frame", POSES)
def test_a_new_pose_keeps_the_correction(frame):
    track = fitted()
    edited = shifted(track, frame, value=0.2)
    assert np.abs(correction(edited) - correction(track)).max() > 2
    assert np.abs(correction(refitted(edited)) - correction(track)).max() < 0.3


def test_a_move_stretches_the_correction():
    track = fitted()
    stretched = correction(track, np.interp(FRAMES, [1, 15, 27, 48, 60], list(POSES)))
    result = refitted(shifted(track, 32, frames=-5))
    assert np.abs(correction(result) - stretched).max() < np.abs(stretched).max() / 10


def test_only_the_edited_channel_is_rewritten():
    rewrite = refit(shifted(fitted(), 32, value=0.2, channels=[1]), RefitOptions(), place)
    assert [bool(curve) for curve in rewrite.curves] == [False, True, False]


def test_tiny_nudges_do_not_add_up_unfollowed():
    track = result = fitted()
    for _ in range(40):
        result = refitted(shifted(result, 32, value=0.0005, channels=[0]))
    assert np.abs(correction(result) - correction(track)).max() < 0.3


def test_rounding_is_no_edit():
    track = fitted()
    for curve in track.curves:
        curve.keys["co"] = np.nextafter(curve.keys["co"], np.float32(np.inf))
    assert not any(refit(track, RefitOptions(), place).curves)


def test_a_slerp_stays_one_through_random_edits(rng):
    track, frames = slerped(posed()), list(POSES)
    for _ in range(12):
        i, by = rng.integers(1, 4), int(rng.integers(-2, 3))
        edit = {"frames": by, "value": rng.uniform(-0.1, 0.1)}
        track, frames[i] = refitted(shifted(track, frames[i], **edit)), frames[i] + by
        ideal = Slerp(frames, from_values(values(track, frames), "XYZ"))(FRAMES)
        assert degrees_apart(from_values(values(track, FRAMES), "XYZ"), ideal).max() <= 0.1
        assert len(track.key_times()) < 20


def test_a_changed_added_key_becomes_the_animators_on_every_channel():
    track = fitted()
    frame = k.times(track.curves[0].keys)[k.is_added(track.curves[0].keys)][0]
    edited = shifted(track, frame, value=0.3, channels=[0])
    result = written(edited, refit(edited, RefitOptions(relax=True), place))
    assert result.key_times().tolist() == sorted([*POSES, frame])
    assert values(result, [frame]) == pytest.approx(values(edited, [frame]))


def test_relax_leaves_the_plain_curve():
    result = refitted(shifted(fitted(), 32, frames=3), relax=True)
    assert len(result.key_times()) == len(POSES) and np.abs(correction(result)).max() < 1e-4


def test_broken_keys_are_refused():
    track = shifted(fitted(), 32, value=np.nan)
    assert refit(track, RefitOptions(), place).cause == "bad_key"


def test_added_keys_alone_are_kept():
    track = fitted()
    curves = [replace(c, keys=k.take(c.keys, k.is_added(c.keys))) for c in track.curves]
    alone = replace(track, curves=curves)
    assert refitted(alone).key_times().tolist() == alone.key_times().tolist()
