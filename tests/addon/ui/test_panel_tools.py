"""The Tools, Last Result and Gimbal Meter sections, the timer's runs, and the sliders."""

from types import SimpleNamespace

import bpy
import pytest
from panel_tools import LOCK, Layout, drawn, panel, posed_rig, press
from stage import animate, drive, key_times, keys, prop, same_motion, save, snapshot

from respin.addon.pipeline import run
from respin.addon.ui import state
from respin.addon.ui.panels import check, meter, result, text, tools
from respin.addon.ui.tools import running, scope
from respin.core.options import JOBS, ConvertOptions

JITTER = {frame: (frame, 3 * (frame % 2), 0) for frame in range(1, 50)}
TOOLS = [name for name, job in JOBS.items() if job.writes]


@pytest.mark.parametrize("tool", TOOLS)
def test_each_tool_shows_its_options_and_runs(tool):
    posed_rig()
    panel().tool, panel().show_options, panel().clean.reduce = tool, True, True
    layout = drawn(tools.draw)
    shown = {getattr(item, "property", None) for item in layout.drawn}
    declared = {name for name, option in JOBS[tool].options.declared().items() if option.panel}
    assert declared - shown <= {"gimbal_margin", "relax"}
    for button in layout.buttons(tool):
        assert press(button) == {"FINISHED"} and state.results.last.command == tool
        assert drawn(result.draw).words()
    assert drawn(check.draw_display).buttons("add_markers")


def test_only_the_panel_leaves_unkeyed_things_alone():
    keyed, camera = animate(prop()), prop("Camera")
    panel().scope = "FILE"
    press(*drawn(tools.draw).buttons("convert"))
    assert (keyed.rotation_mode, camera.rotation_mode) == ("QUATERNION", "XYZ")
    bpy.ops.respin.convert(scope="FILE", mode="QUATERNION")
    assert camera.rotation_mode == "QUATERNION"


def test_a_button_that_cannot_work_is_disabled_with_the_reason():
    layout = drawn(tools.draw)
    assert not layout.buttons("convert")[0].usable and "Select a bone" in layout.words()
    posed_rig()
    panel().tool = "clean"
    layout = drawn(tools.draw)
    assert not layout.buttons("clean")[0].usable and "Choose a stage" in layout.words()
    bpy.ops.object.mode_set(mode="EDIT")
    assert "Object or Pose Mode" in drawn(tools.draw).words()
    assert [name for name in JOBS if getattr(bpy.ops.respin, name).poll()] == ["check"]


@pytest.mark.parametrize(
    ("name", "value", "refused"), [("method", "SQUAD", "KEEP"), ("ease", "KEEP", "SQUAD")]
)
def test_choices_that_cannot_go_together_cannot_be_chosen(name, value, refused):
    panel().tool = "slerp"
    setattr(panel().slerp, name, value)
    choices = [item for item in drawn(tools.draw).drawn if item.function == "prop_enum"]
    assert [item.value for item in choices if not item.usable] == [refused]


def test_last_result_names_the_bones_and_the_modes():
    posed_rig()
    bpy.ops.respin.convert(mode="ZXY", scope="OBJECT", animated_only=True)
    words = drawn(result.draw).words()
    turn, shift = state.results.last.scene_error, state.results.last.scene_shift
    assert "a and b" in words and "XYZ → ZXY" in words
    assert f"error {turn.amount:.3f}°" in words and f"shift {shift.amount:.3%}" in words
    assert f", frame\N{NO-BREAK SPACE}{shift.where.split()[-1]}" in words
    details = drawn(result.draw_details).words()
    assert "a and b of Rig" in details and turn.where in details and shift.where in details
    bpy.ops.respin.convert(mode="XYZ", verify="CURVES")
    assert "Scene not measured" in drawn(result.draw).words()


def test_last_result_says_what_was_left_alone_and_why():
    rig = posed_rig()
    drive(prop("Gear"), "location", 0, rig, data_path='pose.bones["b"].rotation_euler[0]')
    bpy.ops.respin.convert(mode="QUATERNION")
    assert "1 Left Alone" in drawn(result.draw).words()
    assert "a driver on Gear" in drawn(result.draw_details).words()


def test_a_folded_option_that_is_not_at_its_default_is_named():
    posed_rig()
    assert "Keys" not in drawn(tools.draw).words()
    panel().convert.keys, panel().convert.animated_only = "EVERY_FRAME", False
    assert "Keys: Every Frame, Animated Only off" in drawn(tools.draw).words()


def test_a_stage_of_clean_runs_only_when_it_is_ticked():
    posed_rig("c", c=JITTER)
    panel().tool, panel().clean.spikes, before = "clean", True, snapshot()
    press(*drawn(tools.draw).buttons("clean"))
    assert snapshot() == before
    panel().clean.use_smooth = True
    press(*drawn(tools.draw).buttons("clean"))
    assert "smoothed" in {finding.kind for finding in state.results.last.findings}


def test_across_acts_only_while_it_is_in_sight():
    holder = posed_rig().pose.bones["b"]
    slerp = panel().slerp
    panel().tool, slerp.across, slerp.span = "slerp", True, "ACTION"
    press(*drawn(tools.draw).buttons("slerp"))
    assert {11, 24} <= set(key_times(holder))
    slerp.span = "RANGE"
    press(*drawn(tools.draw).buttons("slerp"))
    assert not {11, 24} & {key.co.x for key in keys(holder) if key.type == "KEYFRAME"}


def test_a_bar_of_the_meter_converts():
    rig = posed_rig("hips", hips=LOCK)
    bar = next(b for b in drawn(meter.draw).buttons("convert_one") if b.values["mode"] == "YXZ")
    with same_motion(list(rig.pose.bones)):
        press(bar)
    assert [bone.rotation_mode for bone in rig.pose.bones] == ["XYZ", "XYZ", "YXZ"]


def test_text_wraps_without_losing_a_letter():
    lines = text.wrapped("on mixamorig:RightForeArm at 12", lambda line: len(line) <= 10)
    assert lines == ["on", "mixamorig:", "RightForeA", "rm at 12"]


def test_nothing_gets_in_while_a_job_is_under_way_and_saving_cancels_it(tmp_path):
    posed_rig()
    bpy.context.scene.frame_set(1)
    before, everything = snapshot(), scope.rotators_in(bpy.context, "FILE")
    job = run.steps("convert", ConvertOptions(mode="QUATERNION"), everything)
    under_way = running.Run(bpy.context, "Convert", job)
    while snapshot() == before:
        under_way.advance(0)
    assert under_way.outcome is None and not bpy.ops.respin.fix.poll()
    status = SimpleNamespace(layout=Layout())
    running._draw_status(status, bpy.context)
    assert status.layout.words() == "Convert Esc: cancel"
    save(tmp_path / "a.blend")
    assert under_way.is_cancelled and snapshot() == before and bpy.ops.respin.fix.poll()


def test_the_sliders_change_only_the_selected_bones():
    rig = posed_rig("c", a=JITTER, c=JITTER)
    a, b, c = rig.pose.bones
    panel().scope = "FILE"
    with same_motion([a, b], within=0):
        bpy.ops.respin.drag_smooth(value=3)
        assert 1 < state.results.last.totals()["moved"] < 4
        bpy.ops.respin.drag_reduce(value=1)
    assert len(key_times(c)) < 10 and len(key_times(a)) == 49


def test_blending_half_way_to_slerp_moves_half_as_far():
    moved = []
    for amount in (0.5, 1):
        posed_rig(name=str(amount))
        bpy.ops.respin.drag_slerp(value=amount)
        moved.append(state.results.last.totals()["moved"])
    assert moved[0] == pytest.approx(moved[1] / 2, rel=0.05) and moved[0] > 1
