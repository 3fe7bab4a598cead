"""The panel's settings are remembered in the preferences, and never come from a file."""

import json

import bpy
import pytest
from panel_tools import panel
from stage import load, save

from respin.addon.ui import preferences


@pytest.fixture
def stored():
    """Blender gives preferences only to an add-on that it lists as enabled."""
    addons = bpy.context.preferences.addons
    entry = addons.new()
    entry.module = preferences.PACKAGE
    yield entry.preferences
    addons.remove(entry)


def test_settings_outlast_a_file_but_the_drastic_ones_do_not(stored, tmp_path):
    panel().convert.mode = "XZY"
    path = save(tmp_path / "a.blend")
    panel().convert.mode, panel().follow_edits, panel().clean.use_smooth = "BEST", False, True
    panel().convert.force, panel().slerp.across, panel().search = True, True, "hand"
    load(path)
    assert panel().convert.mode == "BEST" and panel().clean.use_smooth
    assert not (panel().follow_edits or panel().convert.force or panel().slerp.across)
    assert not panel().search
    panel().convert.force = True
    bpy.ops.respin.reset_settings()
    assert panel().convert.mode == "QUATERNION" and not panel().convert.force
    assert stored.remembered == "{}"


@pytest.mark.parametrize("text", ["{", "[1]", '{"convert.mode": "SPIRAL", "tool": 3, "gone": 1}'])
def test_what_another_version_stored_does_no_harm(text, stored, tmp_path):
    stored.remembered = text
    load(save(tmp_path / "a.blend"))
    assert (panel().convert.mode, panel().tool) == ("QUATERNION", "convert")
    panel().scope = "FILE"
    assert json.loads(stored.remembered) == {"scope": "FILE"}
