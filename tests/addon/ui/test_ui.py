"""The operators, and the state that panels and overlays draw from."""

import subprocess
import sys

import bpy
import pytest
from stage import (
    animate,
    armature,
    bone,
    curves,
    enter_tweak_mode,
    key_degrees,
    key_times,
    keys,
    load,
    prop,
    same_motion,
    save,
    set_keys,
    snapshot,
    strip,
)

from respin.addon.scene import rotators
from respin.addon.ui import overlay, panels, state

WRAP = {1: (0, 0, 179), 2: (0, 0, -179), 10: (0, 0, -179), 11: (0, 0, 179)}


def posed_rig():
    rig = armature(bones=("a", "b"))
    for holder in rig.pose.bones:
        animate(holder)
    rig.select_set(True)
    bpy.ops.object.mode_set(mode="POSE")
    rotators.select_only(rig, "b")
    return rig


def locked_bone():
    return set_keys(animate(bone(), {0: (0, 0, 0), 180: (0, 180, 0)}), interpolation="LINEAR")


@pytest.mark.parametrize(
    ("scope", "expected"), [("SELECTED", "b"), ("OBJECT", "Rig a b"), ("FILE", "Prop Rig a b")]
)
def test_scopes_and_what_stays_as_it_was(scope, expected):
    other, rig = animate(prop()), posed_rig()
    scene, holders = bpy.context.scene, [other, rig, *rig.pose.bones]
    scene.frame_set(17)
    assert bpy.ops.respin.convert(mode="ZXY", scope=scope) == {"FINISHED"}
    assert [h.name for h in holders if h.rotation_mode == "ZXY"] == expected.split()
    assert (scene.frame_current, rig.mode, bpy.context.active_object) == (17, "POSE", rig)
    assert [rotators.is_selected(b) for b in rig.pose.bones] == [False, True]
    assert state.results.last.totals()["keys_before"] == 4 * len(set(expected.split()) - {"Rig"})


def test_an_empty_scope_is_cancelled():
    animate(prop())
    assert bpy.ops.respin.convert(mode="ZXY") == {"CANCELLED"}


@pytest.mark.parametrize(
    ("job", "options"), [("convert", {"mode": "QUATERNION"}), ("fix", {}), ("slerp", {})]
)
def test_each_job_is_one_undo_step(job, options):
    posed_rig()
    animate(prop(), WRAP)
    bpy.context.scene.frame_set(1)
    bpy.ops.ed.undo_push()
    before = snapshot()
    getattr(bpy.ops.respin, job)("EXEC_DEFAULT", True, scope="FILE", **options)
    assert snapshot() != before
    bpy.ops.ed.undo()
    assert snapshot() == before


def test_operator_options_reach_the_job():
    holder = animate(prop())
    bpy.ops.respin.convert(mode="QUATERNION", scope="FILE", keys="EVERY_FRAME", tolerance=0.001)
    assert len(key_times(holder)) == 38
    bpy.ops.respin.convert(mode="KEEP", scope="FILE", tolerance=1)
    assert len(key_times(holder)) < 10
    with pytest.raises(RuntimeError, match="runs backwards"):
        bpy.ops.respin.slerp(scope="FILE", span="RANGE", frame_start=9, frame_end=2)


def test_every_panel_setting_is_an_option_of_its_operator():
    panel = bpy.context.window_manager.respin
    for job in ("convert", "fix", "slerp"):
        options = getattr(bpy.ops.respin, job).get_rna_type().properties.keys()
        assert set(getattr(panel, job).bl_rna.properties.keys()) - {"name"} <= set(options)


def test_a_click_selects_the_bone_and_jumps_to_the_frame():
    holder = locked_bone()
    posed = armature("Other")
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.respin.check(scope="FILE")
    bpy.ops.respin.show_finding(index=0)
    assert (bpy.context.active_pose_bone, bpy.context.scene.frame_current) == (holder, 90)
    assert rotators.is_selected(holder) and posed.mode == "OBJECT"


def test_a_remedy_mends_only_its_own_finding():
    holder = animate(prop(), WRAP)
    bpy.ops.respin.check(scope="FILE")
    bpy.ops.respin.remedy(index=0)
    assert key_degrees(holder)[:, 2] == pytest.approx([179, 181, 181, 539], abs=1e-3)
    assert [f.start for f in state.results.check.findings] == [10] and not state.results.stale


def test_the_remedies_for_gimbal_lock_and_idle_curves():
    holder, idle = locked_bone(), animate(prop(), {1: (0, 0, 0), 9: (20, 0, 0)})
    idle.rotation_mode = "QUATERNION"
    bpy.ops.respin.check(scope="FILE")
    with same_motion(holder):
        for _ in range(2):
            bpy.ops.respin.remedy(index=0)
    assert curves(idle) and not state.results.check.findings


def test_bands_follow_the_selection_and_tweak_mode():
    holder = locked_bone()
    bpy.ops.respin.check(scope="FILE")
    assert not list(overlay.bands(bpy.context))
    holder.id_data.select_set(True)
    assert list(overlay.bands(bpy.context)) == [(80, 100, "warning")]
    enter_tweak_mode(holder, strip(holder, holder.id_data.animation_data.action.name, 10, scale=2))
    assert list(overlay.bands(bpy.context)) == [pytest.approx((170, 210, "warning"))]
    bpy.ops.respin.show_finding(index=0)
    assert bpy.context.scene.frame_current == 190


def test_results_go_stale_on_edits_and_undo_and_go_on_load(tmp_path):
    holder = locked_bone()
    for edit in (
        lambda: setattr(keys(holder)[0], "co_ui", (1, 0.1)),
        lambda: setattr(holder, "rotation_mode", "ZYX"),
    ):
        bpy.ops.respin.check(scope="FILE")
        bpy.context.scene.frame_set(5)
        holder.location.x += 1
        bpy.context.view_layer.update()
        assert not state.results.stale
        edit()
        bpy.context.view_layer.update()
        assert state.results.stale
    bpy.ops.ed.undo_push()
    bpy.ops.respin.check(scope="FILE")
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert state.results.stale
    load(save(tmp_path / "a.blend"))
    assert state.results.check is None
    assert bpy.ops.respin.show_finding(index=0) == {"CANCELLED"}


def test_markers_come_and_go_without_touching_the_users(tmp_path):
    locked_bone()
    own = "Respin: Gimbal lock arm"
    bpy.context.scene.timeline_markers.new(own, frame=80)
    bpy.ops.respin.check(scope="FILE")
    bpy.ops.respin.add_markers()
    bpy.ops.respin.add_markers()
    assert [marker.frame for marker in bpy.context.scene.timeline_markers] == [80, 80]
    load(save(tmp_path / "a.blend"))
    bpy.ops.respin.remove_markers()
    assert [marker.name for marker in bpy.context.scene.timeline_markers] == [own]
    assert not bpy.ops.respin.remove_markers.poll()


def test_the_meter_follows_the_frame():
    holder = locked_bone()
    bpy.context.scene.frame_set(75)
    distances = panels.lock_distances(rotators.Rotator(holder))
    assert (distances["XYZ"], distances["YXZ"]) == pytest.approx((15, 90), abs=0.01)


def test_every_button_and_setting_has_a_tooltip():
    for name in dir(bpy.ops.respin):
        rna = getattr(bpy.ops.respin, name).get_rna_type()
        assert rna.description
        for setting in list(rna.properties)[1:]:
            assert setting.description, setting.identifier
            assert all(item.description for item in getattr(setting, "enum_items", ()))


def test_python_exits_cleanly_once_the_add_on_is_unregistered():
    script = "import bpy, respin; respin.register(); respin.unregister()"
    assert subprocess.run([sys.executable, "-P", "-c", script]).returncode == 0
