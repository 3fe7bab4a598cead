"""What is held back in each file for the sake of the others, and in which words."""

from collections import defaultdict
from collections.abc import Hashable
from pathlib import Path

from ..files.inputs import Input
from ..workers.results import Result
from ..workers.tasks import Hold, Reason
from .ties import Ties

SEE_THE_SHOT = "See the report on that file, then run both again"
Held = tuple[str, str | None]  # the name and the prefix of a `scene.links.Need`


class Holding:
    def __init__(self, ties: Ties, changes_mode: bool, in_place: bool) -> None:
        self._ties, self._changes_mode, self._in_place = ties, changes_mode, in_place
        # By file, by part, and by who asked: it is held for as long as anyone does.
        self._parts: dict[str, dict[Held, dict[Hashable, Reason]]] = defaultdict(dict)
        self._wholes: dict[Input, Reason] = {}
        for item in sorted(ties.in_circle, key=lambda item: item.shown) if changes_mode else ():
            reason = f"{item.shown} and its libraries link each other, so none of them can go first"
            for other in (item, *ties.libraries[item]):
                self.hold_file(other, reason, "Make the links run one way, and run them again")

    def holds(self, item: Input) -> list[Hold]:
        parts = self._parts.get(str(item.real), {})
        # In an order that does not depend on which worker was first, since tasks are compared.
        return [
            {"name": name, "prefix": prefix, **min(parts[name, prefix].values(), key=str)}
            for name, prefix in sorted(parts, key=str)
            if parts[name, prefix]
        ]

    def held(self, item: Input) -> Reason | None:
        return self._wholes.get(item)

    def hold(self, file: str, part: Held, asker: Hashable, why: Reason) -> None:
        """Hold a bone, an object or an action in the file of this real path."""
        self._parts[file].setdefault(part, {})[asker] = why

    def release(self, file: str, part: Held, asker: Hashable) -> None:
        self._parts[file].get(part, {}).pop(asker, None)

    def hold_file(self, item: Input, reason: str, advice: str) -> None:
        self._wholes.setdefault(item, Reason(reason=reason, advice=advice))

    def learn_from(self, shot: Input, result: Result) -> None:
        """Hold what the job on a shot showed that the shot needs of its libraries' modes."""
        if not self._changes_mode:
            return
        for library, name, prefix in result.get("needs", ()):
            what = "it" if prefix is not None else f'the action "{name}"'
            reason = f"{shot.shown} links {what} and cannot follow a change of mode"
            self.hold(library, (name, prefix), shot, Reason(reason=reason, advice=SEE_THE_SHOT))
        for stored in result.get("missing", ()):
            self._hold_namesakes(shot, stored)
        if result["status"] == "failed":
            for path in self._ties.lost[shot]:  # it may not have opened, to say so itself
                self._hold_namesakes(shot, Path(path).name)
            for library_item in self._ties.libraries[shot] if self._in_place else ():
                self.hold_file(library_item, f"{shot.shown} links it, and failed", SEE_THE_SHOT)

    def _hold_namesakes(self, shot: Input, missing: str) -> None:
        reason = f"{shot.shown} links the missing {missing}, which may be this file"
        advice = "Relocate the library in that shot, or leave the shot out of the command"
        for namesake in self._ties.namesakes(shot, [missing]):
            for item in (namesake, *self._ties.libraries[namesake]):
                self.hold_file(item, reason, advice)
