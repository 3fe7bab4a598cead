"""A job can be given up between any two steps, and the file is then as it was."""

import bpy
import numpy as np
import pytest
from stage import DUCK, animate, armature, drive, give, key_values, prop, shelve, snapshot, strip
from world import chain, constrain, shape_key

from respin.addon import api
from respin.addon.pipeline import run
from respin.addon.scene import rotators
from respin.core.steps import finish

WRAPPED = {1: (0, 10, 170), 2: (0, 10, -172), 9: (30, 40, -120), 20: (-40, 10, -60)}


def tangled_file():
    """Shared actions, constraints, drivers, a keying set, an NLA blend and a capture."""
    rig = armature(bones=("arm", "hand", "gear", "capture"), mode="ZXY")
    arm, hand, gear, capture = rig.pose.bones
    shelve(animate(arm, DUCK), "Duck")
    animate(arm), animate(hand, WRAPPED), animate(gear, DUCK)
    noise = np.random.default_rng(0).normal(0, 0.4, (40, 3))
    animate(capture, {f: noise[f] + (f, 30 * np.sin(f / 8), 40 * (f == 20)) for f in range(40)})
    twin = armature("Twin", bones=("arm", "hand", "gear"), mode="ZXY")
    give(twin, rig.animation_data.action)
    constrain(hand, "COPY_ROTATION", arm, influence=0.5, use_y=False)
    constrain(prop("Sword"), "CHILD_OF", gear, use_rotation_x=False)
    drive(shape_key(), "value", -1, arm, transform_type="ROT_X", transform_space="LOCAL_SPACE")
    keying_set = bpy.context.scene.keying_sets.new(idname="Mine", name="Mine")
    keying_set.paths.add(rig, arm.path_from_id("rotation_euler"))
    layered = prop("Layered")
    strip(animate(layered), "Base")
    strip(animate(layered, DUCK), "Layer", blend_type="ADD")
    tail = chain(5, "Tail")
    for bone in tail.pose.bones:
        animate(bone)
    bpy.context.scene.frame_end = 40
    bpy.context.scene.frame_set(7)
    arm.rotation_euler.x += 0.3  # a pose that is not keyed yet
    return [rig, layered, tail]


def whole_state():
    """The snapshot, and all else that a job or its proof could leave behind."""
    state = snapshot()
    for kind in ("objects", "meshes", "actions", "scenes"):
        blocks = getattr(bpy.data, kind)
        state[kind] = [(b.name, b.users, repr(b.id_properties_ensure().to_dict())) for b in blocks]
    state["ranges"] = [(a.use_frame_range, a.frame_range[:]) for a in bpy.data.actions]
    for block in (*bpy.data.objects, *bpy.data.shape_keys):
        if data := block.animation_data:
            variables = (v for curve in data.drivers for v in curve.driver.variables)
            state[block.name, "animation"] = (
                data.use_nla,
                [s.action.name for track in data.nla_tracks for s in track.strips],
                [(curve.data_path, curve.mute) for curve in data.drivers],
                [target.rotation_mode for v in variables for target in v.targets],
            )
    scene = bpy.context.scene
    return state | {"scene": (scene.frame_current, scene.keying_sets[0].paths[0].data_path)}


def edited_after_converting(objects):
    api.convert(api.ConvertOptions(mode="XYZ"), api.with_bones(*objects))
    key_values(objects[-1].pose.bones[0], {11: (0.2, 0.1, -0.3)})


JOBS = {
    "convert": (api.ConvertOptions(mode="XYZ", tolerance=1), None),
    "convert, forced": (api.ConvertOptions(mode="QUATERNION", force=True, tolerance=2), None),
    "convert, reduced": (api.ConvertOptions(reduce=True, tolerance=2), None),
    "fix": (api.FixOptions(), None),
    "slerp": (api.SlerpOptions(), None),
    "refit": (api.RefitOptions(), edited_after_converting),
    "clean": (api.CleanOptions(spikes=True, smooth=4, reduce=True), None),
}


@pytest.mark.parametrize("name", JOBS)
def test_abandoning_at_every_step(name):
    options, prepare = JOBS[name]
    objects = tangled_file()
    if prepare:
        prepare(objects)
    before, written = whole_state(), 0
    for count in range(1, 1000):
        steps = run.steps(name.partition(",")[0], options, rotators.with_bones(objects))
        try:
            shares = [next(steps) for _ in range(count)]
        except StopIteration as end:
            report = end.value
            break
        assert all(0 <= share <= 1 for share in shares)
        written += snapshot() | {"counts": 0} != {k: before.get(k) for k in snapshot()} | {
            "counts": 0
        }
        steps.close()
        assert whole_state() == before, f"after step {count}"
    assert written, "no step came after something had been written"
    assert report.changed and whole_state() != before


def test_a_redraw_between_steps_does_not_disturb_the_proof():
    options = api.ConvertOptions(mode="XYZ")
    objects = tangled_file()
    expected = api.convert(options, api.with_bones(*objects)).as_dict()
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    objects = tangled_file()
    redrawn = api.convert(
        options, api.with_bones(*objects), progress=lambda _: bpy.context.view_layer.update()
    )
    assert redrawn.as_dict() == expected


def test_a_preview_is_taken_back():
    objects = tangled_file()
    before = whole_state()
    with finish(run.preview("slerp", api.SlerpOptions(), rotators.with_bones(objects))) as report:
        assert report.changed and whole_state() != before
    assert whole_state() == before
