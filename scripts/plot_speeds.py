"""Draws docs/speeds.png: angular speed between two poses under five interpolations.

python scripts/plot_speeds.py      (needs matplotlib)
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from respin.core.rotation import axis_angle, euler, interpolation, quaternion

START, END = np.radians([-70, 10, 20]), np.radians([60, 70, -50])


def main() -> None:
    t = np.linspace(0, 1, 201)
    p, q = euler.as_quaternion([START, END])
    a, b = axis_angle.from_euler([START, END])
    paths = {
        "Euler XYZ": euler.as_quaternion(START + (END - START) * t[:, None]),
        "axis-angle lerp": axis_angle.as_quaternion(interpolation.axis_angle_lerp(a, b, t)),
        "axis-angle slerp": axis_angle.as_quaternion(interpolation.axis_angle_slerp(a, b, t)),
        "nlerp": interpolation.nlerp(p, q, t),
        "slerp": interpolation.slerp(p, q, t),
    }
    figure, axes = plt.subplots(figsize=(7, 3.8), layout="constrained")
    for name, path in paths.items():
        steps = np.degrees(quaternion.distance(path[1:], path[:-1]))
        axes.plot(t[1:] - t[1] / 2, steps / t[1], label=f"{name} ({steps.sum():.0f}° in all)")
    axes.set(xlabel="share of the time between the keys", ylabel="speed (degrees per whole time)")
    axes.set_ylim(bottom=0)
    axes.legend(frameon=False)
    figure.savefig(
        Path(__file__).parents[1] / "docs" / "speeds.png", dpi=110, metadata={"Software": None}
    )


if __name__ == "__main__":
    main()
