"""The proof leaves flat curves out of its playback, and must still see what Blender plays."""

from contextlib import closing

import bpy
import numpy as np
import pytest
from stage import add_modifier, animate, curves, drive, give, key_values, prop, strip
from world import constrain, shown

from respin.addon import api
from respin.addon.pipeline.draft import Draft
from respin.addon.proof.flat_curves import FlatCurves
from respin.addon.proof.played import Played
from respin.addon.proof.scratch_scene import ScratchScene
from respin.addon.scene.bindings import ActionIndex
from respin.addon.scene.clips import clips_of
from respin.core.steps import finish

FRAMES = range(1, 61)
PLACE = (1, 2, 3)


@pytest.fixture
def held():
    """It turns, and its location is keyed but still."""
    bpy.context.scene.frame_end = FRAMES[-1]
    obj = animate(prop("Held"))
    key_values(obj, {1: PLACE, 60: PLACE}, name="location")
    return obj


def observer():
    return closing(Played(ActionIndex(), list(bpy.data.objects), (), {}))


def places_seen(played):
    """{name: its origin on each frame}"""
    rows = played.rows(played.plays[0], np.arange(len(FRAMES))).reshape(len(FRAMES), -1, 4, 3)
    return {obj.name: rows[:, i, 3] for i, obj in enumerate(played.watchlist.objects)}


def location_x(obj):
    return curves(obj, name="location")[0]


def bulging_handle(obj):
    key = location_x(obj).keyframe_points[0]
    key.handle_left_type = key.handle_right_type = "FREE"
    key.handle_right.y += 2


def elastic(obj):
    key = location_x(obj).keyframe_points[0]
    key.interpolation, key.amplitude, key.period = "ELASTIC", 2, 5


def noise(obj):
    add_modifier([location_x(obj)], "NOISE")


def a_strip_beneath(obj):
    strip(obj, "Base")
    key_values(obj, {1: PLACE}, name="location")
    obj.animation_data.action_blend_type = "ADD"


def another_objects_strip(obj):
    other = prop("Other")
    give(other, obj.animation_data.action)
    action, other.animation_data.action = other.animation_data.action, None
    other.animation_data.nla_tracks.new().strips.new("Shared", 1, action)


def an_action_constraint(obj):
    action = obj.animation_data.action
    constrain(obj, "ACTION", action=action, frame_end=60, use_eval_time=True, eval_time=0.5)


def a_driver_that_reads_its_own_channel(obj):
    drive(obj, "location", 0, obj, data_path="location[0]")
    driver = obj.animation_data.drivers[0].driver
    driver.type, driver.expression = "SCRIPTED", "var + frame"


def a_handler_that_edits(obj):
    def edit(*_):
        obj.location = (7, 7, 7)

    bpy.app.handlers.frame_change_pre.append(edit)


SET_UPS = [
    lambda obj: None,
    bulging_handle,
    elastic,
    noise,
    a_strip_beneath,
    another_objects_strip,
    an_action_constraint,
    a_driver_that_reads_its_own_channel,
    a_handler_that_edits,
]


@pytest.mark.parametrize("set_up", SET_UPS)
def test_the_proof_sees_what_plain_playback_shows(held, set_up):
    set_up(held)
    try:
        expected = shown(FRAMES)
        held.location = (9, 9, 9)
        with observer() as played:
            seen = places_seen(played)
    finally:
        bpy.app.handlers.frame_change_pre.clear()
    for (name, _), matrices in expected.items():
        np.testing.assert_allclose(seen[name], matrices[:, :3, 3], atol=1e-5)


def test_a_keyed_mode_does_not_overwrite_a_flat_rotation(held):
    key_values(held, {1: (0.5, 0.5, 0.5, 0.5)}, name="rotation_quaternion")
    key_values(held, {1: "XYZ", 30: "QUATERNION"}, name="rotation_mode")
    child = prop("Child")
    child.parent, child.location = held, (0, 1, 0)
    expected = shown(FRAMES)["Child", None][:, :3, 3]
    with observer() as played:
        seen = places_seen(played)["Child"]
    # Blender's own first frame depends on the mode that it comes from.
    np.testing.assert_allclose(seen[1:], expected[1:], atol=1e-5)


def test_only_flat_curves_are_muted_and_only_in_the_evaluated_action(held):
    def muted(action):
        return [curve.data_path for curve in clips_of(action)[0].curves if curve.mute]

    action = held.animation_data.action
    with closing(ScratchScene([held], [])) as scene:
        scene.go_to(1)
        with FlatCurves(ActionIndex()).skipped([held], scene.graph, len(FRAMES)):
            scene.go_to(2)
            assert muted(action.evaluated_get(scene.graph)) == ["location"] * 3
            assert muted(action) == []
        assert muted(action.evaluated_get(scene.graph)) == []


def test_a_flat_curve_that_is_edited_is_played_again(held):
    key_values(held, {1: (0, 0, 0), 11: (0, 0, 0), 24: (0, 0, 0), 38: (0, 0, 0)})
    child = prop("Child")
    child.parent, child.location = held, (0, 1, 0)
    with observer() as played:
        finish(played.record())
        curves(held)[2].keyframe_points[2].co.y = 1
        held.animation_data.action.update_tag()
        expected = shown(FRAMES)["Child", None][:, :3, 3]
        assert np.ptp(expected[:, 0]) > 0.5
        np.testing.assert_allclose(places_seen(played)["Child"], expected, atol=1e-5)


def test_a_location_that_a_job_has_spoilt_is_seen(held, monkeypatch):
    """The reduction is made to put a bump into a flat location."""
    key_values(held, dict.fromkeys(FRAMES, PLACE), name="location")
    constrain(prop("Follower"), "COPY_LOCATION", held)
    write_vectors = Draft._write_vectors

    def with_a_bump(draft, clip, edit):
        write_vectors(draft, clip, edit)
        location_x(held).keyframe_points.insert(30, 5)

    monkeypatch.setattr(Draft, "_write_vectors", with_a_bump)
    report = api.clean(api.CleanOptions(reduce=True, location_scale=True))
    assert report.left_alone
    assert location_x(held).evaluate(30) == PLACE[0]
