"""What the overlays would draw, held against Blender's own playback."""

from math import floor

import bpy
import gpu
import numpy as np
import pytest
from mathutils import Matrix, Vector
from panel_tools import LOCK, WRAP, panel, posed_rig
from stage import (
    DUCK,
    MODES,
    animate,
    armature,
    curves,
    give,
    key_values,
    keys,
    prop,
    snapshot,
    strip,
)

from respin.addon.scene import rotators, trails
from respin.addon.ui import overlay
from respin.addon.ui.overlay import arc, bands, ghost, marks, paint

TIMES = trails.times_between(-2, 44)
SIZE = 200


def limb(mode="XYZ"):
    """Three bones in a row, each keyed, on a rig that is keyed too."""
    rig = armature(bones=("upper", "lower", "hand"), mode=mode)
    bpy.ops.object.mode_set(mode="EDIT")
    upper, lower, hand = rig.data.edit_bones
    lower.parent, hand.parent, lower.roll, hand.tail = upper, lower, 0.7, (2.5, 1, 0.4)
    lower.use_connect = True
    bpy.ops.object.mode_set(mode="POSE")
    for holder in (rig, *rig.pose.bones):
        animate(holder)
        key_values(holder, {1: (0, 0.2, 0), 30: (0.5, 0, -0.3)}, name="location")
        key_values(holder, {5: (1, 1, 1), 25: (1.2, 0.8, 1)}, name="scale")
    rotators.select_only(rig, "hand")
    bpy.context.scene.frame_set(20)
    return rig


def played_tips(holder, times, length=None):
    scene, tips = bpy.context.scene, []
    now = scene.frame_current
    for time in times:
        scene.frame_set(floor(time), subframe=time % 1)
        tip = Vector((0, length, 0)) if length else holder.tail
        tips.append((holder.id_data.matrix_world @ tip)[:])
    scene.frame_set(now)
    return np.array(tips)


def assert_trail_is_played(holder):
    bpy.context.scene.frame_set(20)
    trail = trails.read_trail(holder, TIMES)
    length = trail.length if holder == holder.id_data else None
    assert trail.is_exact
    assert trail.tips({}) == pytest.approx(played_tips(holder, TIMES, length), abs=2e-4)


def shown_arc():
    """Background mode runs no timers."""
    bpy.context.view_layer.update()
    arc.arc_in(bpy.context)
    arc.read_wanted()
    return arc.arc_in(bpy.context)


def band_spans(editor, severity="error"):
    found = bands.in_view(bpy.context, editor, -1000, 1000)
    return sorted(found.of(severity).round(2).tolist()) if found else []


@pytest.mark.parametrize("mode", [MODES[4], *MODES[6:]])
def test_a_trail_is_where_the_tip_plays(mode):
    assert_trail_is_played(limb(mode).pose.bones["hand"])


@pytest.mark.parametrize(
    ("setting", "value"),
    [("use_inherit_rotation", False), ("inherit_scale", "NONE"), ("use_local_location", False)],
)
def test_a_trail_of_a_bone_that_inherits_less(setting, value):
    hand = limb().pose.bones["hand"]
    setattr(hand.bone, setting, value)
    assert_trail_is_played(hand)


@pytest.mark.parametrize("blend_type", ["REPLACE", "COMBINE", "ADD"])
def test_a_trail_follows_the_nla(blend_type):
    rig = limb("QUATERNION")
    strip(rig, "Base", repeat=1.5, scale=0.7)
    animate(rig.pose.bones["lower"], DUCK)
    key_values(rig.pose.bones["lower"], {1: (1, 2, 1), 30: (1, 1, 0.5)}, name="scale")
    strip(rig, "Layer", 8, blend_in=9, blend_type=blend_type)
    assert_trail_is_played(rig.pose.bones["hand"])


def test_a_trail_of_an_object_that_a_bone_carries():
    rig, sword = limb(), animate(animate(prop("Sword"), DUCK), delta=True)
    sword.parent, sword.parent_type, sword.parent_bone = rig, "BONE", "lower"
    sword.delta_location, sword.matrix_parent_inverse[0][3] = (0.1, 0.2, 0.3), 2
    assert_trail_is_played(sword)


@pytest.mark.parametrize("kind", ["IK", "DAMPED_TRACK"])
def test_a_constrained_arc_says_so_and_passes_through_the_tip(kind):
    hand = limb().pose.bones["hand"]
    hand.parent.constraints.new(kind).target = prop("Target")
    shown = shown_arc()
    assert not shown.is_exact
    assert shown.tips[shown.times == 20] == pytest.approx(played_tips(hand, [20]), abs=1e-4)


def test_the_arc_follows_the_frame_and_edits_and_changes_nothing():
    rig = limb()
    hand = rig.pose.bones["hand"]
    for frame in (20, 21, 200, 3):
        bpy.context.scene.frame_set(frame)
        keys(hand)[1].co.y += 0.2
        shown = shown_arc()
        assert shown.times[[0, -1]].tolist() == [frame - arc.REACH, frame + arc.REACH]
        assert shown.tips == pytest.approx(played_tips(hand, shown.times), abs=2e-4)
    hand.rotation_euler.x = 2  # posed, but not keyed
    bpy.context.view_layer.update()
    before = snapshot()
    assert shown_arc() and snapshot() == before and bpy.context.scene.frame_current == 3


def test_the_arc_keeps_up_with_playback():
    hand = limb().pose.bones["hand"]
    expected = played_tips(hand, TIMES)
    bpy.context.scene.frame_set(10)
    shown_arc()
    for frame in range(11, 33):
        bpy.context.scene.frame_set(frame)
        shown = arc.arc_in(bpy.context)  # before the timer has run
        arc.read_wanted()
        assert shown.tips == pytest.approx(expected[np.abs(TIMES - frame) <= arc.REACH], abs=2e-4)


def test_nothing_is_read_or_drawn_when_switched_off():
    posed_rig("c", c=WRAP)
    bpy.ops.respin.check()
    panel().show_arc = panel().show_bands = False
    assert arc.arc_in(bpy.context) is None and not bpy.app.timers.is_registered(arc.read_wanted)
    assert not band_spans("TIMELINE")


def test_a_broken_key_stops_neither_the_arc_nor_a_job():
    rig = posed_rig("a")
    keys(rig.pose.bones["a"])[1].co.y = float("nan")
    assert np.isfinite(shown_arc().tips).all()
    assert bpy.ops.respin.fix() == {"FINISHED"}


def test_bands_and_colours_are_the_chosen_bones_alone():
    rig = posed_rig("c", c=WRAP, d=LOCK)
    bpy.ops.respin.check(scope="OBJECT")
    assert band_spans("FCURVES") == band_spans("NLA") == [[1, 2], [10, 11]]
    assert shown_arc().marks.of("error").tolist() == [[1, 2], [10, 11]]
    rotators.select_only(rig, "d")
    ((start, end),) = band_spans("DOPESHEET", "error") + band_spans("DOPESHEET", "warning")
    assert 10 < start < 20 < end < 30
    rotators.select_only(rig, "a")
    assert not band_spans("FCURVES") and not shown_arc().marks.findings


def test_bands_are_wherever_a_strip_plays_the_finding():
    rig = posed_rig("c", c=WRAP)
    made = strip(rig, "Clip", 100)
    made.action_frame_start, made.action_frame_end = 5, 15
    made.frame_start_ui, made.scale, made.repeat = 100, 2, 2.2
    bpy.ops.respin.check()
    assert band_spans("NLA") == band_spans("TIMELINE") == [[110, 112], [130, 132]]
    assert not band_spans("FCURVES")
    made.use_reverse = True
    assert band_spans("NLA") == [[108, 110], [128, 130]]


def test_a_job_leaves_the_old_arc_and_curves_as_a_ghost():
    holder = posed_rig("c", c=WRAP).pose.bones["c"]
    old = shown_arc()
    assert not len(old.ghost)
    bpy.ops.respin.fix()
    new = shown_arc()
    assert new.ghost == pytest.approx(old.tips[-len(new.ghost) :], abs=1e-5)
    assert np.abs(new.tips - old.tips).max() > 1.9
    (points,) = ghost.curves_in_view(0, 20, only_selected=True, in_degrees=True)
    assert points[points[:, 0] == 2, 1] == pytest.approx(-179)
    assert np.degrees(curves(holder)[2].evaluate(2)) == pytest.approx(181)

    bpy.ops.respin.fix()  # changes nothing
    overlay.before_job(bpy.context)
    overlay.after_job(bpy.context, None)  # cancelled
    assert shown_arc().ghost == pytest.approx(new.ghost)
    rotators.select_only(holder.id_data, "a")
    assert not len(shown_arc().ghost) and not list(ghost.curves_in_view(0, 20, True, True))


def test_the_ghost_shows_only_with_the_action_that_it_is_of():
    holder = posed_rig("c", c=WRAP).pose.bones["c"]
    bpy.ops.respin.fix()
    data = holder.id_data.animation_data
    fixed, data.action = data.action, None
    animate(holder)
    assert not len(shown_arc().ghost) and not list(ghost.curves_in_view(0, 20, True, True))
    give(data, fixed)
    assert len(shown_arc().ghost)


def test_undo_takes_the_ghost_away():
    posed_rig("c", c=WRAP)
    bpy.ops.ed.undo_push()
    bpy.ops.respin.fix("EXEC_DEFAULT", True)
    assert len(shown_arc().ghost)
    bpy.ops.ed.undo()
    assert not len(shown_arc().ghost)


@pytest.fixture
def canvas():
    """A black picture to draw on, in pixels. Calling it gives the (rows, columns, 3) colours."""
    if not hasattr(gpu, "init"):
        pytest.skip("this Blender cannot draw without a window")
    try:
        gpu.init()
    except (RuntimeError, SystemError) as error:
        pytest.skip(f"this machine cannot draw without a window: {error}")
    picture = gpu.types.GPUOffScreen(SIZE, SIZE)
    with picture.bind(), gpu.matrix.push_pop(), gpu.matrix.push_pop_projection():
        target = gpu.state.active_framebuffer_get()
        target.clear(color=(0, 0, 0, 1))
        gpu.matrix.load_identity()
        gpu.matrix.load_projection_matrix(
            Matrix.Translation((-1, -1, 0)) @ Matrix.Scale(2 / SIZE, 4)
        )
        yield lambda: np.array(target.read_color(0, 0, SIZE, SIZE, 4, 0, "FLOAT").to_list())[
            ..., :3
        ]
    picture.free()


def test_a_flip_is_painted_red(canvas):
    posed_rig("c", c=WRAP)
    bpy.ops.respin.check()
    bands.paint_bands(bands.in_view(bpy.context, "NLA", 0, 20), 0, 20, SIZE, 20, is_named=False)
    assert (canvas()[5, [15, 60, 105], 0] > 0.1).tolist() == [True, False, True]

    from_above = Matrix.Scale(0.5, 4) @ Matrix.Translation((-2, 0, 0))
    arc.paint_arc(shown_arc(), np.array(from_above), (SIZE, SIZE))
    rows, columns = np.nonzero(
        np.abs(canvas()[30:] - marks.COLOURS["error"][:3]).max(axis=2) < 0.05
    )
    assert np.ptp(rows) > 95 and np.ptp(columns) > 80  # the tip goes right round the head

    paint.thin_lines(np.array([[[0, 190.5], [SIZE, 190.5]]]), (0, 1, 0, 1))
    assert canvas()[190, 3].tolist() == [0, 1, 0]
