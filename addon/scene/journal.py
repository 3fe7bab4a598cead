"""Makes a set of changes happen wholly or not at all."""

from collections.abc import Callable
from types import TracebackType
from typing import Any


class Journal:
    """Nothing is destroyed before `commit`. Leaving the `with` block without it undoes all."""

    def __init__(self) -> None:
        self._undo: list[Callable[[], object]] = []
        self._finish: list[Callable[[], object]] = []

    def __enter__(self) -> "Journal":
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        while self._undo:
            self._undo.pop()()

    def on_undo(self, step: Callable[[], object]) -> None:
        self._undo.append(step)

    def on_commit(self, step: Callable[[], object]) -> None:
        self._finish.append(step)

    def remember(self, struct: Any, name: str) -> None:
        value = getattr(struct, name)
        if hasattr(value, "__len__") and not isinstance(value, str):
            value = value[:]  # a copy, not a view of Blender's memory
        self.on_undo(lambda: setattr(struct, name, value))

    def set(self, struct: Any, name: str, value: object) -> None:
        self.remember(struct, name)
        setattr(struct, name, value)

    def commit(self) -> None:
        self._undo.clear()
        for step in self._finish:
            step()
