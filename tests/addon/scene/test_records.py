"""What Refit remembers: where it survives, and what happens where it does not."""

import zlib

import bpy
import numpy as np
import pytest
from editing import (
    SWING,
    added,
    added_count,
    converted,
    curve_states,
    drag,
    each,
    own_points,
    plain_values,
    refit,
    repose,
    slerped,
    values,
)
from stage import (
    DUCK,
    animate,
    armature,
    convert,
    curves,
    findings,
    give,
    key_times,
    load,
    new_file,
    prop,
    save,
    set_keys,
    snapshot,
)

from respin.addon import api
from respin.addon.pipeline import run
from respin.addon.scene import records
from respin.addon.scene.rotators import Rotator
from respin.core.curves import keys as k

FRAMES = np.arange(1.0, 61)


def assert_follows(holder, frame=32):
    def correction():
        return values(holder, FRAMES) - plain_values(holder, FRAMES)

    before = correction()
    repose(holder, frame, 0.25)
    assert np.degrees(np.abs(correction() - before).max()) > 2
    refit(holder)
    assert np.degrees(np.abs(correction() - before).max()) < 0.3


def entries(holder):
    return holder.id_data.animation_data.action[records.PROPERTY]


def test_survives_saving(tmp_path):
    converted()
    load(save(tmp_path / "shot.blend"))
    assert_follows(bpy.data.objects["Prop"])


def test_survives_renaming_a_bone_and_leaves_no_old_entry():
    holder = converted(on_bone=True)
    holder.name = 'hand "left".001'
    assert_follows(holder)
    assert len(entries(holder)) == 1


def test_two_bones_that_swap_names_keep_their_own():
    left, right = armature(bones=("L", "R"), mode="QUATERNION").pose.bones
    animate(left, SWING), animate(right, DUCK)
    convert("ZXY")
    left.name, right.name, left.name = "spare", "L", "R"
    assert not refit().changed
    assert_follows(left)
    assert_follows(right, 17)
    assert_follows(left, 15)


def test_a_duplicated_action_has_its_own():
    holder = converted()
    first = holder.animation_data.action
    give(holder, first.copy())
    assert_follows(holder)
    give(holder, first)
    assert not refit(holder).changed


def test_survives_appending_to_another_file(tmp_path):
    name = converted().animation_data.action.name
    path = save(tmp_path / "library.blend")
    new_file()
    with bpy.data.libraries.load(str(path)) as (_, wanted):
        wanted.actions = [name]
    holder = prop("Other", "ZXY")
    give(holder, wanted.actions[0])
    assert_follows(holder)


def test_is_smaller_than_the_keys_and_absent_where_nothing_is_fitted():
    holder = converted()
    size = sum(map(len, records.packed(holder.animation_data.action)))
    assert size < 36 * 3 * len(key_times(holder))  # Blender takes 72 bytes for a key
    plain = set_keys(animate(prop("Steps", "QUATERNION")), interpolation="CONSTANT")
    convert("XYZ", plain)
    assert not plain.animation_data.action.keys()


@pytest.mark.parametrize("format", ["gltf", "fbx"])
def test_is_not_exported_by_default(tmp_path, format):
    converted()
    path = tmp_path / f"shot.{'glb' if format == 'gltf' else format}"
    getattr(bpy.ops.export_scene, format)(filepath=str(path))
    assert b"Prop" in path.read_bytes() and b"respin_fits" not in path.read_bytes()


DAMAGE = {
    "cut": lambda packed: packed[: len(packed) // 2],
    "flipped": lambda packed: packed[:40] + bytes([packed[40] ^ 1]) + packed[41:],
    "nonsense": lambda packed: packed[:1] + zlib.compress(b"x" * 99),
    "text": lambda packed: "hello",
    "numbers": lambda packed: [1.0, 2.0],
    "later": lambda packed: b"\x02" + packed[1:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_record_that_cannot_be_read_costs_no_key_and_moves_nothing(damage):
    holder = converted()
    (name,) = entries(holder).keys()
    damaged = DAMAGE[damage](entries(holder).pop(name))
    entries(holder)[name] = damaged
    repose(holder, added(curves(holder)[0])[0].co.x, 0.3)
    motion, times = values(holder, FRAMES), key_times(holder)
    assert findings(refit(holder), "no_record")
    assert values(holder, FRAMES) == pytest.approx(motion, abs=1e-7)
    assert key_times(holder) == times
    if damage == "later":
        assert entries(holder)[name] == damaged
    else:
        assert len(own_points(holder)[0]) == len(SWING) + 1
        assert_follows(holder, 48)


def test_a_property_of_the_same_name_but_another_kind_is_replaced():
    holder = animate(prop(mode="QUATERNION"), SWING)
    holder.animation_data.action[records.PROPERTY] = 7
    convert("ZXY", holder)
    assert_follows(holder)


def test_vector_curves_on_the_same_path_are_not_taken_for_the_recorded_ones():
    holder = converted()
    for curve in each(holder):
        curve.keyframe_points.clear()
    set_keys(animate(holder, SWING), handle_left_type="FREE", handle_right_type="FREE")
    before = curve_states()
    refit(holder), refit(holder, relax=True)
    assert curve_states() == before


def test_an_edit_waits_while_another_job_rewrites_the_other_channels():
    holder = converted()
    drag(holder, 32, 36, channel=0)
    api.fix()
    assert refit(holder).changed


def as_first_release(holder):
    """It marked added keys by their type and their Back setting, and stored nothing else."""
    del holder.animation_data.action[records.PROPERTY]
    for key in (key for curve in curves(holder) for key in added(curve)):
        key.amplitude, key.period = k.DEFAULTS["amplitude"], k.DEFAULTS["period"]
    return holder


@pytest.mark.parametrize("make", [converted, slerped])
def test_added_keys_of_the_first_release_stay_known(make):
    holder = as_first_release(make())
    count, motion = added_count(holder), values(holder, FRAMES)
    assert findings(refit(holder), "no_record")
    assert added_count(holder) == count and (values(holder, FRAMES) == motion).all()
    assert_follows(holder)
    refit(as_first_release(holder), relax=True)
    assert key_times(holder) == list(SWING)


def test_an_abandoned_refit_leaves_the_curves_and_the_record():
    holder = converted()
    drag(holder, 32, 36)
    bpy.context.view_layer.update()
    before, stored = snapshot(), entries(holder).to_dict()
    for taken in range(1, 1000):
        steps = run.steps("refit", api.RefitOptions(), [Rotator(holder)])
        if any(next(steps, None) is None for _ in range(taken)):
            break
        steps.close()
        assert (snapshot(), entries(holder).to_dict()) == (before, stored)
    assert taken > 3 and entries(holder).to_dict() != stored


def capture(mode="QUATERNION"):
    frames = np.arange(1, 121)
    degrees = np.stack([40 * np.sin(frames / p) for p in (9, 14, 23)], axis=1)
    holder = animate(prop(mode=mode), dict(zip(frames.tolist(), degrees, strict=True)))
    return set_keys(holder, interpolation="LINEAR")


@pytest.mark.parametrize(
    "job",
    [
        lambda: convert("XYZ", reduce=True),
        lambda: api.clean(api.CleanOptions(reduce=True)),
        lambda: api.clean(api.CleanOptions(smooth=3, reduce=True, frames=(20, 100))),
    ],
)
def test_edits_to_a_reduced_capture_are_local_and_cost_no_key(job):
    holder = capture()
    assert job().changed
    assert not refit(holder).changed
    times = key_times(holder)
    frame = min(times, key=lambda time: abs(time - 60))
    far = np.r_[1 : times[times.index(frame) - 3], times[times.index(frame) + 3] : 120]
    motion = values(holder, far)
    for edit in (lambda: repose(holder, frame, 0.1), lambda: drag(holder, frame, frame + 1)):
        edit()
        points, count = own_points(holder), len(key_times(holder))
        refit(holder)
        assert own_points(holder) == points and len(key_times(holder)) == count
    assert np.degrees(np.abs(values(holder, far) - motion).max()) < 0.5
    refit(holder, relax=True)
    assert own_points(holder) == points and len(key_times(holder)) == count
