"""What lies beside a file or is packed into it."""

from contextlib import suppress

import bpy
import pytest
from command import report
from shots import kinds
from stage import animate, load, new_file, prop, save

CONVERT = ("convert", "--to", "quaternion")


def cloth():
    animate(prop())
    bpy.ops.mesh.primitive_plane_add()
    cache = bpy.context.object.modifiers.new("Cloth", "CLOTH").point_cache
    cache.frame_end = 10
    return cache


def height(path):
    load(path)
    bpy.context.scene.frame_set(10)
    plane = bpy.data.objects["Plane"].evaluated_get(bpy.context.evaluated_depsgraph_get())
    return plane.data.vertices[0].co.z


def test_a_baked_cache_goes_along_with_the_output(tmp_path):
    cache = cloth()
    path = save(tmp_path / "in" / "a.blend")
    cache.use_disk_cache = True
    bpy.ops.ptcache.bake_all()
    fallen = height(save(path))
    entry = report(*CONVERT, path, "--output", tmp_path / "out")["a.blend"]
    path.parent.rename(tmp_path / "gone")
    assert "cache_copied" in kinds(entry)
    assert height(tmp_path / "out" / "a.blend") == fallen < -0.1


@pytest.mark.parametrize("stored", ["//bakes", "//../bakes"])
def test_a_bake_of_geometry_nodes_is_still_found_or_is_named(tmp_path, stored):
    animate(prop())
    bpy.ops.mesh.primitive_plane_add()
    bpy.context.object.modifiers.new("Nodes", "NODES").bake_directory = stored
    path = save(tmp_path / "in" / "a.blend", relative_remap=False)
    baked = path.parent / stored[2:] / "meta" / "1.json"
    baked.parent.mkdir(parents=True)
    baked.write_text("{}")
    entry = report(*CONVERT, path, "--output", tmp_path / "far" / "out")["a.blend"]
    load(tmp_path / "far" / "out" / "a.blend")
    looks_in = bpy.path.abspath(bpy.data.objects["Plane"].modifiers[0].bake_directory)
    assert (tmp_path / looks_in / "meta" / "1.json").exists() != ("cache_left" in kinds(entry))
    assert stored == "//../bakes" or "cache_left" not in kinds(entry)


def test_a_cache_that_cannot_be_copied_is_named(tmp_path):
    cloth()
    path = save(tmp_path / "in" / "a.blend")
    (tmp_path / "in" / "blendcache_a").mkdir()
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "blendcache_a").touch()
    (finding,) = report(*CONVERT, path, "--output", tmp_path / "out")["a.blend"]["findings"]
    assert (finding["kind"], finding["severity"]) == ("cache_left", "warning")


def test_automatic_packing_with_a_missing_texture_saves(tmp_path):
    animate(prop())
    image = bpy.data.images.new("Skin", 1, 1)
    image.source, image.filepath, image.use_fake_user = "FILE", "//gone.png", True
    bpy.data.use_autopack = True
    with suppress(RuntimeError):  # Blender complains, and saves
        save(tmp_path / "a.blend")
    entry = report(*CONVERT, tmp_path / "a.blend", "--in-place")["a.blend"]
    assert ["gone.png" in f["message"] for f in entry["findings"] if f["kind"] == "not_packed"] == [
        True
    ]
    load(tmp_path / "a.blend")
    assert bpy.data.use_autopack and bpy.data.objects["Prop"].rotation_mode == "QUATERNION"


@pytest.mark.parametrize("whole", [True] + [False] * (bpy.app.version >= (5, 0)))
def test_a_packed_library_is_not_missing_and_holds_no_namesake_back(tmp_path, whole):
    bpy.data.materials.new("Paint").use_fake_user = True
    library = save(tmp_path / "lib.blend")
    new_file()
    shot = save(tmp_path / "in" / "shot.blend")
    packing = {} if whole else {"pack": True}
    with bpy.data.libraries.load(str(library), link=True, relative=True, **packing) as (_, wanted):
        wanted.materials = ["Paint"]
    bpy.ops.mesh.primitive_plane_add()
    bpy.context.object.data.materials.append(wanted.materials[0])
    if whole:
        bpy.ops.file.pack_libraries()
    save(shot)
    library.unlink()
    new_file()
    animate(prop())
    save(tmp_path / "in" / "lib.blend")
    assert not report("check", shot)["shot.blend"]["findings"]
    assert report(*CONVERT, shot.parent, "--output", tmp_path / "out")["lib.blend"]["changed"]
    load(tmp_path / "out" / "shot.blend")
    assert not bpy.data.materials["Paint"].is_missing
