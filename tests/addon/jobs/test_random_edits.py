"""Seeded sequences of edits with Blender's own tools, each followed by a refit.

A twin that Respin has never touched gets the same edits. It says where the animator's keys belong.
"""

import bpy
import numpy as np
import pytest
from editing import (
    added,
    added_count,
    curve_states,
    delete,
    dope_sheet,
    each,
    own,
    own_points,
    refit,
    reverse,
    select,
    transform,
    values,
)
from stage import animate, convert, curves, key_values, prop

from respin.addon import api

STARTS = {
    "to_euler": ("QUATERNION", lambda holder: convert("ZXY", holder)),
    "to_quaternion": ("XYZ", lambda holder: convert("QUATERNION", holder)),
    "slerp": ("XYZ", lambda holder: api.slerp(targets=[holder])),
    "squad": ("QUATERNION", lambda holder: api.slerp(api.SlerpOptions(method="SQUAD"), [holder])),
}


class Pair:
    def __init__(self, start, seed):
        self.rng = rng = np.random.default_rng(seed)
        mode, fit = STARTS[start]
        frames = np.cumsum(rng.integers(8, 20, 6))
        self.fitted = animate(prop(mode=mode), {int(f): rng.uniform(-55, 55, 3) for f in frames})
        fit(self.fitted)
        poses = dict(zip(frames.tolist(), values(self.fitted, frames), strict=True))
        self.twin = key_values(prop("Twin", self.fitted.rotation_mode), poses)
        self.both = self.fitted, self.twin
        self.size = len(curves(self.twin))

    @property
    def frames(self):
        return sorted({round(x) for curve in own_points(self.twin) for x, _ in curve})

    def pick(self, items):
        return items[self.rng.integers(len(items))]

    def free_frame(self):
        return self.pick(
            [f for f in range(self.frames[0], self.frames[-1] + 9) if f not in self.frames]
        )

    def set_pose(self, frame, channels):
        pose = values(self.fitted, [frame])[0] + self.rng.uniform(0.03, 0.15) * self.pick([-1, 1])
        for holder in self.both:
            for channel in channels:
                for curve in each(holder, channel):
                    curve.keyframe_points.insert(frame, pose[channel])

    def repose(self):
        self.set_pose(self.pick(self.frames), range(self.size))

    def repose_one_channel(self):
        channel = int(self.rng.integers(self.size))
        self.set_pose(self.pick(own_points(self.twin)[channel])[0], [channel])
        return channel

    def insert(self):
        self.set_pose(self.free_frame(), range(self.size))

    def key_over_added(self):
        if keys := [k for k in added(curves(self.fitted)[0]) if k.co.x % 1 == 0]:
            self.set_pose(self.pick(keys).co.x, range(self.size))

    def delete(self):
        frame = self.pick(self.frames)
        for holder in self.both if len(self.frames) > 4 else ():
            delete(holder, frame)

    def _transform(self, chosen, mode, amount):
        for holder in self.both:
            select(holder, chosen)
            transform(holder, mode, amount, self.frames[0])

    def move(self):
        frame = self.pick(self.frames)
        near = [f for f in range(frame - 7, frame + 8) if f not in self.frames]
        if near:
            self._transform(
                lambda key: key.co.x == frame, "TIME_TRANSLATE", self.pick(near) - frame
            )

    def move_the_rest(self):
        index = self.rng.integers(1, len(self.frames))
        before, frame = self.frames[index - 1 : index + 1]
        by = self.pick([n for n in range(max(before + 1 - frame, -6), 7) if n])
        with_added = self.rng.random() < 0.5
        self._transform(
            lambda key: key.co.x >= frame and (with_added or key.type != "GENERATED"),
            "TIME_TRANSLATE",
            by,
        )

    def scale(self):
        factor = 1.4 if np.ptp(self.frames) < 60 or min(np.diff(self.frames)) < 2 else 0.6
        if np.ptp(self.frames) < 200:
            self._transform(lambda key: True, "TIME_SCALE", factor)

    def _reverse(self, first, last, factor):
        tool = self.pick(["DOPE_SHEET", "GRAPH", "MIRROR"] if factor == -1 else ["DOPE_SHEET"])
        with_added = self.rng.random() < 0.5
        for holder in self.both:
            select(
                holder,
                lambda key: first <= key.co.x <= last and (with_added or key.type != "GENERATED"),
            )
            reverse(holder, tool, (first + last) // 2, factor)

    def reverse_all(self):
        may_shrink = np.ptp(self.frames) > 60 and min(np.diff(self.frames)) > 1
        self._reverse(
            self.frames[0], self.frames[-1], self.pick([-1, -0.6 if may_shrink else -1.4])
        )

    def reverse_a_stretch(self):
        first, last = np.sort(self.rng.choice(self.frames, 2, replace=False)).tolist()
        if (first + last) % 2 == 0 or first - 1 not in self.frames:
            self._reverse(first, last, -1)

    def paste(self):
        frame, to = self.pick(self.frames), self.free_frame()
        for holder in self.both:
            select(holder, lambda key: key.co.x == frame)
            with dope_sheet(holder, to):
                bpy.ops.action.copy()
                bpy.ops.action.paste()


EDITS = [
    Pair.repose,
    Pair.repose_one_channel,
    Pair.insert,
    Pair.key_over_added,
    Pair.delete,
    Pair.delete,
    Pair.move,
    Pair.move,
    Pair.move_the_rest,
    Pair.scale,
    Pair.paste,
    Pair.reverse_all,
    Pair.reverse_a_stretch,
]


def assert_same_keys(pair, story):
    for fitted, plain in zip(*map(own_points, pair.both), strict=True):
        assert np.ravel(fitted) == pytest.approx(np.ravel(plain), abs=2e-6), story


def run(start, seed, count):
    pair, story = Pair(start, seed), []
    at_first = added_count(pair.fitted)
    for _ in range(count):
        edit = pair.pick(EDITS)
        story.append(edit.__name__)
        before = curve_states()
        channel = edit(pair)
        edited = curve_states()
        told = {finding.kind for finding in refit().findings}
        assert_same_keys(pair, story)
        assert not (story[-1].startswith("reverse") and told & {"key_adopted", "key_hit"}), story
        for name, state in curve_states().items():
            is_other_channel = start == "to_euler" and channel not in (None, name[2])
            if name[0].startswith("Twin") or is_other_channel or edited == before:
                assert state == edited[name], story
        for curve in curves(pair.fitted):
            first, last = own(curve)[0].co.x, own(curve)[-1].co.x
            assert all(first < key.co.x < last for key in added(curve)), story
        assert added_count(pair.fitted) <= 2 * at_first + pair.size * len(pair.frames), story
    return pair


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("seed", [1, 2])
def test_the_animators_keys_stay_theirs_through_any_edits(start, seed):
    run(start, seed, 15)


@pytest.mark.parametrize("start", STARTS)
def test_a_track_that_has_been_through_any_edits_can_be_reversed(start):
    pair = run(start, 4, 6)
    frames = np.arange(pair.frames[0], pair.frames[-1] + 1)
    motion = values(pair.fitted, frames)
    select(pair.fitted, lambda key: True)
    reverse(pair.fitted, "DOPE_SHEET", 50)
    refit()
    assert np.degrees(np.abs(values(pair.fitted, 100 - frames) - motion).max()) < 0.3


def test_fifty_edits_back_and_forth_neither_pile_up_keys_nor_wear_the_motion():
    pair = Pair("to_euler", 3)
    frames = np.arange(pair.frames[0], pair.frames[-1])
    motion, count = values(pair.fitted, frames), added_count(pair.fitted)
    for _ in range(25):
        frame, by = pair.pick(pair.frames), pair.pick([-3, -2, 2, 3])
        for start, step in ((frame, by), (frame + by, -by)):
            select(pair.fitted, lambda key, start=start: key.co.x == start)
            transform(pair.fitted, "TIME_TRANSLATE", step)
            refit()
            assert added_count(pair.fitted) <= 2 * count
    assert np.degrees(np.abs(values(pair.fitted, frames) - motion).max()) < 2
