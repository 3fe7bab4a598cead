"""Builds the extension zip with Blender's own builder, validates it, and prints its path.

python scripts/build_extension.py [OUTPUT_DIR]      (a Python that has bpy; default dist)
"""

import subprocess
import sys
import tomllib
from pathlib import Path

import bpy

ROOT = Path(__file__).resolve().parents[1]


def build(folder: Path) -> Path:
    scripts = bpy.utils.system_resource("SCRIPTS")  # type: ignore[attr-defined]
    builder = Path(scripts, "addons_core/bl_pkg/cli/blender_ext.py")
    manifest = tomllib.loads((ROOT / "blender_manifest.toml").read_text())
    package = folder.resolve() / f"{manifest['id']}-{manifest['version']}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    for step in (
        ["build", "--source-dir", ROOT, "--output-filepath", package],
        ["validate", package],
    ):
        subprocess.run([sys.executable, builder, *map(str, step)], check=True, stdout=sys.stderr)
    return package


if __name__ == "__main__":
    print(build(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist"))
