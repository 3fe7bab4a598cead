"""The playing rotation tracks of some rotators, each read once however many share it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from ...core.problems import Refusal
from ...core.track import Track
from ..scene import read
from ..scene.cast import Cast
from ..scene.read import Source
from ..scene.rotators import Rotator


@dataclass(eq=False)
class Shared:
    track: Track
    sources: list[Source] = field(default_factory=list)


@dataclass
class Playing:
    shared: list[Shared] = field(default_factory=list)
    silent: list[Source] = field(default_factory=list)  # rotation curves, but none that plays
    unreadable: list[tuple[Source, Refusal]] = field(default_factory=list)

    @property
    def tracks(self) -> list[Track]:
        return [item.track for item in self.shared]


def playing(
    cast: Cast,
    rotators: Iterable[Rotator],
    detail: tuple[str, ...],
    wanted: Callable[[Source], bool] = lambda source: True,
    switching: bool = False,
) -> Playing:
    """A track whose mode is `switching` has poses, but no keys of its own to judge or edit."""
    result = Playing()
    known: dict[Any, Shared] = {}
    for source in (s for rotator in rotators for s in read.sources(cast, rotator) if wanted(s)):
        if not source.fcurves:
            result.silent.append(source)
            continue
        if len(source.modes) > 1 and not switching:
            refusal = Refusal("keyed_mode", "its rotation mode is keyed", "Convert it to one mode")
            result.unreadable.append((source, refusal))
            continue
        key = source.identity()
        try:
            if key not in known:
                known[key] = Shared(source.read(cast, detail))
                result.shared.append(known[key])
            known[key].sources.append(source)
        except Refusal as refusal:
            result.unreadable.append((source, refusal))
    return result
