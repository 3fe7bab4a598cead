import numpy as np
import pytest
from keyed_tracks import keyed, turning, typed
from oracle import assert_same, degrees_apart, from_values

from respin.core.curves.keys import CONSTANT, Effect
from respin.core.model.track import TrackSet
from respin.core.planners import flips
from respin.core.rotation import modes
from respin.core.steps import finish


def fixed(track, shortest=False, frames=None):
    """Repairs, and has scipy confirm that every key that is left has its old pose."""
    gaps = flips.gaps_of(track)
    after = flips.repair(gaps, flips.mendable(gaps, shortest, frames))
    times = after.key_times()
    old, new = (from_values(TrackSet([t]).values(0, times), t.mode) for t in (track, after))
    assert_same(old, new, degrees=0.001)
    return after


def verdicts(track):
    found = flips.find(track)
    assert finish(flips.flipped([track]))[0] or not found, "the quick search would miss it"
    return [(flip.start, flip.end, flip.certain) for flip in found]


def travel(track):
    times = np.linspace(*track.key_range, 2000)
    poses = from_values(TrackSet([track]).values(0, times), track.mode)
    return degrees_apart(poses[1:], poses[:-1]).sum()


@pytest.mark.parametrize("mode", modes.MODES)
def test_a_capture_with_random_spellings_gets_its_path_back(mode, rng):
    frames = np.arange(60)
    size = len(modes.rest(mode))
    values = 0.8 * np.sin(frames[:, None] / 9 + rng.uniform(0, 6, size)) + 0.9 * np.eye(size)[-1]
    angles = modes.angle_channels(mode)
    spelt = np.where(rng.random((60, 1)) < 0.3, modes.twin(mode).apply(values), values)
    spelt += angles * modes.TURN * rng.integers(-1, 2, (60, 1)) * (frames[:, None] % 7 == 3)
    smooth, broken = (
        keyed(mode, dict(enumerate(np.where(angles, np.degrees(v), v)))) for v in (values, spelt)
    )
    assert not verdicts(smooth) and verdicts(broken)
    assert travel(fixed(broken, shortest=True)) == pytest.approx(travel(smooth), abs=0.1)


@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "AXIS_ANGLE"])
@pytest.mark.parametrize(
    "angles", [(0, -90, -180, -270, 0), (0, 120, 240, 0), (20, 80, 140, 200, 260, 320, 20)]
)
def test_a_turn_that_unwinds_on_its_last_key(mode, angles):
    track = turning(mode, {12 * i: z for i, z in enumerate(angles)})
    end = track.key_range[1]
    assert verdicts(track) == [(end - 12, end, True)]
    assert travel(fixed(track)) == pytest.approx(360, abs=0.01)


def test_a_spring_that_is_wound_up_and_let_go_is_only_mentioned():
    track = turning("XYZ", {0: 0, 40: 90, 80: 180, 120: 270, 126: 0})
    assert verdicts(track) == [(120, 126, False)]
    assert typed(fixed(track))[-1, 2] == 0


@pytest.mark.parametrize("angles", [(0, 720), (0, 360), (-120, 120), (0, 270, 0), (0, 200, 400)])
def test_deliberate_turns_are_not_mentioned(angles):
    assert not verdicts(turning("XYZ", {24 * i: z for i, z in enumerate(angles)}))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ((60, 0, 0, -1), (60, 0, 0, 1)),
        ((45, 1, 0, 0), (80, -1, 0.1, 0)),
        ((170, 0, 1, 1), (170, 0, -1, -1)),
        ((30, 0.2, 0, 0), (-100, -0.2, 0, 0)),
    ],
)
def test_an_axis_that_reverses_between_wide_keys(first, second):
    track = keyed("AXIS_ANGLE", {0: first, 30: second})
    assert verdicts(track) == [(0, 30, True)]
    poses = fixed(track).poses(np.arange(31.0))
    direct = degrees_apart(poses[0], poses[-1])
    assert degrees_apart(poses[1:], poses[:-1]) == pytest.approx(direct / 30, rel=0.05)


def test_an_axis_that_only_swings_is_left():
    assert not verdicts(keyed("AXIS_ANGLE", {0: (60, 1, 0, 0), 20: (60, 0, 1, 0)}))


def test_a_quaternions_long_way_is_certain_only_between_near_poses():
    assert verdicts(turning("QUATERNION", {0: 0, 30: 340})) == [(0, 30, True)]
    assert verdicts(turning("QUATERNION", {0: 0, 30: 270})) == [(0, 30, False)]


def test_only_the_flips_within_the_frames_are_repaired():
    track = turning("XYZ", {1: 179, 2: -179, 10: -179, 11: 179})
    assert typed(fixed(track, frames=(10, 11)))[:, 2] == pytest.approx([179, -179, -179, -181])


def test_a_flip_between_stepped_keys_is_a_note():
    (flip,) = flips.find(turning("XYZ", {1: 179, 2: -179}, interpolation=CONSTANT))
    assert flip.severity == "note"


def test_a_modifier_that_would_not_follow_stands_in_the_way():
    track = turning("XYZ", {1: 179, 2: -179})
    plain = TrackSet([turning("XYZ", {1: 179, 2: -179})])
    track.curves[2].effects = (Effect("Limits modifier"),)
    track.curves[2].play = lambda time: plain.values(0, time)[:, 2]
    assert flips.find(track)[0].obstacle.cause == "modifier"
    assert not flips.mendable(flips.gaps_of(track), shortest=True).any()


def test_added_keys_that_trace_a_flip_go_with_it():
    track = turning("XYZ", {0: 170, 1: 57, 2: -57, 3: -170, 20: -160}, added=(1, 2))
    assert verdicts(track) == [(0, 3, True)]
    assert typed(fixed(track))[:, 2] == pytest.approx([170, 190, 200])


def test_a_spin_that_added_quaternions_hold_is_meant():
    angles = {6 * i: 85 * i for i in range(5)}
    assert not verdicts(turning("QUATERNION", angles, added=(6, 12, 18)))
