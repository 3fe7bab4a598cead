"""The commands that `respin demo` runs. Their files are built in `demo`, which needs Blender."""

import os
from pathlib import Path

ARM, CAPTURE = "demo_arm.blend", "demo_capture.blend"


def stops(folder: Path) -> list[tuple[str, list[str]]]:
    """What to say before each command, and its words."""

    def inside(name: str) -> str:
        path = str(folder / name)
        return f".{os.sep}{path}" if path.startswith("-") else path

    convert = ["convert", inside(ARM), "--to", "quaternion"]
    clean = ["clean", inside(CAPTURE), "--spikes", "--smooth", "6", "--reduce"]
    return [
        (
            "An arm keyed in XYZ Euler is converted to quaternions, and moves as it did.",
            [*convert, "--output", inside("converted"), "--html", inside("report.html")],
        ),
        (
            "\nA capture of a leg has jitter, two spikes and a key on every frame. It is cleaned.",
            [*clean, "--output", inside("cleaned"), "--html", inside("cleaned.html")],
        ),
    ]
