"""Which files of a batch link which, directly or through other files."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence

from ..files import blendfile
from ..files.inputs import Input
from ..workers.pool import Pool
from ..workers.tasks import Task


def survey(inputs: Sequence[Input], pool: Pool, look_outside: bool) -> dict[str, list[str]]:
    """The libraries that each file links, all by real path.

    With `look_outside` it goes on through libraries that are not in the batch: a shot can reach a
    rig through a set that was not named.
    """
    links: dict[str, list[str]] = {}
    unread = {str(item.path): str(item.real) for item in inputs}
    while unread:
        for task, answer in pool.run(Task("links", path) for path in unread):
            links[unread[task.path]] = answer.get("links", [])
        outside = {path for found in links.values() for path in found} - links.keys()
        unread = {
            path: path for path in sorted(outside) if look_outside and os.access(path, os.R_OK)
        }
    return links


class Ties:
    """A shot is any file that links another; that other one is its library."""

    def __init__(self, inputs: Sequence[Input], links: dict[str, list[str]]) -> None:
        self._inputs = inputs
        self._by_name: dict[str, list[Input]] = defaultdict(list)
        by_real: dict[str, list[Input]] = defaultdict(list)
        for item in inputs:
            self._by_name[blendfile.file_name(item.path.name)].append(item)
            by_real[str(item.real)].append(item)
        reach = {path: _reachable(path, links) for path in links}
        leading = {p for p in links.keys() - by_real.keys() if reach[p] & by_real.keys()}

        self.libraries: dict[Input, list[Input]] = {}
        self.between: dict[Input, list[str]] = {}  # files outside the batch that lead to those
        self.lost: dict[Input, list[str]] = {}  # libraries that are not where it looks for them
        self.in_circle: set[Input] = set()  # files that end up linking themselves
        self._later: dict[Input, list[Input]] = {}  # what has to wait for this file
        for item in inputs:
            own = str(item.real)
            reached = sorted(reach.get(own, set()) - {own})
            self.libraries[item] = [other for path in reached for other in by_real.get(path, ())]
            self.between[item] = [p for p in reached if p in leading]
            if self.libraries[item] and own in reach[own]:
                self.in_circle.add(item)
            self.lost[item] = [path for path in reached if not os.access(path, os.R_OK)]
        for item in inputs:
            namesakes = self.namesakes(item, self.lost[item])
            behind = (other for namesake in namesakes for other in self.libraries[namesake])
            self._later[item] = [
                o for o in (*self.libraries[item], *namesakes, *behind) if o != item
            ]
        self.linked = {other for others in self._later.values() for other in others}

    def namesakes(self, shot: Input, missing: Iterable[str]) -> list[Input]:
        """The files of the batch that may be the libraries which a shot cannot find."""
        names = map(blendfile.file_name, missing)
        return [item for name in names for item in self._by_name.get(name, ()) if item != shot]

    def is_tied(self, item: Input) -> bool:
        return item in self.linked or bool(self._later[item])

    def waves(self) -> list[list[Input]]:
        """The files in order: each wave has those that no file of a later wave links."""
        waiting, waves = list(self._inputs), []
        while waiting:
            linked = {other for item in waiting for other in self._later[item]}
            if not (wave := [item for item in waiting if item not in linked]):
                # Files that link each other go together, before what they link in turn.
                wave = [item for item in waiting if item in self.in_circle] or waiting
            waves.append(wave)
            gone = set(wave)
            waiting = [item for item in waiting if item not in gone]
        return waves

    def groups(self) -> list[list[Input]]:
        """The files that stand or fall together, with shots before their libraries."""
        group_of = {item: [item] for item in self._inputs}
        for item in self._inputs:
            for other in self._later[item]:
                small, large = sorted((group_of[item], group_of[other]), key=len)
                if small is not large:
                    large += small
                    group_of |= dict.fromkeys(small, large)
        ordered: dict[Input, list[Input]] = defaultdict(list)
        for item in (item for wave in self.waves() for item in wave):
            ordered[group_of[item][0]].append(item)
        return list(ordered.values())


def _reachable(start: str, links: dict[str, list[str]]) -> set[str]:
    found, unseen = set[str](), [start]
    while unseen:
        further = set(links.get(unseen.pop(), ())) - found
        found |= further
        unseen += further
    return found
