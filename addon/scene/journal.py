"""Makes a set of changes happen wholly or not at all."""

from collections.abc import Callable
from contextlib import ExitStack

from bpy.types import bpy_struct


class Journal(ExitStack):
    """Nothing is destroyed before `commit`. Leaving the `with` block without it undoes all."""

    def __init__(self) -> None:
        super().__init__()
        self._finish: list[Callable[[], object]] = []

    def on_undo(self, step: Callable[[], object]) -> None:
        self.callback(step)

    def on_commit(self, step: Callable[[], object]) -> None:
        self._finish.append(step)

    def remember(self, struct: bpy_struct, name: str) -> None:
        value = getattr(struct, name)
        if hasattr(value, "__len__") and not isinstance(value, str):
            value = value[:]  # a copy, not a view of Blender's memory
        self.on_undo(lambda: setattr(struct, name, value))

    def set(self, struct: bpy_struct, name: str, value: object) -> None:
        self.remember(struct, name)
        setattr(struct, name, value)

    def commit(self) -> None:
        self.pop_all()
        for step in self._finish:
            step()
