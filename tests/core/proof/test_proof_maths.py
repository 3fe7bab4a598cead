import numpy as np
import pytest
from oracle import degrees_apart, from_values, random_quaternions, rotation

from respin.core.curves.keys import LINEAR, Curve, Cycles
from respin.core.model.skeleton import AT_REST
from respin.core.model.track import Track
from respin.core.proof import recording, tightening, transforms
from respin.core.proof.clip_motion import ClipMotion
from respin.core.proof.movement import Baseline, Movement, within


def line(keys, **settings):
    points = np.array(list(keys.items()), np.float32)
    return Curve({"co": points, "interpolation": np.full(len(keys), LINEAR, np.uint8)}, **settings)


def about_z(keys, **settings):
    radians = {frame: np.radians(degrees) for frame, degrees in keys.items()}
    return Track("XYZ", [None, None, line(radians, **settings)], (0, 0, 0))


def placed(quaternions, scale=1.0, origin=0.0):
    axes = rotation(quaternions).as_matrix().swapaxes(-1, -2) * scale
    return np.concatenate([axes, np.zeros_like(axes[:, :1]) + origin], axis=1)


def test_a_turn_is_the_angle_between_rotations_at_any_scale(rng):
    a, b = random_quaternions(rng), random_quaternions(rng)
    scale = rng.uniform(0.01, 50, (len(a), 3, 1))
    found = transforms.turn_between(placed(a, scale), placed(b))
    assert np.degrees(found) == pytest.approx(degrees_apart(a, b), abs=1e-4)


def test_a_sheared_axis_counts_in_full_and_a_vanished_one_not_at_all():
    rest = placed(np.array([[1.0, 0, 0, 0]]))
    sheared, flat = rest.copy(), rest.copy()
    sheared[0, 1] = np.sin(0.3), np.cos(0.3), 0
    flat[0, 1] = 0
    assert transforms.turn_between(rest, sheared) == pytest.approx(0.3)
    assert transforms.turn_between(flat, sheared) == 0


def test_a_move_is_the_furthest_of_head_tail_and_swelling():
    rest = placed(np.array([[1.0, 0, 0, 0]]))[None]
    turned = placed(np.array([[0.0, 0, 0, 1]]), origin=np.array([0, 0.5, 0]))[None]
    scaled = placed(np.array([[1.0, 0, 0, 0]]), np.array([[1], [1], [3]]))[None]
    long, short = np.array([2.0]), np.array([0.25])
    assert transforms.move_between(rest, turned, long, long) == pytest.approx(3.5)
    assert transforms.move_between(rest, turned, short, long) == pytest.approx(0.5)
    assert transforms.move_between(rest, scaled, short, long) == pytest.approx(4)


def test_movement_names_every_frame_that_moved():
    before = about_z({0: 0, 10: 0, 20: 0, 30: 0, 40: 0, 50: 0, 60: 0})
    after = about_z({0: 0, 10: 5, 20: 0, 30: 0, 40: 0, 50: -20, 60: 0})
    moved = Baseline(before).movement(after)
    assert moved.spans().tolist() == [[0, 20], [40, 60]]
    assert np.array(moved.summary(1e-4, 6)) == pytest.approx(
        np.array([[0, 20, np.radians(5)], [40, 60, np.radians(20)]]), abs=1e-6
    )
    assert np.array(moved.summary(1e-4, 1)) == pytest.approx(np.array([[0, 60, np.radians(20)]]))


def test_a_summary_never_drops_a_frame(rng):
    for most in range(1, 8):
        angle = rng.random(200) * (rng.random(200) < 0.1)
        ranges = Movement(np.arange(200.0), angle).summary(0.01, most)
        assert len(ranges) <= most
        for frame in np.flatnonzero(angle > 0.01):
            assert any(a <= frame <= b and angle[frame] <= worst for a, b, worst in ranges)


def test_a_span_leaves_out_its_ends():
    inside = within(np.array([[5.0, 8], [-np.inf, 1]]), np.arange(10.0))
    assert np.flatnonzero(inside).tolist() == [0, 6, 7]


def test_a_closer_fit_is_asked_for_only_where_the_scene_fails():
    track, time = about_z({0: 0, 40: 90}), np.array([10.0, 11.0])
    first = tightening.closer(None, track.keyed, time, np.full(2, 0.001), np.array([2.0, 4.0]))
    assert first.at(np.array([5.0, 20.0])).tolist() == [np.inf, np.inf]
    assert first.at(time) == pytest.approx(tightening.AIM * np.array([0.0005, 0.00025]))
    again = tightening.closer(first, track.keyed, time[1:], np.array([0.001]), np.array([1e9]))
    assert again.at(time) == pytest.approx([first.errors[0], tightening.CLOSEST])


def test_a_loop_is_tightened_on_the_frame_that_it_repeats():
    track = about_z({0: 0, 5: 40, 10: 0}, cycles=Cycles())
    closer = tightening.closer(
        None, track.keyed, np.array([73.0]), np.array([0.001]), np.array([2.0])
    )
    assert closer.times.tolist() == [3]


def test_a_recording_gives_back_any_rows_also_from_disk(rng, monkeypatch):
    monkeypatch.setattr(recording, "IN_MEMORY", 100)
    tables = {name: rng.random((30, width), np.float32) for name, width in (("a", 4), ("b", 7))}
    kept = recording.Recording()
    for name, table in tables.items():
        kept.append(name, table[:12]), kept.append(name, table[12:])
    index = np.array([0, 1, 11, 12, 13, 29])
    assert all((kept.rows(name, index) == table[index]).all() for name, table in tables.items())
    kept.close()


def test_a_clip_is_laid_over_the_stored_pose():
    stored = {0: AT_REST._replace(location=np.array([1.0, 2, 3])), 1: AT_REST, 2: AT_REST}
    clip = ClipMotion({1: about_z({0: 0, 10: 90})}, {(0, "location", 1): line({0: 0, 10: 5})})
    posing = clip.laid_over(stored, np.array([0.0, 4.0]))
    assert posing[0].location == pytest.approx(np.array([[1, 0, 3], [1, 2, 3]]))
    expected = from_values(np.radians([[0, 0, 0], [0, 0, 36]]), "XYZ")
    assert degrees_apart(posing[1].rotation, expected).max() < 1e-4
    assert posing[2] is stored[2]
