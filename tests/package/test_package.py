"""The zip, the wheel and a git URL, each installed outside the checkout and used once."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

import respin
from respin.addon.batch.workers.pool import Launch, LocalPool
from respin.addon.batch.workers.tasks import Task

ROOT = Path(__file__).resolve().parents[2]
UV = (sys.executable, "-m", "uv")

IN_BLENDER = """
import os, sys, bpy
package, source, result = sys.argv[1:]
install = bpy.ops.extensions.package_install_files
install(filepath=package, repo="user_default", enable_on_install=True)
bpy.ops.wm.open_mainfile(filepath=source)
bpy.ops.respin.convert(mode="QUATERNION", scope="FILE")
assert {bone.rotation_mode for bone in bpy.data.objects["Arm"].pose.bones} == {"QUATERNION"}
assert not {"respin", "distributed", "scipy"} & set(sys.modules)
from bl_ext.user_default.respin.addon.batch import cli
code = cli.main(["convert", source, "--to", "zxy", "--output", result])
bpy.ops.preferences.addon_disable(module="bl_ext.user_default.respin")
assert not hasattr(bpy.context.window_manager, "respin")
os._exit(code)
"""


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(autouse=True)
def away_from_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("PYTHONPATH", raising=False)


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    return tmp_path_factory.mktemp("package")


@pytest.fixture(scope="module")
def source(work):
    """A copy of the project, since building leaves files behind."""
    junk = shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "__pycache__", "respin-demo")
    return shutil.copytree(ROOT, work / "source", ignore=junk)


@pytest.fixture(scope="module")
def extension(work):
    run(sys.executable, ROOT / "scripts" / "build_extension.py", work)
    return next(work.glob("*.zip"))


@pytest.fixture(scope="module")
def wheel(work, source):
    run(*UV, "build", "--wheel", "--python", sys.executable, "--out-dir", work, source)
    return next(work.glob("*.whl"))


@pytest.fixture(scope="module")
def git_url(source):
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test")
    for step in (["init"], ["add", "."], ["commit", "-m", "test"]):
        run(*git, *step)
    return f"respin @ git+{source.as_uri()}"


@pytest.fixture(scope="module")
def arm(work):
    with closing(LocalPool(Launch(), 1)) as pool:
        list(pool.run([Task("demo", str(work))]))
    return (work / "demo_arm.blend").rename(work / "arm.blend")


def test_the_zip_and_the_wheel_hold_every_module_and_nothing_else(extension, wheel):
    modules = {"__init__.py"} | {
        path.relative_to(ROOT).as_posix()
        for part in ("addon", "core")
        for path in (ROOT / part).rglob("*.py")
    }
    zipped = {name for name in zipfile.ZipFile(extension).namelist() if not name.endswith("/")}
    assert zipped == modules | {"blender_manifest.toml", "LICENSE", "README.md"}
    wheeled = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    assert wheeled == {f"respin/{name}" for name in modules}


def test_versions_licences_and_extras_agree(wheel):
    manifest = tomllib.loads((ROOT / "blender_manifest.toml").read_text())
    assert manifest["version"] == respin.__version__
    metadata = (
        zipfile.ZipFile(wheel).read(f"respin-{respin.__version__}.dist-info/METADATA").decode()
    )
    for line in ("Provides-Extra: blender", "Provides-Extra: cluster", "GPL-3.0-or-later"):
        assert line in metadata


def test_the_zip_installs_in_blender_and_converts(extension, arm, tmp_path):
    (tmp_path / "user").mkdir()
    env = os.environ | {"BLENDER_USER_RESOURCES": str(tmp_path / "user")}
    run(sys.executable, "-c", IN_BLENDER, extension, arm, tmp_path / "out", env=env)
    assert (tmp_path / "out" / "arm.blend").exists()


@pytest.mark.parametrize("kind", ["wheel", "git_url"])
def test_an_installed_package_converts(kind, request, arm, tmp_path):
    venv = tmp_path / "venv"
    run(*UV, "venv", "--python", sys.executable, venv)
    python = venv / "bin" / "python"
    run(*UV, "pip", "install", "--python", python, "--no-deps", request.getfixturevalue(kind))
    # Borrow bpy, which is too big to fetch again. This does not bring in the checkout.
    packages = Path(
        run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
    )
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert str(venv) in run(python, "-c", "import respin; print(respin.__file__)")
    said = run(
        venv / "bin" / "respin", "convert", arm, "--to=quaternion", "--output=out", "--json=-"
    )
    assert json.loads(said)["summary"]["bones"] == 3
