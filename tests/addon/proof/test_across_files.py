import bpy
import pytest
from stage import DUCK, animate, armature, convert, drive, load, prop, save, shelve

from respin.addon.proof import across_files
from respin.core.options.common import SceneLimits


def compare(tmp_path, change):
    first = save(tmp_path / "first.blend")
    change()
    second = save(tmp_path / "second.blend")
    load(first)
    recording = across_files.record()
    load(second)
    return across_files.differences(recording, SceneLimits.of(0.1))


def geared_rig():
    rig = armature(bones=("motor", "gear"))
    motor, gear = rig.pose.bones
    shelve(animate(motor, DUCK), "Stored")
    drive(gear, "rotation_euler", 0, animate(motor), transform_type="ROT_Y", rotation_mode="AUTO")
    rider = prop("Rider")
    rider.parent, rider.parent_type, rider.parent_bone = rig, "BONE", "gear"
    return motor


def test_a_conversion_shows_the_same(tmp_path):
    motor = geared_rig()
    found = compare(tmp_path, lambda: convert("ZXY", motor))
    assert not found.differences and 0 < found.scene_error.amount <= 0.25
    assert not bpy.data.scenes.get(".Respin proof")


def test_only_the_first_thing_to_move_is_named_with_what_feeds_it(tmp_path):
    geared_rig()
    target = bpy.data.objects["Rig"].animation_data.drivers[0].driver.variables[0].targets[0]
    (found,) = compare(tmp_path, lambda: setattr(target, "rotation_mode", "ZXY")).differences
    assert found.text.startswith("Rig / gear would turn") and found.degrees > 10
    assert [suspect.bone for suspect in found.suspects][:2] == ["gear", "motor"]


def test_other_contents_are_an_error(tmp_path):
    geared_rig()
    with pytest.raises(LookupError, match="same objects"):
        compare(tmp_path, lambda: prop("New"))
