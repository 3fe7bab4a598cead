"""The playing rotation tracks of some rotators, each read once however many share it."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field

from ...core.model.problems import Refusal, keyed_mode
from ...core.model.track import Track
from ...core.steps import Steps
from ..scene import read
from ..scene.bindings import ActionIndex
from ..scene.read import TrackSource
from ..scene.rotators import Rotator


@dataclass(eq=False)
class SharedTrack:
    track: Track
    sources: list[TrackSource] = field(default_factory=list)


@dataclass
class PlayingTracks:
    shared: list[SharedTrack] = field(default_factory=list)
    silent: list[TrackSource] = field(default_factory=list)  # rotation curves, but none that plays
    unreadable: list[tuple[TrackSource, Refusal]] = field(default_factory=list)

    @property
    def tracks(self) -> list[Track]:
        return [item.track for item in self.shared]


def read_tracks(
    actions: ActionIndex,
    rotators: Iterable[Rotator],
    detail: tuple[str, ...],
    wanted: Callable[[TrackSource], bool] = lambda source: True,
    switching: bool = False,
) -> Steps[PlayingTracks]:
    """A track whose mode is `switching` has poses, but no keys of its own to judge or edit."""
    result = PlayingTracks()
    known: dict[Hashable, SharedTrack] = {}
    sources = [s for rotator in rotators for s in read.sources(actions, rotator) if wanted(s)]
    for done, source in enumerate(sources):
        yield done / len(sources)
        if not source.fcurves:
            result.silent.append(source)
            continue
        if len(source.modes) > 1 and not switching:
            result.unreadable.append((source, keyed_mode()))
            continue
        key = source.identity()
        try:
            if key not in known:
                known[key] = SharedTrack(source.read(actions, detail))
                result.shared.append(known[key])
            known[key].sources.append(source)
        except Refusal as refusal:
            result.unreadable.append((source, refusal))
    return result


def is_active(source: TrackSource) -> bool:
    """Whether it is in the action that its object has open for editing."""
    data = source.rotator.obj.animation_data
    return bool(data and data in source.binding.users and data.action == source.clip.action)


def other_users(actions: ActionIndex, source: TrackSource) -> Iterator[TrackSource]:
    """The same track as each of the clip's other bindings plays it."""
    prefix = source.rotator.prefix
    for binding in actions.bindings(source.clip):
        if binding is not source.binding and actions.has(binding.obj, prefix):
            yield TrackSource(binding, Rotator.at(binding.obj, prefix), source.delta)
