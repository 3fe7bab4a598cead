"""What may not be changed: linked data, data from a missing library, and what others rely on."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from bpy.types import ID, Action, Object

from ...core.model.problems import Refusal
from .bindings import ActionIndex, assignments
from .clips import Clip
from .drivers import resolve
from .rotators import MODE_PROPERTY, Rotator, is_editable


@dataclass(frozen=True)
class Holds:
    """What other files of a batch need unchanged, each with the reason."""

    rotators: dict[tuple[str, str], Refusal] = field(default_factory=dict)  # object name, path
    actions: dict[str, Refusal] = field(default_factory=dict)
    everything: Refusal | None = None

    def against(self, rotator: Rotator, clips: Iterable[Clip]) -> Refusal | None:
        """Why this rotator, or its curves in these clips, may not change."""
        if held := self.everything or self.rotators.get((rotator.obj.name, rotator.prefix)):
            return held
        names = (clip.action.name for clip in clips if not clip.action.library)
        return next((self.actions[name] for name in names if name in self.actions), None)


def read_only(action: Action) -> Refusal | None:
    if not (action.library or action.override_library):
        return None
    reason = f'the action "{action.name}" comes from a library, and is read-only'
    return Refusal(
        "read_only", reason, "Make the action local, or change it in its own file", action.name
    )


class Access:
    def __init__(self, actions: ActionIndex, holds: Holds) -> None:
        self._actions, self._holds = actions, holds
        self._objects: dict[Object, Refusal | None] = {}

    def to_rotator(self, rotator: Rotator) -> Refusal | None:
        obj = rotator.obj
        if obj not in self._objects:
            self._objects[obj] = self._to_object(obj)
        if refusal := self._objects[obj]:
            return refusal
        if not is_editable(rotator.holder, MODE_PROPERTY):
            advice = "Convert its own file, or make an editable library override"
            return Refusal("linked", "it is linked from a library", advice)
        return self._holds.against(rotator, (b.clip for b in self._actions.turning(rotator)))

    def _to_object(self, obj: Object) -> Refusal | None:
        override = obj.override_library
        needs: list[ID | None] = [obj, override.reference if override else None]
        needs += [obj.data if obj.type == "ARMATURE" else None]
        needs += [assignment.action for assignment in assignments(obj)]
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
