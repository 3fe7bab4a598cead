"""The chosen bone, and the frames of the scene on which its findings show."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from bpy.types import Armature, Context

from ....core.arrays import Array
from ....core.model.kinds import Severity
from ....core.report.results import Finding
from ...scene import nla
from ...scene.rotators import Holder, Rotator, is_selected
from .. import state
from ..findings import listing
from ..tools import scope
from .paint import Colour

# In the order of drawing, so that the worst is on top. They are those of the list's icons.
COLOURS: dict[Severity, Colour] = {
    "note": (0.3, 0.6, 1.0, 1.0),
    "warning": (1.0, 0.65, 0.1, 1.0),
    "error": (1.0, 0.22, 0.18, 1.0),
}
STALE: Colour = (0.6, 0.6, 0.6, 1.0)


class Marks(NamedTuple):
    """A finding is there once for each time that it plays."""

    findings: list[Finding]
    spans: Array  # (N, 2) frames of the scene
    is_stale: bool

    def of(self, severity: Severity) -> Array:
        return self.spans[[finding.severity == severity for finding in self.findings]]

    def colour(self, severity: Severity) -> Colour:
        return STALE if self.is_stale else COLOURS[severity]


def chosen(context: Context) -> Holder | None:
    """The active bone. Outside Pose Mode, the active object, or its bone that the list is on."""
    active = scope.active_object(context)
    if active is None:
        return None
    obj = scope.rig_of(active)
    if obj.mode == "POSE" and obj.pose and isinstance(obj.data, Armature):
        bone = obj.data.bones.active and obj.pose.bones.get(obj.data.bones.active.name)
        return bone if bone and is_selected(bone) else None
    finding = listing.finding_at(listing.chosen_place(context))
    if finding and finding.object == obj.name:
        return state.holder_named(finding.object, finding.bone)
    return obj


def between(holder: Holder, start: float, end: float, with_strips: bool = True) -> Marks:
    """The holder's findings that show in these frames, if only in part."""
    rotator, by_action = Rotator(holder), defaultdict(list)
    for f in state.findings_of(rotator.obj.name):
        if f.bone == rotator.bone and f.start is not None and f.end is not None:
            # A blend lies between two strips, so its frames are the scene's already.
            by_action[None if f.kind == "blend_flip" else f.action].append(f)
    findings, spans = [], [np.empty((0, 2))]
    for action, own in by_action.items():
        frames = np.array([(finding.start, finding.end) for finding in own], np.float64)
        showings = (
            nla.showings(rotator.obj, action, frames, with_strips) if action else frames[None]
        )
        shown = (showings[..., 1] >= start) & (showings[..., 0] <= end)
        findings += [own[i] for i in np.nonzero(shown)[1].tolist()]
        spans.append(showings[shown])
    return Marks(findings, np.concatenate(spans), state.is_stale(rotator.obj.name))
