"""What can mend a finding. The panel makes a button of each, and the terminal a command.

A remedy turns on the option of its own name in its job; "fix" is that job with none turned on.
A finding's remedy can also be a rotation mode, which means converting to it.
"""

from typing import NamedTuple

LOOP_SHARE = 1 / 6  # of an action: long enough not to show, and short enough to keep the rest
LOOP_FRAMES = 2, 30  # at least, and at most


class Remedy(NamedTuple):
    job: str
    button: str
    tooltip: str
    purpose: str  # stands above the command


# In the order to take them: flips look like spikes, and spikes like jitter.
REMEDIES = {
    "mismatch": Remedy(
        "fix",
        "Convert Keys to Its Mode",
        "Rewrite these keys in the bone's mode, so they play",
        "Bring back keys that do not play (Euler keys are read as XYZ without --idle-order)",
    ),
    "fix": Remedy(
        "fix", "Fix This Flip", "Repair this flip; no keyed pose changes", "Repair flips"
    ),
    "shortest": Remedy(
        "fix",
        "Take the Short Way",
        "Remove this spin; no keyed pose changes",
        "Take the shortest way, if no spin is meant",
    ),
    "spikes": Remedy(
        "clean",
        "Remove This Spike",
        "Bridge these frames from the poses on either side",
        "Bridge spikes",
    ),
    "smooth": Remedy("clean", "Smooth", "Smooth this bone in this action", "Smooth jitter"),
    "loop": Remedy(
        "clean",
        "Close the Loop",
        "Spread the gap between the last pose and the first",
        "Close the loop",
    ),
}


def turned_on(remedy: str, cutoff: float | None, action_length: float) -> dict[str, float | None]:
    """The options that a remedy sets, for a finding with this cut-off in an action this long."""
    if remedy == "smooth":
        return {remedy: cutoff}
    if remedy == "loop":
        return {remedy: round(min(max(LOOP_SHARE * action_length, LOOP_FRAMES[0]), LOOP_FRAMES[1]))}
    return {} if remedy == REMEDIES[remedy].job else {remedy: True}
