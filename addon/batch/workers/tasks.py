"""What the coordinator asks of a worker. Tasks and their answers travel as JSON."""

from dataclasses import dataclass, field


@dataclass
class Task:
    command: str  # a job, "links" to list the libraries, or "demo" to build the demo file
    path: str
    options: dict[str, object] = field(default_factory=dict)
    objects: list[str] = field(default_factory=list)
    bones: list[str] = field(default_factory=list)
    target: str | None = None  # where the result will go; None writes nothing
    in_place: bool = False
    force: bool = False
    plots: bool = False
    relink: dict[str, str] = field(default_factory=dict)  # libraries that move along with it
    holds: list[tuple[str, str | None, str]] = field(default_factory=list)  # name, path, for whom
    held_by: str | None = None  # a file that links this one and could not be examined
