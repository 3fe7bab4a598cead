"""Playing the scene leaves no trace of itself."""

import bpy
import pytest
from mathutils import Quaternion
from stage import DUCK, animate, armature, convert, prop, shelve
from world import constrain

from respin.addon import api


def played_rig():
    rig = armature(bones=("arm", "hand"), mode="QUATERNION")
    arm, hand = rig.pose.bones
    hand.keyframe_insert("location", frame=1)
    hand.location.x = 2
    hand.keyframe_insert("location", frame=30)
    shelve(animate(hand, DUCK), "Other")
    animate(arm)
    constrain(hand, "COPY_ROTATION", arm, influence=0.5)
    bpy.context.scene.frame_set(17, subframe=0.25)
    return rig


JOBS = [lambda: convert("XYZ"), api.slerp]


@pytest.mark.parametrize("job", JOBS)
def test_frame_selection_and_data_blocks_stay(job):
    rig, scene, hidden = played_rig(), bpy.context.scene, prop("Hidden")
    constrain(hidden, "COPY_ROTATION", rig.pose.bones[0])
    hidden.hide_viewport = True
    rig.select_set(True)

    def state():
        return (
            (scene.frame_current, scene.frame_subframe, bpy.context.scene, hidden.hide_viewport),
            (bpy.context.selected_objects, bpy.context.object, rig.animation_data.action),
            [
                block.name
                for kind in ("scenes", "objects", "meshes", "lattices")
                for block in getattr(bpy.data, kind)
            ],
            rig.pose.bones["hand"].location[:],
        )

    before = state()
    assert job().changed
    assert state() == before


def test_a_pose_that_is_not_keyed_yet_stays():
    arm = played_rig().pose.bones[0]
    posed = arm.rotation_quaternion = Quaternion((0.3, 0.5, 0.1))
    convert("XYZ")
    bpy.context.view_layer.update()
    assert arm.matrix_basis.to_quaternion().rotation_difference(posed).angle < 1e-3


def test_no_undo_step_is_pushed():
    played_rig()
    bpy.ops.ed.undo_push(message="Start")
    prop("Marker")
    bpy.ops.ed.undo_push(message="Marked")
    convert("XYZ")
    bpy.ops.ed.undo()
    assert "Marker" not in bpy.data.objects and len(bpy.data.scenes) == 1


def test_the_users_frame_handlers_are_not_run_on_the_users_scene():
    played_rig()
    seen = []
    bpy.app.handlers.frame_change_post.append(lambda scene, *_: seen.append(scene.name))
    try:
        convert("XYZ")
    finally:
        bpy.app.handlers.frame_change_post.pop()
    assert bpy.context.scene.name not in seen
