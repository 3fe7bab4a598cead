"""The operators of the jobs, and their settings."""

import subprocess
import sys
from types import SimpleNamespace

import bpy
import pytest
from panel_tools import LOCK, WRAP, Layout, locked_bone, panel, posed_rig, press
from stage import animate, key_times, load, prop, same_motion, save, snapshot

from respin.addon.scene import rotators
from respin.addon.ui import state
from respin.addon.ui.panels import menus, meter, sidebar
from respin.core.options import JOBS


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
    for job in JOBS:
        options = getattr(bpy.ops.respin, job).get_rna_type().properties.keys()
        own = set(getattr(panel(), job).bl_rna.properties.keys())
        assert own - {"name", "use_smooth", "use_loop"} <= set(options)


def test_the_panels_choices_do_not_pass_to_a_script():
    posed_rig()
    camera = prop("Camera")
    panel().scope, panel().convert.force = "FILE", True
    bpy.ops.respin.convert("INVOKE_DEFAULT", True, from_panel=True)
    assert camera.rotation_mode == "XYZ"
    bpy.ops.respin.convert("EXEC_DEFAULT", True, scope="FILE", mode="ZXY")
    assert camera.rotation_mode == "ZXY"
    clean = bpy.ops.respin.clean.get_rna_type().properties
    assert panel().clean.location_scale and not clean["location_scale"].default


def test_every_panel_and_menu_draws():
    posed_rig(hips=LOCK, a=WRAP)
    bpy.ops.respin.check(scope="OBJECT")
    bpy.ops.respin.fix(scope="OBJECT")
    bpy.ops.respin.step_finding()
    classes = [cls for cls in (*sidebar.CLASSES, *menus.CLASSES) if hasattr(cls, "draw")]
    editors = {cls.bl_space_type for cls in classes if hasattr(cls, "bl_category")}
    assert editors == {"VIEW_3D", "GRAPH_EDITOR", "DOPESHEET_EDITOR"}
    for cls in classes:
        stand_in = type("StandIn", (), {"contents": getattr(cls, "contents", None)})()
        for method in ("draw", "draw_header", "draw_header_preset"):
            if hasattr(cls, method):
                stand_in.layout = Layout()
                getattr(cls, method)(stand_in, bpy.context)
                assert cls.is_registered and stand_in.layout.drawn


def test_the_properties_editor_converts_the_bone_that_it_shows():
    rig, shown = posed_rig(), SimpleNamespace(layout=Layout())
    context = SimpleNamespace(object=rig, bone=rig.data.bones["a"])
    bpy.types.BONE_PT_transform.draw._draw_funcs[-1](shown, context)
    (button,) = shown.layout.buttons("convert_one")
    button.values["mode"] = "QUATERNION"
    with same_motion(list(rig.pose.bones)):
        press(button)
    assert [bone.rotation_mode for bone in rig.pose.bones] == ["QUATERNION", "XYZ"]


def test_markers_come_and_go_without_touching_the_users(tmp_path):
    animate(prop(), {1: (0, 0, 0), 80: (0, 0, 179), 81: (0, 0, -179)})
    own = "Respin: Euler jump Prop"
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
    distances = meter.lock_distances(rotators.Rotator(holder))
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
