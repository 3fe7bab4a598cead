"""How a job is run, as opposed to what it does."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from ..scene.access import Holds


@dataclass(frozen=True)
class Run:
    progress: Callable[[float], None] = lambda share: None
    plots: bool = False
    holds: Holds = field(default_factory=Holds)


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """A job makes thousands of small objects, and each sweep would walk all of Blender's."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
