"""What the panel says and shows is what happens: no hidden warning, guess or setting."""

import bpy
import pytest
from panel_tools import CALM, WRAP, drawn, panel, posed_rig, press, problems
from stage import animate, degrees_apart, drive, key_degrees, key_times, keys, play, prop, snapshot

from respin.addon.ui.panels import check, result, tools
from respin.addon.ui.state import results
from respin.addon.ui.tools import summary

SPIKED = {frame: (frame + 35 * (frame == 20), 0, 0) for frame in range(1, 50)}
OPEN_LOOP = {1: (0, 0, 0), 12: (40, 10, 0), 24: (-20, 0, 10), 36: (15, 5, 10)}


def status_bar(capfd):
    return capfd.readouterr().out.splitlines()[-1]


def alerts():
    return [line.text for line in results.last_lines if line.is_alert]


def test_force_that_moves_the_scene_is_a_warning_that_names_the_shift(capfd):
    rig = posed_rig()
    bpy.ops.respin.convert(mode="ZXY")
    assert status_bar(capfd).startswith("Info") and not alerts()
    drive(prop("Gear"), "location", 0, rig, data_path='pose.bones["b"].rotation_euler[0]')
    bpy.ops.respin.convert(mode="QUATERNION", force=True)
    shift, status = f"shift {results.last.scene_shift.amount:.3%} of the rig", status_bar(capfd)
    assert status.startswith("Warning") and f"with 1 warning, scene {shift}" in status
    assert alerts() == [f"Scene {shift}, over the limit"]
    assert "over the limit" in drawn(result.draw).words()


def test_mend_all_guesses_no_euler_order():
    rig = posed_rig("c", a=WRAP, c=CALM)
    hinge, _, free = rig.pose.bones
    free.rotation_mode = "ZXY"
    meant = play([free])
    hinge.rotation_mode = free.rotation_mode = "QUATERNION"
    bpy.ops.respin.check(scope="OBJECT")
    bpy.ops.respin.mend_all()
    assert problems() == [("c", "mode_mismatch")] and not bpy.ops.respin.mend_all.poll()
    panel().fix.idle_order = "ZXY"
    layout = drawn(check.draw)  # with no click on the row that is left
    assert "idle_order" in [getattr(item, "property", None) for item in layout.drawn]
    (button,) = layout.buttons("remedy")
    assert button.text == "Convert Keys from ZXY" and "Keyed As" in layout.words()
    press(button)
    assert degrees_apart(play([free]), meant).max() < 0.1


def test_an_axis_without_keys_can_make_the_order_matter():
    holder = prop()
    holder.rotation_euler = 0.5, 0, 1
    holder.keyframe_insert("rotation_euler", index=2, frame=1)
    holder.rotation_mode = "QUATERNION"
    bpy.ops.respin.check(scope="FILE")
    assert problems() == [("Prop", "mode_mismatch")] and not bpy.ops.respin.mend_all.poll()


def test_figures_that_round_to_nothing_are_put_in_words(capfd):
    posed_rig("a", a=WRAP)
    bpy.ops.respin.fix()
    assert "other frames play as before" in status_bar(capfd)
    report = results.last
    report.scene_error = report.scene_error._replace(amount=2e-5)
    report.scene_shift = report.scene_shift._replace(amount=1e-7)
    assert summary.lines(report)[-1].text == "Other frames play as before"


@pytest.mark.parametrize("spikes", [False, True])
@pytest.mark.parametrize("operator", ["clean", "drag_reduce"])
def test_the_button_and_the_slider_run_just_the_ticked_stages(operator, spikes):
    posed_rig("c", c=SPIKED)
    panel().tool, panel().clean.reduce = "clean", True
    if spikes:
        panel().clean.spikes = True
    press(*drawn(tools.draw).buttons(operator))
    assert results.last.totals()["moved"] == pytest.approx(35 * spikes, abs=0.5)


def test_a_slider_from_the_menu_runs_no_stage_that_is_out_of_sight():
    posed_rig("c", c=SPIKED)
    panel().clean.spikes = True
    bpy.ops.respin.drag_reduce()
    assert results.last.changed and results.last.totals()["moved"] == 0


def test_loop_alone_adds_generated_keys_and_ignores_the_grey_tolerance():
    holder = animate(prop(), OPEN_LOOP)
    holder.select_set(True)
    panel().tool, panel().clean.use_loop, panel().clean.tolerance = "clean", True, 5
    press(*drawn(tools.draw).buttons("clean"))
    assert results.last.tolerance == 0.1 and 26 in key_times(holder)
    assert {key.co.x for key in keys(holder) if key.type != "GENERATED"} == set(OPEN_LOOP)
    closed = snapshot()
    bpy.ops.respin.refit()
    assert snapshot() == closed
    bpy.ops.respin.refit(relax=True)
    assert list(key_times(holder)) == list(OPEN_LOOP)
    assert key_degrees(holder)[-1] == pytest.approx(OPEN_LOOP[1], abs=1e-3)


def test_keep_says_what_it_rules_out_and_what_it_does_across_keys():
    panel().tool, panel().slerp.ease = "slerp", "KEEP"
    words = drawn(tools.draw).words()
    assert "Method" in words and "cannot keep the timing" in words and "clean turn" not in words
    panel().slerp.across = True
    assert "Constant makes one clean turn" in drawn(tools.draw).words()


def test_relax_speaks_of_itself(capfd):
    animate(prop(), CALM)
    bpy.ops.respin.refit(scope="FILE", relax=True)
    assert "no added keys or fitted handles to remove" in drawn(result.draw).words()
    bpy.ops.respin.convert(scope="FILE", mode="ZXY")
    bpy.ops.respin.refit(scope="FILE", relax=True)
    assert "Relaxed 1 object" in status_bar(capfd)


def test_pose_mode_asks_for_a_bone_and_not_for_an_object():
    posed_rig()
    bpy.ops.pose.select_all(action="DESELECT")
    assert "Select a bone first" in drawn(check.draw).words()
