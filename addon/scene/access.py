"""What may not be changed: linked data, data from a missing library, and what others rely on."""

from dataclasses import dataclass, field
from typing import Any

from ...core.model.problems import Refusal
from .bindings import ActionIndex, assignments
from .drivers import resolve
from .rotators import MODE_PROPERTY, Rotator, is_editable


@dataclass(frozen=True)
class Holds:
    """What other files need unchanged, each with the name of one such file."""

    rotators: dict[tuple[str, str], str] = field(default_factory=dict)  # by object name and path
    actions: dict[str, str] = field(default_factory=dict)
    everything: str | None = None  # a file whose needs could not be found out


def _held(what: str, by: str) -> Refusal:
    reason = f"{by} links {what} and cannot follow a change of mode"
    return Refusal("linked_by_shot", reason, "See the report on that file, then run both again")


def read_only(action: Any) -> Refusal | None:
    if not (action.library or action.override_library):
        return None
    reason = f'the action "{action.name}" comes from a library, and is read-only'
    return Refusal(
        "read_only", reason, "Make the action local, or change it in its own file", action.name
    )


class Access:
    def __init__(self, actions: ActionIndex, holds: Holds) -> None:
        self._actions, self._holds = actions, holds
        self._objects: dict[Any, Refusal | None] = {}

    def to_rotator(self, rotator: Rotator) -> Refusal | None:
        obj = rotator.obj
        if obj not in self._objects:
            self._objects[obj] = self._to_object(obj)
        if refusal := self._objects[obj]:
            return refusal
        if not is_editable(rotator.holder, MODE_PROPERTY):
            advice = "Convert its own file, or make an editable library override"
            return Refusal("linked", "it is linked from a library", advice)
        if by := self._holds.everything or self._holds.rotators.get((obj.name, rotator.prefix)):
            return _held("it", by)
        for binding in self._actions.turning(rotator):
            action = binding.clip.action
            if not action.library and (by := self._holds.actions.get(action.name)):
                return _held(f'the action "{action.name}"', by)
        return None

    def _to_object(self, obj: Any) -> Refusal | None:
        needs = [obj, obj.override_library and obj.override_library.reference]
        needs += [obj.data if obj.type == "ARMATURE" else None]
        needs += [action for _, action, _, _ in assignments(obj)]
        for block in needs:
            if block and block.is_missing:
                reason = f'"{block.name}" is missing from its library'
                return Refusal("missing_library", reason, "Restore or relocate the library")
        for binding in self._actions.played_by(obj):
            for prefix in binding.clip.rotations.keys() - self._actions.prefixes(obj):
                if prefix.startswith("pose.bones[") and resolve(obj, prefix):
                    reason = f'"{binding.clip.action.name}" finds a bone by the path {prefix}'
                    return Refusal("odd_path", reason, "Change the path to use the bone's name")
        return None
