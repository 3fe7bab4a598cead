import bpy
import pytest
from editing import SWING, converted, curve_states, drag, refit, repose, select, transform
from stage import animate, armature, convert, curves, give, load, prop, save, shelve

from respin.addon.ui import follow_edits, settings
from respin.addon.ui.state import results


@pytest.fixture(autouse=True)
def switched_on():
    assert settings.of(bpy.context).follow_edits
    yield
    settings.of(bpy.context).follow_edits = True


def settle():
    """What a window's event loop does. Returns whether Follow Edits is still waiting."""
    bpy.context.view_layer.update()
    waits = follow_edits.tick() is not None
    bpy.context.view_layer.update()
    return waits or follow_edits.tick() is not None


def is_followed():
    return not refit().changed


@pytest.mark.parametrize("on_bone", [False, True])
def test_each_edit_is_followed(on_bone):
    holder = converted(on_bone=on_bone)
    for edit in (lambda: repose(holder, 32, 0.3), lambda: drag(holder, 15, 19)):
        edit()
        edited = curve_states()
        assert not settle()
        assert curve_states() != edited and is_followed()


def test_a_bone_that_was_renamed_meanwhile_is_followed():
    holder = converted(on_bone=True)
    settle()
    holder.name = "other"
    repose(holder, 32, 0.3)
    settle()
    assert is_followed()


def test_the_switch_turns_it_off():
    holder = converted()
    settings.of(bpy.context).follow_edits = False
    repose(holder, 32, 0.3)
    assert not settle() and not is_followed()


@pytest.mark.parametrize("is_open", [True, False])
def test_an_edit_from_before_loading_is_left_while_another_bone_is_followed(tmp_path, is_open):
    rig = armature(bones=("old", "new"), mode="QUATERNION")
    for bone in rig.pose.bones:
        animate(bone, SWING)
    convert("ZXY")
    repose(rig.pose.bones["old"], 32, 0.3)
    if not is_open:
        shelve(rig, "Walk")
    load(save(tmp_path / "shot.blend"))
    rig = bpy.data.objects["Rig"]
    if not is_open:
        bpy.context.view_layer.update()
        give(rig, bpy.data.actions["Walk"])
        settle()
    repose(rig.pose.bones["new"], 32, 0.3)
    settle()
    assert [track.bone for track in refit().changed] == ["old"]


def test_it_waits_for_a_job(monkeypatch):
    holder = converted()
    repose(holder, 32, 0.3)
    edited = curve_states()
    with monkeypatch.context() as patch:
        patch.setattr(results, "busy", True)
        assert settle() and curve_states() == edited
    assert not settle() and is_followed()


def test_vector_curves_are_never_touched():
    converted()
    other = animate(prop("Other"))
    settle()
    drag(other, 11, 14)
    edited = curve_states()
    assert not settle() and curve_states() == edited


def test_a_move_that_is_not_keyed_yet_stays():
    holder = converted()
    holder.keyframe_insert("location", frame=1)
    bpy.context.scene.frame_set(32)
    holder.location.x, holder.rotation_euler.x = 3, 1
    holder.keyframe_insert("rotation_euler", index=0)
    holder.rotation_euler.y = 0.25
    settle()
    assert (holder.location.x, *holder.rotation_euler[:2]) == (3, 1, 0.25)
    assert is_followed()


def test_a_locked_curve_is_reported_once_and_not_tried_for_ever():
    holder = converted()
    repose(holder, 32, 0.3)
    curves(holder)[0].lock = True
    settle()
    assert results.last.left_alone[0].cause == "locked"
    results.last = None
    holder.animation_data.action.update_tag()
    assert not settle() and results.last is None


def test_one_undo_takes_back_the_edit_with_its_refit_and_redo_brings_both():
    holder = converted()
    select(holder, lambda key: key.co.x == 32)
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo_push()
    before = curve_states()
    transform(holder, "TIME_TRANSLATE", 4)
    bpy.ops.ed.undo_push()
    settle()
    after = curve_states()
    assert is_followed()
    for step, expected in ((bpy.ops.ed.undo, before), (bpy.ops.ed.redo, after)) * 2:
        step()
        settle()
        assert curve_states() == expected


def test_a_conversion_is_no_edit():
    holder = converted()
    settle()
    convert("YXZ", holder)
    fitted = curve_states()
    assert not settle() and curve_states() == fitted
