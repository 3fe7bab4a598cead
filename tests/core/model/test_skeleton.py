"""Composing a skeleton, against 4×4 matrices built with scipy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from respin.core.model.skeleton import LocalPose, Skeleton

PARENTS = [-1, 0, 1, 1, -1, 3]
FRAMES = 7


def transform(location, rotation, scale):
    result = np.eye(4)
    result[:3, :3] = Rotation.from_quat(np.roll(rotation, -1)).as_matrix() * scale
    result[:3, 3] = location
    return result


def unit(rng, *shape):
    values = rng.normal(size=(*shape, 4))
    return values / np.linalg.norm(values, axis=-1, keepdims=True)


def random_skeleton(rng):
    count = len(PARENTS)
    rest = np.array([transform(rng.normal(size=3), unit(rng), 1) for _ in PARENTS])
    world = transform(0, unit(rng), [2, 1, 0.5])[:3, :3]
    lengths, connected = rng.uniform(0.2, 1, count), np.arange(count) == 2
    deform = np.ones(count, bool)
    return Skeleton(list("abcdef"), np.array(PARENTS), rest, lengths, deform, connected, world)


def random_posing(rng):
    moving = rng.normal(size=(FRAMES, 3)), unit(rng, FRAMES), rng.uniform(0.5, 2, (FRAMES, 3))
    return {
        0: LocalPose(rotation=unit(rng)),
        1: LocalPose(*moving),
        2: LocalPose(rng.normal(size=3), unit(rng, FRAMES)),
        4: LocalPose(location=rng.normal(size=(FRAMES, 3))),
    }


def matrices(skeleton, posing, frame):
    world, result = np.eye(4), []
    world[:3, :3] = skeleton.to_world
    for bone, parent in enumerate(PARENTS):
        location, rotation, scale = posing.get(bone, LocalPose()).on(frame)
        own = transform(location * (not skeleton.connected[bone]), rotation, scale)
        result.append((world if parent < 0 else result[parent]) @ skeleton.rest[bone] @ own)
    return np.array(result)


def test_moves_match_matrices():
    rng = np.random.default_rng(1)
    skeleton, before, after = random_skeleton(rng), random_posing(rng), random_posing(rng)
    old, new = (
        np.array([matrices(skeleton, p, f) for f in range(FRAMES)]) for p in (before, after)
    )
    gap = (old - new)[..., :3, :]
    tail = gap[..., 3] + gap[..., 1] * skeleton.lengths[:, None]
    move = np.maximum(np.linalg.norm(gap[..., 3], axis=-1), np.linalg.norm(tail, axis=-1))
    old_size, new_size = (np.linalg.norm(m[..., :3, :3], axis=-2) for m in (old, new))
    move = np.maximum(move, abs(old_size - new_size).max(axis=-1) * skeleton.lengths / 2)
    np.testing.assert_allclose(skeleton.compare(before, after).move, move.T, atol=1e-7)


def test_a_bone_that_only_thickens_has_moved_its_skin():
    skeleton = replace(Skeleton.of_object(np.eye(3)), lengths=np.array([2.0]))
    thicker = {0: LocalPose(scale=np.array([1.5, 1.0, 1.0]))}
    assert skeleton.compare({}, thicker).move.tolist() == [[0.5]]


def test_a_turn_is_the_angle_between_the_two_orientations():
    rng = np.random.default_rng(3)
    skeleton = replace(random_skeleton(rng), to_world=2 * np.eye(3))
    before, after = ({b: LocalPose(rotation=unit(rng, 1)) for b in (1, 3)} for _ in range(2))
    old, new = (
        Rotation.from_matrix(matrices(skeleton, p, 0)[:, :3, :3] / 2) for p in (before, after)
    )
    turn = skeleton.compare(before, after).turn[:, 0]
    np.testing.assert_allclose(turn, (old.inv() * new).magnitude(), atol=1e-7)


def test_only_what_a_bone_carries_differs():
    rng = np.random.default_rng(2)
    skeleton, before = random_skeleton(rng), random_posing(rng)
    turn = skeleton.compare(before, before | {3: LocalPose(rotation=unit(rng))}).turn.max(axis=1)
    assert np.flatnonzero(turn).tolist() == [3, 5]


@pytest.mark.parametrize(("deform", "size"), [([1, 0], 2), ([1, 1], 8), ([0, 0], 8)])
def test_size_spans_the_deform_bones_or_else_all(deform, size):
    rest = np.array([np.eye(4), transform([0, 1, 0], [1, 0, 0, 0], 1)])
    flags = np.array(deform, bool), np.zeros(2, bool)
    skeleton = Skeleton(
        ["a", "b"], np.array([-1, 0]), rest, np.array([1, 3]), *flags, 2 * np.eye(3)
    )
    assert skeleton.size == pytest.approx(size)
