"""A job can be given up between any two steps, and the file is then as it was."""

from itertools import islice, pairwise

import bpy
import numpy as np
import pytest
from stage import DUCK, animate, armature, drive, give, key_values, prop, shelve, snapshot, strip
from world import chain, constrain, shape_key

from respin.addon import api
from respin.addon.pipeline import run
from respin.addon.pipeline.draft import Draft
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
    for kind in ("objects", "meshes", "lattices", "actions", "scenes"):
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


def start(job, options, objects):
    return run.steps(job, options, rotators.with_bones(objects))


def states_by_step(job, options, objects):
    """The file after each step of a job, which is then cancelled at its very end."""
    states, done = [], 0

    def never_commit(draft):
        raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Draft, "commit", never_commit)
        for share in start(job, options, objects):
            assert done <= share <= 1
            done = share
            states.append(whole_state())
    return states


def abandon_after(counts, job, options, objects, before):
    for count in counts:
        steps = start(job, options, objects)
        assert len(list(islice(steps, count))) == count
        steps.close()
        assert whole_state() == before, f"after step {count}"


def curves_in(state):
    return {key: value for key, value in state.items() if isinstance(key, tuple) and len(key) == 3}


@pytest.mark.parametrize(
    ("job", "options"),
    [
        ("convert", api.ConvertOptions(mode="XYZ", tolerance=5)),
        ("fix", api.FixOptions()),
        ("refit", api.RefitOptions()),
    ],
)
def test_abandoning_at_every_step(job, options):
    objects = tangled_file()
    if job == "refit":
        edited_after_converting(objects)
    if job == "convert":  # each try starts the job anew, so it must be short
        bpy.data.objects.remove(bpy.data.objects["Sword"])
        objects = objects[:1]
    before, states = whole_state(), states_by_step(job, options, objects)
    assert curves_in(states[-1]) != curves_in(before), "the last step came before any writing"
    abandon_after(range(1, len(states) + 1), job, options, objects, before)


@pytest.mark.parametrize(
    ("job", "options"),
    [
        ("convert", api.ConvertOptions(mode="QUATERNION", force=True, tolerance=2)),
        ("convert", api.ConvertOptions(mode="XYZ", tolerance=1)),
        ("convert", api.ConvertOptions(reduce=True, tolerance=2)),
        ("slerp", api.SlerpOptions()),
        ("clean", api.CleanOptions(spikes=True, smooth=4, reduce=True)),
    ],
)
def test_abandoning_a_long_job(job, options):
    """Hundreds of steps, with closer fits and a search for blame: a spread of those that write."""
    objects = tangled_file()
    before, states = whole_state(), states_by_step(job, options, objects)
    assert whole_state() == before
    changes = pairwise([before, *states])
    writing = [count for count, (old, new) in enumerate(changes, start=1) if old != new]
    spread = writing[:: len(writing) // 8 + 1]
    abandon_after([len(states) // 4, *spread, len(states)], job, options, objects, before)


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
