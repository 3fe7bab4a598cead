"""Many files, bad files, and runs that end badly: nothing may be lost."""

import gzip
import os
import resource
import shutil
import signal

import bpy
import distributed
import pytest
from command import (
    by_name,
    children,
    finish,
    hanging_file,
    is_running,
    linux_only,
    report,
    respin,
    start,
    tree,
    wait_for,
)
from stage import DUCK, animate, bone, load, prop, save

CONVERT = ("convert", "--to", "quaternion")


@pytest.fixture
def folder(tmp_path):
    animate(bone(), DUCK)
    return save(tmp_path / "in" / "a.blend").parent


def copies(folder, count):
    for i in range(count):
        shutil.copy(folder / "a.blend", folder / f"copy{i:02}.blend")


def test_a_tree_is_mirrored_and_every_bad_file_is_named(folder):
    whole = (folder / "a.blend").read_bytes()
    packed = save(folder / "歩く 01" / "b ü.BLEND", compress=True).read_bytes()
    (folder / "a.blend1").write_bytes(whole)
    bad = {
        "empty.blend": (b"", "empty"),
        "cut.blend": (whole[: len(whole) // 2], "truncated"),
        "cut_packed.blend": (packed[: len(packed) // 2], "truncated"),
        "text.blend": (b"hello", "not a Blender file"),
        "zipped.blend": (gzip.compress(b"hello, this is long enough"), "not a Blender file"),
        "lfs.blend": (
            b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n",
            "Git LFS",
        ),
    }
    for name, (content, _) in bad.items():
        (folder / name).write_bytes(content)
    (folder / "dangling.blend").symlink_to("nowhere")
    bad["dangling.blend"] = None, "cannot be read"
    for _ in range(2):  # the second run must not find the first one's output
        files = report(*CONVERT, folder, "--output", folder / "out", "--jobs", 2, code=1)
        assert tree(folder / "out") == ["a.blend", "歩く 01/b ü.BLEND"]
    assert {name for name, entry in files.items() if entry["status"] == "failed"} == set(bad)
    for name, (_, cause) in bad.items():
        assert cause in files[name]["error"] and "\n" not in files[name]["error"]


def test_in_place_keeps_every_backup_and_skips_unchanged_files(folder):
    path = folder / "a.blend"
    path.chmod(0o640)
    versions = []
    for mode in ("quaternion", "zyx"):
        versions.append(path.read_bytes())
        report("convert", path, "--to", mode, "--in-place")
    stamp = path.stat().st_mtime_ns
    assert not report("convert", path, "--to", "zyx", "--in-place")["a.blend"]["changed"]
    assert tree(folder) == ["a.blend", "a.blend.respin1", "a.blend.respin2"]
    assert [(folder / f"a.blend.respin{n}").read_bytes() for n in (1, 2)] == versions
    assert (path.stat().st_mtime_ns, path.stat().st_mode & 0o777) == (stamp, 0o640)


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("mode", ["quaternion", "xyz"])
def test_all_else_in_the_file_survives(tmp_path, compress, mode):
    animate(prop())
    bpy.data.actions.new("Unused").use_extra_user = True
    bpy.data.materials.new("Spare").use_extra_user = True
    bpy.data.workspaces[0].name = "Mine"
    texture = bpy.data.images.new("Skin", 1, 1)
    texture.source, texture.filepath, texture.use_fake_user = "FILE", "//maps/skin.png", True
    path = save(tmp_path / "in" / "a.blend", compress=compress, relative_remap=False)
    workspaces = sorted(bpy.data.workspaces.keys())
    report("convert", path, "--to", mode, "--output", tmp_path / "far" / "away")
    result = tmp_path / "far" / "away" / "a.blend"
    load(result)
    assert result.read_bytes().startswith(b"BLENDER") != compress
    assert sorted(bpy.data.workspaces.keys()) == workspaces
    assert not bpy.data.actions["Unused"].use_fake_user and "Spare" in bpy.data.materials
    assert bpy.data.images["Skin"].filepath == "//../../in/maps/skin.png"


def test_embedded_scripts_never_run_and_python_drivers_are_named(tmp_path):
    holder, proof = animate(prop()), tmp_path / "ran"
    code = f"open({str(proof)!r}, 'w')"
    text = bpy.data.texts.new("startup.py")
    text.write(code)
    text.use_module = True
    holder.driver_add("location", 0).driver.expression = f"bool({code})"
    holder.driver_add("location", 1).driver.expression = "frame / 2"
    holder.delta_rotation_euler.x = 1  # forcing this makes Respin play the scene
    path = save(tmp_path / "a.blend")
    proof.unlink(missing_ok=True)
    found = report("convert", path, "--to", "axis_angle", "--force", "--in-place")["a.blend"][
        "findings"
    ]
    assert not proof.exists()
    assert ["location[0]" in f["message"] for f in found if f["kind"] == "python_driver"] == [True]


def relabel(path, version):
    """Make a file claim to be from another series, in its header."""
    data = bytearray(path.read_bytes())
    end = 17 if data[7:9] == b"17" else 12
    data[end - 3 : end] = b"%03d" % version
    path.write_bytes(data)


def test_older_files_are_said_to_be_upgraded_and_newer_ones_refused(folder):
    path, own = folder / "a.blend", bpy.app.version[0] * 100 + bpy.app.version[1]
    relabel(path, own - 1)
    assert [f["kind"] for f in report(*CONVERT, path, "--dry-run")["a.blend"]["findings"]] == [
        "upgraded"
    ]
    relabel(path, own + 1)
    original = path.read_bytes()
    assert "newer" in report(*CONVERT, path, "--in-place", code=1)["a.blend"]["error"]
    assert path.read_bytes() == original
    assert report(*CONVERT, path, "--in-place", "--force")["a.blend"]["changed"]


def test_a_hang_costs_one_file(folder, tmp_path):
    hanging_file(folder / "0_hangs.blend")
    files = report("check", folder, "--timeout", 5, code=1)
    assert "timed out" in files["0_hangs.blend"]["error"] and files["a.blend"]["status"] == "ok"


@linux_only
def test_a_crash_costs_one_file_and_workers_are_otherwise_reused(folder):
    copies(folder, 3)
    pipe = hanging_file(folder / "copy01_crashes.blend")
    process = start("check", folder, "--json", "-")
    (first,) = wait_for(lambda: children(process.pid))
    with pipe.open("wb"):  # returns once the worker has reached that file
        assert children(process.pid) == [first]
        os.kill(first, signal.SIGKILL)
        files = by_name(finish(process))
    assert "crashed" in files.pop(pipe.name)["error"]
    assert [entry["status"] for entry in files.values()] == ["ok"] * 4


@pytest.fixture
def heavy(tmp_path):
    """A file that takes long enough to save to be caught at it."""
    animate(prop())
    mesh = bpy.data.meshes.new("Heavy")
    mesh.vertices.add(6_000_000)
    mesh.use_fake_user = True
    return save(tmp_path / "in" / "heavy.blend")


@linux_only
@pytest.mark.parametrize("victim", ["worker", "everything"])
def test_a_kill_in_the_middle_of_saving_leaves_the_original(heavy, victim):
    original = heavy.read_bytes()
    process = start(*CONVERT, heavy, "--in-place")
    (worker,) = wait_for(lambda: children(process.pid))
    wait_for(lambda: list(heavy.parent.glob(".respin-*@")), pause=0.001)
    for pid in (process.pid, worker) if victim == "everything" else (worker,):
        os.kill(pid, signal.SIGKILL)
    assert finish(process).returncode in (1, -signal.SIGKILL)
    assert heavy.read_bytes() == original
    if victim == "everything":  # no one was left to tidy up, so the next run does
        report("convert", heavy, "--to", "xyz", "--in-place")
    assert tree(heavy.parent) == ["heavy.blend"]


@pytest.mark.parametrize("compress", [False, True])
def test_a_full_disk_leaves_the_original(tmp_path, compress):
    animate(prop())
    path = save(tmp_path / "in" / "a.blend", compress=compress)
    original, room = path.read_bytes(), path.stat().st_size // 2

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    entry = report(*CONVERT, path, "--in-place", code=1, preexec_fn=fill_the_disk)["a.blend"]
    assert "the original is intact" in entry["error"]
    assert path.read_bytes() == original and tree(path.parent) == ["a.blend"]


@linux_only
def test_ctrl_c_stops_cleanly_and_resume_goes_on(folder, tmp_path):
    copies(folder, 20)
    out = tmp_path / "out"
    call = (*CONVERT, folder, "--output", out, "--jobs", 2)
    process = start(*call, start_new_session=True)
    wait_for(lambda: len(list(out.glob("*.blend"))) >= 3)
    workers = children(process.pid)
    os.killpg(process.pid, signal.SIGINT)
    assert finish(process).returncode == 130
    assert len(workers) == 2 and not any(map(is_running, workers))
    done = {name: (out / name).stat().st_mtime_ns for name in tree(out)}
    assert 3 <= len(done) < 21 and all(name.endswith(".blend") for name in done)

    redo, _ = done.popitem()
    (out / redo).unlink()
    assert len(report(*call, "--resume")) == len(tree(out)) == 21
    assert {name: (out / name).stat().st_mtime_ns for name in done} == done
    assert "skipped" not in respin(*call, "--resume", "--tolerance", 0.2).stdout


@linux_only
def test_a_cluster_survives_losing_a_worker(folder, tmp_path):
    copies(folder, 30)
    out = tmp_path / "out"
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**settings) as cluster:
        process = start(
            *CONVERT,
            folder,
            "--output",
            out,
            "--scheduler",
            cluster.scheduler_address,
            "--json",
            "-",
        )
        wait_for(lambda: len(list(out.glob("*.blend"))) >= 4)
        os.kill(next(iter(cluster.workers.values())).pid, signal.SIGKILL)
        run = finish(process)
    assert run.returncode == 0, run.stderr
    assert len(by_name(run)) == len(tree(out)) == 31
