"""The list of findings: that it never misleads, follows edits, and leads to each remedy."""

import bpy
import numpy as np
import pytest
from panel_tools import (
    CALM,
    LOCK,
    WRAP,
    drawn,
    let_timer_run,
    locked_bone,
    panel,
    posed_rig,
    press,
    problems,
)
from stage import (
    add_modifier,
    animate,
    curves,
    enter_tweak_mode,
    key_degrees,
    key_values,
    keys,
    load,
    play,
    prop,
    same_motion,
    save,
    shelve,
    snapshot,
    strip,
)

from respin.addon.pipeline import run
from respin.addon.scene import rotators
from respin.addon.ui import state
from respin.addon.ui.findings import changes, listing, refresh
from respin.addon.ui.panels import check, rows
from respin.addon.ui.state import results

JUMP = {1: (0, 0, 179), 2: (0, 0, -179)}


def activate(obj):
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    for other in bpy.context.view_layer.objects:
        other.select_set(other == obj)
    bpy.context.view_layer.objects.active = obj
    bpy.context.view_layer.update()


def chosen():
    return listing.finding_at(listing.chosen_place(bpy.context))


def icons():
    return [getattr(item, "icon", None) for item in drawn(check.draw).drawn]


def test_checking_fewer_bones_does_not_hide_the_others_problems(capfd):
    posed_rig("a", hips=LOCK)
    bpy.ops.respin.check(scope="OBJECT")
    bpy.ops.respin.check(scope="SELECTED")
    assert problems() == [("hips", "gimbal")]
    assert results.summary == "1 problem in 3 keyed bones of Rig (1 action)"
    assert results.summary in drawn(check.draw).words()
    assert results.summary in capfd.readouterr().out.splitlines()[-1]


def test_going_to_one_object_does_not_drop_the_others():
    for name in "AB":
        animate(prop(name), JUMP).select_set(True)
    bpy.ops.respin.check()
    bpy.ops.respin.show_finding(index=0)
    bpy.ops.respin.check()
    assert problems() == [("A", "euler_jump"), ("B", "euler_jump")]


def test_a_mesh_stands_for_its_armature_but_a_keyed_prop_does_not():
    rig = posed_rig(hips=LOCK)
    body, sword = (prop(name, data=bpy.data.meshes.new(name)) for name in ("Body", "Sword"))
    body.modifiers.new("Armature", "ARMATURE").object = rig
    animate(sword).parent = rig
    activate(body)
    bpy.ops.respin.check()
    assert problems() == [("hips", "gimbal")]
    activate(sword)
    bpy.ops.respin.convert(mode="ZYX")
    assert (sword.rotation_mode, rig.pose.bones["a"].rotation_mode) == ("ZYX", "XYZ")


def test_nothing_to_check_is_not_a_tick():
    activate(prop("Lamp"))
    bpy.ops.respin.check()
    assert results.summary.startswith("Nothing to check") and "CHECKMARK" not in icons()
    animate(bpy.data.objects["Lamp"], CALM)
    bpy.ops.respin.check()
    assert results.summary == "No problems in Lamp (1 action)" and "CHECKMARK" in icons()


def test_a_bone_whose_keys_do_not_play_counts_as_checked():
    posed_rig().pose.bones["a"].rotation_mode = "QUATERNION"
    bpy.ops.respin.check(scope="OBJECT")
    assert results.summary == "1 problem in 2 keyed bones of Rig (1 action)"


def test_results_stay_with_their_rig():
    locked, fine, other = posed_rig(name="Locked", hips=LOCK), posed_rig(name="Fine"), prop()
    for rig in (locked, fine):
        activate(rig)
        bpy.ops.respin.check()
    assert problems() == []
    activate(other)
    assert "Prop has not been checked" in drawn(check.draw).words()
    activate(locked)
    assert problems() == [("hips", "gimbal")]


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (lambda rig, a: animate(a, {50: (0, 0, 179), 51: (0, 0, -179)}), ["a", "hips"]),
        (lambda rig, a: setattr(a, "rotation_mode", "QUATERNION"), ["a", "hips"]),
        (lambda rig, a: setattr(rig.pose.bones["hips"], "rotation_mode", "YXZ"), []),
        (lambda rig, a: setattr(rig.data.bones["hips"], "name", "pelvis"), ["pelvis"]),
        (lambda rig, a: setattr(rig, "name", "Hero"), ["hips"]),
        (lambda rig, a: bpy.data.actions.remove(rig.animation_data.action), []),
    ],
)
def test_the_list_follows_edits(edit, expected, monkeypatch):
    rig = posed_rig(hips=LOCK)
    bpy.ops.respin.check(scope="OBJECT")
    edit(rig, rig.pose.bones["a"])
    let_timer_run(monkeypatch)
    assert sorted({bone for bone, _ in problems()}) == expected
    assert results.listed == [rig.name] and not results.stale


def test_only_edited_bones_are_checked_again(monkeypatch):
    rig = posed_rig(hips=LOCK)
    bpy.ops.respin.check(scope="OBJECT")
    seen, steps = [], run.steps
    monkeypatch.setattr(run, "steps", lambda *given: seen.extend(given[2]) or steps(*given))
    bpy.context.scene.frame_set(5)
    rig.location.x += 1
    keys(rig.pose.bones["a"])[0].select_control_point = False
    let_timer_run(monkeypatch)
    assert not seen
    keys(rig.pose.bones["a"])[0].co_ui = (1, 0.3)
    add_modifier(curves(rig.pose.bones["b"]), "NOISE", strength=0.01)
    let_timer_run(monkeypatch)
    assert [rotator.bone for rotator in seen] == ["a", "b"]


def test_a_locks_button_follows_an_edit_to_the_mirror_bone(monkeypatch):
    rig = posed_rig(**{"arm.L": LOCK, "arm.R": {0: (0, 0, 0)}})
    bpy.ops.respin.check(scope="OBJECT")
    order = chosen().remedy
    locking = [88 if axis == order[1] else 0 for axis in "XYZ"]
    animate(rig.pose.bones["arm.R"], {20: locking})
    let_timer_run(monkeypatch)
    assert chosen().bone == "arm.L" and chosen().remedy != order


def test_the_rig_may_be_deleted_between_two_steps_of_a_refresh(monkeypatch):
    monkeypatch.setattr(changes, "KEYS_PER_STEP", 1)
    for steps in range(8):
        rig = posed_rig(hips=LOCK)
        bpy.ops.respin.check(scope="OBJECT")
        for bone in rig.pose.bones:
            keys(bone)[0].co_ui = (0, 0.3)
        work = refresh.steps()
        for _ in range(steps):
            next(work, None)
        bpy.data.batch_remove([rig, *bpy.data.actions])
        list(work)
        refresh.now()
        assert results.check is None and not results.rows


def test_undo_brings_a_finding_back_and_loading_forgets_all(tmp_path, monkeypatch):
    animate(prop(), JUMP)
    bpy.ops.ed.undo_push()
    bpy.ops.respin.check(scope="FILE")
    bpy.ops.respin.remedy("EXEC_DEFAULT", True, index=0)
    assert problems() == [] and results.last
    bpy.ops.ed.undo()
    let_timer_run(monkeypatch)
    assert problems() == [("Prop", "euler_jump")] and not results.last
    load(save(tmp_path / "a.blend"))
    assert results.check is None
    assert bpy.ops.respin.show_finding(index=0) == {"CANCELLED"}


def test_rows_are_grouped_by_bone_and_filtered():
    posed_rig(a=WRAP, b=WRAP, hips=LOCK)
    bpy.ops.respin.check(scope="OBJECT")
    assert [row.shows for row in results.rows if row.shows != "bone"] == [
        "action",
        "finding",
        "finding",
    ]
    assert [row.findings for row in results.rows if row.shows == "bone"] == [2, 2, 1]
    panel().search = "GIMBAL"
    assert [f.bone for f in listing.filtered()] == ["hips"] and chosen().bone == "hips"
    row = drawn(lambda context, layout: [rows.draw(context, layout, r) for r in results.rows])
    assert row.words().split()[:5] == ["hips", "1", "RigAction", "Gimbal", "lock"]
    panel().search = "nothing like it"
    assert "The filter hides all 5" in drawn(check.draw).words()


def test_next_and_previous_visit_every_finding():
    posed_rig(a=WRAP, b=WRAP)
    bpy.ops.respin.check(scope="OBJECT")
    visited = []
    for direction in ["NEXT"] * 5 + ["PREVIOUS"]:
        bpy.ops.respin.step_finding(direction=direction)
        visited.append(f"{bpy.context.active_pose_bone.name}{bpy.context.scene.frame_current}")
    assert visited == ["a1", "a10", "b1", "b10", "a1", "b10"]


def test_going_to_a_finding_selects_its_bone_and_curves_and_follows_tweak_mode():
    holder = locked_bone()
    key_values(holder, {1: (0, 0, 0)}, name="location")
    posed = posed_rig(name="Other")
    for curve in curves(holder):
        curve.hide, curve.select = True, False
    bpy.ops.respin.check(scope="FILE")
    bpy.ops.respin.show_finding(index=0)
    assert (bpy.context.active_pose_bone, bpy.context.scene.frame_current) == (holder, 90)
    assert rotators.is_selected(holder) and posed.mode == "OBJECT"
    assert all(curve.select and not curve.hide for curve in curves(holder))
    assert not any(curve.select for curve in curves(holder, name="location"))
    enter_tweak_mode(holder, strip(holder, holder.id_data.animation_data.action.name, 10, scale=2))
    bpy.ops.respin.show_finding(index=0)
    assert bpy.context.scene.frame_current == 190


@pytest.mark.parametrize("meanwhile", ["nothing", "save", "convert"])
def test_showing_an_action_and_putting_back_what_was_playing(meanwhile, tmp_path):
    rig = posed_rig(hips=LOCK)
    hips = rig.pose.bones["hips"]
    hips['a "b"'] = 3.0
    hips.keyframe_insert('["a \\"b\\""]', frame=1)
    key_values(hips, {1: (1, 2, 3)}, name="location")
    shelve(hips, "Fall")
    hips.location, hips.rotation_euler, hips['a "b"'] = (0, 0, 0), (0.1, 0.2, 0.3), 1.0
    animate(rig.pose.bones["a"], CALM)
    rig.animation_data.action.name = "Walk"
    bpy.context.scene.frame_set(7)
    before, poses = snapshot(), play(list(rig.pose.bones))
    bpy.ops.respin.check(scope="OBJECT")
    bpy.ops.respin.show_finding(index=0)
    assert bpy.context.scene.frame_current == 7
    press(*drawn(check.draw).buttons("show_action"))
    assert rig.animation_data.action.name == "Fall" and bpy.context.scene.frame_current == 20
    assert hips.location.z == 3 and not drawn(check.draw).buttons("show_action")
    if meanwhile == "save":
        load(save(tmp_path / "a.blend"))
    elif meanwhile == "convert":
        bpy.ops.respin.remedy(index=0)
    bpy.ops.respin.put_back()
    rig = bpy.data.objects["Rig"]
    hips = rig.pose.bones["hips"]
    assert (rig.animation_data.action.name, bpy.context.scene.frame_current) == ("Walk", 7)
    assert (hips.location.z, hips['a "b"']) == (0, 1) and not rig.keys()
    assert np.allclose(play(list(rig.pose.bones)), poses, atol=1e-5)
    assert meanwhile == "convert" or snapshot() == before


def test_a_remedy_mends_only_its_own_finding():
    holder = animate(prop(), WRAP)
    bpy.ops.respin.check(scope="FILE")
    press(*drawn(check.draw).buttons("remedy"))
    assert key_degrees(holder)[:, 2] == pytest.approx([179, 181, 181, 539], abs=1e-3)
    assert [f.start for f in results.check.findings] == [10] and chosen().start == 10


def test_after_a_bone_is_mended_the_next_bones_first_finding_is_chosen():
    posed_rig(a=WRAP, b=WRAP)
    bpy.ops.respin.check(scope="OBJECT")
    for _ in range(2):
        bpy.ops.respin.step_finding()
    bpy.ops.respin.fix()
    assert (chosen().bone, chosen().start) == ("b", 1)
    bpy.ops.respin.step_finding()
    assert (chosen().bone, chosen().start) == ("b", 1)
    assert "b: " in drawn(check.draw).words()


def test_a_remedy_for_a_finding_that_was_just_edited_away_does_nothing():
    holder = animate(prop(), JUMP)
    bpy.ops.respin.check(scope="FILE")
    animate(holder, {2: (0, 0, 170)})
    before = snapshot()
    assert bpy.ops.respin.remedy(index=0) == {"CANCELLED"} and snapshot() == before


def test_converting_for_a_lock_takes_the_mirror_bone_along():
    rig = posed_rig(**{"arm.L": LOCK, "arm.R": CALM})
    bpy.ops.respin.check(scope="OBJECT")
    with same_motion(list(rig.pose.bones)):
        bpy.ops.respin.remedy(index=0)
    a, _, left, right = (bone.rotation_mode for bone in rig.pose.bones)
    assert a == "XYZ" != left == right and problems() == []


def test_mend_all_is_one_undo_step_and_respects_the_filter():
    rig = posed_rig(a=WRAP, b={1: (0, 0, 0), 20: (0, 0, 60)}, hips=LOCK)
    rig.pose.bones["b"].rotation_mode = "QUATERNION"
    bpy.context.scene.frame_set(1)
    bpy.ops.ed.undo_push()
    before = snapshot()
    bpy.ops.respin.check(scope="OBJECT")
    bpy.ops.respin.mend_all("EXEC_DEFAULT", True)
    assert problems() == [] and not bpy.ops.respin.mend_all.poll()
    assert {track.bone for track in results.last.changed} == {"a", "b", "hips"}
    bpy.ops.ed.undo()
    assert snapshot() == before
    refresh.now()
    panel().search = "jump"
    bpy.ops.respin.mend_all()
    assert problems() == [("b", "mode_mismatch"), ("hips", "gimbal")]
    assert state.findings_of("Rig") is state.findings_of("Rig")
