"""What the coordinator asks of a worker. Tasks travel as JSON, so their parts are plain data."""

from dataclasses import dataclass, field
from typing import TypedDict

from ..files.trial import Version
from .results import RigEntry


class Reason(TypedDict):
    """Why something is held back, and what to do about it."""

    reason: str
    advice: str


class Hold(Reason):
    """A bone, an object or an action that must not change; see `scene.links.Need`."""

    name: str
    prefix: str | None


class StandIn(TypedDict):
    """A rig of another file, and the actions of this one that fit it."""

    rig: RigEntry
    file: str  # that has the rig, as it is shown
    actions: list[str]


@dataclass
class Task:
    # A job's name; or "links" to list the libraries, "prove" to play a shot against new
    # libraries, or "demo" to build the demo's files.
    command: str
    path: str
    options: dict[str, object] = field(default_factory=dict)
    objects: list[str] = field(default_factory=list)
    bones: list[str] = field(default_factory=list)
    target: str | None = None  # where the result will go; None writes nothing
    in_place: bool = False  # paths stay as they are, and a file without changes is not written
    force: bool = False
    plots: bool = False
    relink: dict[str, str] = field(default_factory=dict)  # libraries that move along with it
    holds: list[Hold] = field(default_factory=list)
    held: Reason | None = None  # why nothing at all may change
    stand_ins: list[StandIn] = field(default_factory=list)
    # For "prove": the job whose options these are, and the shot followed by its libraries.
    job: str = ""
    before: list[Version] = field(default_factory=list)
    after: list[Version] = field(default_factory=list)
