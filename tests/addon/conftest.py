import bpy
import pytest
from command import lent_pool

import respin


@pytest.fixture(scope="session", autouse=True)
def registered():
    respin.register()
    yield
    lent_pool().stop()
    respin.unregister()  # Blender 4 can crash at exit while classes are registered


@pytest.fixture(autouse=True)
def empty_file(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.context.preferences.filepaths.save_version = 0
    bpy.context.scene.frame_end = 60
