from itertools import pairwise

import numpy as np
import pytest
from keyed_tracks import keyed, turning, typed
from oracle import assert_same, degrees_apart, from_values
from scipy.spatial.transform import Rotation

from respin.core.model.track import TrackSet
from respin.core.planners import blends
from respin.core.planners.blends.stack import Stack, Strip
from respin.core.rotation import modes

FRAMES = np.arange(100.0)


def chain(*clips, **options):
    """The first clip plays from the start. Each other fades in over ten frames from 20 i - 10."""
    layers = []
    for i, clip in enumerate(clips):
        influence = np.clip((FRAMES - 20 * i + 10) / 10, 0, 1)
        at = np.flatnonzero(influence)
        layers.append(Strip(clip, at, FRAMES[at], influence[at], **options))
    return Stack(FRAMES, layers)


def held(mode, *angles):
    return {i: turning(mode, {0: z, 99: z}) for i, z in enumerate(angles)}


def played(stack, clips):
    """A stack of Replace strips, mixed here without the code under test."""
    mixed = np.zeros((len(FRAMES), len(clips[0].curves)))
    for strip in stack.layers:
        own = TrackSet([clips[strip.clip]]).values(0, strip.time)
        mixed[strip.at] += strip.influence[:, None] * (own - mixed[strip.at])
    return from_values(mixed, clips[0].mode)


def travel(stack, clips):
    poses = played(stack, clips)
    return degrees_apart(poses[1:], poses[:-1]).sum()


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION", "AXIS_ANGLE"])
def test_a_long_fade_is_found_and_shortened(mode):
    stack, clips = chain(0, 1), held(mode, 170, -170)
    (flip,) = blends.find(stack, clips)
    assert flip.certain and flip.frames == (10, 20)
    aligned = blends.align([stack], clips, {}, read_only=())
    assert travel(stack, aligned.clips) == pytest.approx(20, abs=0.01)
    assert aligned.changed[stack] == [(10, 20, pytest.approx(np.pi, abs=1e-3))]


@pytest.mark.parametrize(("z", "certain"), [(95, []), (110, [False]), (125, [True])])
def test_the_short_way_must_be_clearly_shorter(z, certain):
    assert [flip.certain for flip in blends.find(chain(0, 1), held("XYZ", z, -z))] == certain


def test_a_clip_that_is_scaled_by_its_influence_may_be_meant():
    stack = Stack(FRAMES, [Strip(0, np.arange(100), FRAMES, np.full(100, 0.5))])
    assert [flip.certain for flip in blends.find(stack, held("XYZ", 300))] == [False]


@pytest.mark.parametrize("mode", modes.MODES)
def test_clips_in_random_spellings_are_brought_into_one(mode, rng):
    size, angles = len(modes.rest(mode)), modes.angle_channels(mode)
    poses = np.cumsum(rng.normal(0, 0.1, (5, size)), axis=0) + 0.7
    spelt = np.where(np.arange(5)[:, None] % 2, modes.twin(mode).apply(poses), poses)
    spelt += angles * modes.TURN * rng.integers(-1, 2, (5, size))
    sound, clips = (
        {i: keyed(mode, {0: v, 99: v}) for i, v in enumerate(np.where(angles, np.degrees(p), p))}
        for p in (poses, spelt)
    )
    stack = chain(*range(5))
    aligned = blends.align([stack], clips, {}, read_only=(), shortest=True)
    assert not aligned.left and len(aligned.shortened) == 4
    assert_same(played(stack, aligned.clips), played(stack, sound), degrees=0.001)


def test_a_read_only_clip_keeps_its_keys():
    stack, clips = chain(0, 1), held("XYZ", 170, -170)
    aligned = blends.align([stack], clips, {}, read_only={1})
    assert aligned.clips[1] is clips[1] and typed(aligned.clips[0])[0, 2] == pytest.approx(-190)
    (left,) = blends.align([stack], clips, {}, read_only={0, 1}).left
    assert left.obstacle.cause == "nla"


def test_a_ring_of_clips_that_makes_a_whole_turn_cannot_be_aligned():
    stack, clips = chain(0, 1, 2, 3, 0), held("XYZ", 0, 100, 200, 300)
    aligned = blends.align([stack], clips, {}, read_only=())
    assert [flip.frames for flip in aligned.left] == [(70, 80)]
    assert all(aligned.clips[i] is clips[i] for i in clips)


def test_a_mended_clip_keeps_its_blends_in_every_stack():
    clips = held("XYZ", 0, -169, -150) | {0: turning("XYZ", {0: 179, 1: -179, 99: -179})}
    mended = {0: turning("XYZ", {0: 179, 1: 181, 99: 181})}
    stacks = [chain(0, 1), chain(1, 2)]
    aligned = blends.align(stacks, clips, mended, read_only=())
    assert not aligned.unmended and not any(aligned.changed.values())
    for stack in stacks:
        assert_same(played(stack, aligned.clips), played(stack, clips), degrees=0.001)


def test_a_combined_quaternion_fades_along_its_own_turn():
    stack, clips = chain(0, 1, blend_type="COMBINE"), held("QUATERNION", 90, 380)
    aligned = blends.align([stack], clips, {}, read_only=())
    poses = blends.finding.Played(stack, aligned.clips).poses[10:21]
    expected = Rotation.from_euler("z", np.linspace(90, 110, 11)[:, None], degrees=True)
    assert_same(poses, expected, degrees=0.001)
    assert all(degrees_apart(a, b) < 2.001 for a, b in pairwise(poses))


def test_a_repair_that_would_turn_a_blend_long_is_not_taken():
    """The whole fade lies within the flip, so the mended clip moves on every frame of it anyway."""
    clips = held("XYZ", 0, -100) | {0: turning("XYZ", {0: 170, 21: -170})}
    mended = {0: turning("XYZ", {0: 170, 21: 190})}
    stack = chain(0, 1)
    aligned = blends.align([stack], clips, mended, read_only={0, 1})
    assert aligned.unmended == [0] and aligned.clips[0] is clips[0]
