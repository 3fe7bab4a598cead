"""Finds the rig of the batch that an action fits, when the action's own file has none."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from ..files.inputs import Input
from ..workers.results import RigEntry
from ..workers.tasks import StandIn

Bones = frozenset[str]  # the data paths of the bones that an action turns


@dataclass
class _Fit:
    shared: int
    rig: RigEntry
    file: Input
    contested: bool = False  # another rig fits as well, and has other modes


def stand_ins(
    rigless: dict[Input, dict[str, Bones]], rigs: Iterable[tuple[Input, RigEntry]]
) -> dict[Input, list[StandIn]]:
    """For each file, the rigs that its rigless actions are to follow.

    An action fits the rig that has most of its bones, and more than half of them. Where rigs tie,
    it follows only if they agree on the modes of those bones.
    """
    wanted = {bones for actions in rigless.values() for bones in actions.values()}
    fits: dict[Bones, _Fit] = {}
    for file, rig in rigs:
        for bones in wanted:
            shared, best = len(bones & rig["bones"].keys()), fits.get(bones)
            if 2 * shared > len(bones) and (not best or shared > best.shared):
                fits[bones] = _Fit(shared, rig, file)
            elif best and shared == best.shared and _modes(rig, bones) != _modes(best.rig, bones):
                best.contested = True

    found: dict[Input, dict[tuple[Input, str], StandIn]] = defaultdict(dict)
    for item, actions in rigless.items():
        for action, bones in actions.items():
            if (fit := fits.get(bones)) and not fit.contested:
                new: StandIn = {"rig": fit.rig, "file": fit.file.shown, "actions": []}
                found[item].setdefault((fit.file, fit.rig["name"]), new)["actions"].append(action)
    return {item: list(by_rig.values()) for item, by_rig in found.items()}


def _modes(rig: RigEntry, bones: Bones) -> dict[str, tuple[str, str]]:
    return {p: (bone["before"], bone["after"]) for p, bone in rig["bones"].items() if p in bones}
