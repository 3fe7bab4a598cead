"""Work that advances in short steps, so that a window can draw, or cancel, between any two.

Such work is a generator. It yields the share that is done, from 0 to 1, and returns its result.
Closing the generator abandons the work.
"""

from collections.abc import Callable, Generator
from contextlib import closing
from typing import TypeVar

T = TypeVar("T")
Steps = Generator[float, None, T]


def finish(steps: Steps[T], progress: Callable[[float], None] | None = None) -> T:
    """Run all the steps, and return the result."""
    with closing(steps):
        while True:
            try:
                share = next(steps)
            except StopIteration as done:
                result: T = done.value
                return result
            if progress:
                progress(share)


def portion(steps: Steps[T], start: float, end: float) -> Steps[T]:
    """The same steps as one part of larger work, which they take from `start` to `end`.

    The share never falls, even if the work has to start over.
    """
    share = 0.0
    with closing(steps):
        while True:
            try:
                share = max(share, next(steps))
            except StopIteration as done:
                result: T = done.value
                return result
            yield start + share * (end - start)
