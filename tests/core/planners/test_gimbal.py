from math import radians

import numpy as np
import pytest
from keyed_tracks import keyed
from oracle import from_values

from respin.core.curves.keys import CONSTANT
from respin.core.model.track import TrackSet
from respin.core.planners import gimbal
from respin.core.planners.survey import surveyed
from respin.core.rotation import euler
from respin.core.steps import finish

MARGIN = radians(10)


def locks(track):
    ((_, taken),) = surveyed([track], {})
    return gimbal.locks(taken, MARGIN).get(0, [])


def clearance(*worst):
    return gimbal.Clearance(np.radians(worst), np.radians(worst), 1)


@pytest.mark.parametrize("order", euler.ORDERS)
def test_a_lock_runs_from_margin_to_margin_of_the_middle_axis(order):
    for axis, name in enumerate("XYZ"):
        found = locks(keyed(order, {0: (0, 0, 0), 180: 180 * np.eye(3)[axis]}))
        spans = [(round(lock.start, 2), round(lock.end, 2)) for lock in found]
        assert spans == ([(80, 100)] if name == order[1] else [])


def test_a_lock_that_is_passed_between_two_frames():
    (lock,) = locks(keyed("XYZ", {1: (0, 60, 0), 2: (0, 115, 0)}))
    assert 1 < lock.start < lock.end < 2
    assert not locks(keyed("XYZ", {1: (0, 60, 0), 2: (0, 115, 0)}, interpolation=CONSTANT))


def test_harm_is_how_much_faster_the_channels_move_than_the_bone():
    track = keyed("XYZ", {0: (0, 85, 0), 20: (90, 85, 90)})
    first, second = from_values(TrackSet([track]).values(0, np.array([0, 0.01])), "XYZ")
    expected = np.hypot(90, 90) / 2000 / np.degrees((first.inv() * second).magnitude())
    (lock,) = locks(track)
    assert lock.harm == pytest.approx(expected, rel=0.01) and lock.severity == "error"
    assert f"{expected:.0f} times as fast" in lock.message


def test_a_lock_without_a_swing_is_not_said_to_have_one():
    (passing,) = locks(keyed("XYZ", {0: (0, 0, 0), 20: (0, 180, 0)}))
    assert passing.harm == pytest.approx(1) and "as fast" not in passing.message
    (holding,) = locks(keyed("XYZ", {0: (0, 90, 0), 20: (0, 90, 0)}))
    assert holding.severity == "note" and not holding.harm


@pytest.mark.filterwarnings("ignore:Gimbal lock")
def test_clearances_are_scipys_middle_angles(rng):
    tracks = [keyed("ZXY", {f: rng.uniform(-70, 70, 3) for f in (0, 30, 60)}) for _ in range(5)]
    for track, found in zip(tracks, finish(gimbal.measure(tracks)), strict=True):
        poses = from_values(TrackSet([track]).values(0, np.linspace(0, 60, 1201)), "ZXY")
        middles = [poses.as_euler(order.lower(), degrees=True)[:, 1] for order in euler.ORDERS]
        assert np.degrees(found.worst) == pytest.approx(90 - np.abs(middles).max(axis=1), abs=0.3)


def test_a_track_that_cannot_be_played_has_no_clearance():
    tracks = [keyed("XYZ", {0: (0, y, 0), 9: (0, 0, 0)}) for y in (np.nan, 20)]
    assert [found is None for found in finish(gimbal.measure(tracks))] == [True, False]


def test_the_present_order_stays_if_it_is_about_as_good():
    scores = clearance(30, 33, 5, 20, 5, 5)
    assert scores.best([], MARGIN) == ("XZY", True)
    assert scores.best(["YZX", "XYZ"], MARGIN) == ("XYZ", True)
    assert (scores + clearance(2, 8, 90, 3, 90, 90)).best([], MARGIN) == ("XZY", False)


def test_the_quick_test_before_sampling_misses_no_lock(rng):
    tracks = [keyed("YZX", {f: rng.uniform(-110, 110, 3) for f in (0, 9, 20)}) for _ in range(60)]
    expected = [[lock for lock in locks(track) if lock.harm] for track in tracks]
    assert 10 < sum(map(bool, expected)) < 50
    found = finish(gimbal.moving_locks(tracks, MARGIN))
    assert [[lock.message for lock in own] for own in found] == [
        [lock.message for lock in own] for own in expected
    ]
