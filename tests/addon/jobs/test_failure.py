import pytest
from stage import (
    DUCK,
    animate,
    armature,
    assert_converts,
    assert_left,
    bone,
    convert,
    curves,
    give,
    key_values,
    keys,
    prop,
    same_motion,
    shelve,
    snapshot,
)

from respin.addon import api
from respin.addon.scene import write
from respin.core.model.track import MAX_FRAMES


@pytest.mark.parametrize("value", [float("nan"), float("inf")])
@pytest.mark.parametrize("column", ["co", "handle_left"])
def test_a_key_that_is_not_a_number(value, column):
    holder = animate(prop())
    points = curves(holder)[1].keyframe_points
    data = [number for point in points for number in getattr(point, column)]
    data[3] = value
    points.foreach_set(column, data)
    assert (
        "frame 11" in assert_left(holder, "QUATERNION", "bad_key", force=True).left_alone[0].message
    )
    assert api.check().findings[0].kind == "unreadable"
    assert api.fix().left_alone and api.slerp().left_alone


def test_keys_out_of_order():
    holder = animate(prop())
    keys(holder)[1].co.x = 99
    assert_left(holder, "QUATERNION", "bad_key")


def test_a_zero_length_quaternion():
    holder = key_values(prop(mode="QUATERNION"), {1: (1, 0, 0, 0), 9: (0, 0, 0, 0)})
    assert "frame 9" in assert_left(holder, "XYZ", "zero_quaternion").left_alone[0].message


def test_a_key_at_frame_one_million():
    holder = animate(prop(), DUCK | {1_000_000: (1, 2, 3)})
    message = assert_left(holder, "QUATERNION", "too_long").left_alone[0].message
    assert f"{MAX_FRAMES:,}" in message
    assert api.check().findings[0].cause == api.slerp().left_alone[0].cause == "too_long"


def test_one_bad_bone_does_not_stop_the_rest():
    good, bad = armature(bones=("good", "bad"), mode="QUATERNION").pose.bones
    animate(good)
    key_values(bad, {1: (0, 0, 0, 0)})
    with same_motion(good):
        report = convert("XYZ")
    assert [finding.bone for finding in report.left_alone] == ["bad"]
    assert good.rotation_mode == "XYZ"


def fail_from(monkeypatch, call, error, once=False):
    real, calls = write.store_keys, []

    def store_keys(fcurve, new):
        calls.append(fcurve)
        real(fcurve, new)
        if len(calls) == call or (len(calls) > call and not once):
            raise error

    monkeypatch.setattr(write, "store_keys", store_keys)


def tangled_bone():
    """Two actions, one of them shared, a constraint to pin and idle curves to remove."""
    holder = bone("QUATERNION")
    animate(holder)
    holder.rotation_mode = "ZXY"
    shelve(animate(holder), "Stored")
    holder.constraints.new("LIMIT_ROTATION")
    give(armature("Twin", ("arm", "other")), animate(holder, DUCK).id_data.animation_data.action)
    return holder


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ"])
@pytest.mark.parametrize("call", range(1, 7))
def test_an_exception_halfway_through_writing_leaves_no_trace(monkeypatch, mode, call):
    holder = tangled_bone()
    with monkeypatch.context() as patch:
        fail_from(patch, call, MemoryError("no room"))
        assert "no room" in assert_left(holder, mode, "write_failed").left_alone[0].message
    assert_converts(holder, mode)


def test_an_interrupt_is_undone_and_passed_on(monkeypatch):
    holder = tangled_bone()
    before = snapshot()
    fail_from(monkeypatch, 6, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        convert("QUATERNION", holder)
    assert snapshot() == before


def test_bones_beside_a_failed_one_still_convert(monkeypatch):
    bones = [animate(b) for b in armature(bones=("a", "b", "c")).pose.bones]
    fail_from(monkeypatch, 6, RuntimeError(), once=True)
    with same_motion(bones):
        convert("QUATERNION", bones)
    assert [b.rotation_mode for b in bones] == ["QUATERNION", "XYZ", "QUATERNION"]


def test_curves_that_come_out_wrong_are_caught_and_undone(monkeypatch):
    holder, real = animate(prop()), write.store_keys

    def bent(fcurve, new):
        real(fcurve, new)
        fcurve.keyframe_points[0].handle_right.y += 0.3

    monkeypatch.setattr(write, "store_keys", bent)
    assert_left(holder, "QUATERNION", "tolerance")


@pytest.mark.parametrize("job", [api.slerp, api.fix])
def test_an_edit_in_place_is_undone_too(monkeypatch, job):
    animate(prop(), {1: (10, 89, 0), 9: (190, 89, 180), 30: (200, 20, 130)})
    before = snapshot()
    fail_from(monkeypatch, 2, RuntimeError(), once=True)
    assert job().left_alone[0].cause == "write_failed"
    assert snapshot() == before


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="mode must be one of"):
        convert("XXY")
    with pytest.raises(ValueError, match="tolerance"):
        convert("XYZ", tolerance=float("nan"))
    with pytest.raises(TypeError, match="object or a pose bone"):
        api.check(targets=["Cube"])
