"""Array aliases, and helpers for many short sequences laid end to end in one array.

Such a layout is described by `starts`: sequence i is `flat[starts[i]:starts[i + 1]]`.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The names say what an array holds; to the type checker they are all one.
Array = NDArray[Any]
Indices = Array  # integers that point into another array
Mask = Array  # booleans
Times = Array  # frames, as float64
Poses = Array  # unit quaternions, (..., 4)
Values = Array  # channel values in one rotation mode, (..., 3) or (..., 4)


def vectors(values: ArrayLike, size: int) -> Array:
    """`values` as float64 with shape (..., size)."""
    array = np.asarray(values, dtype=np.float64)
    if array.shape[-1:] != (size,):
        raise ValueError(f"expected an array of shape (..., {size}), got {array.shape}")
    return array


def dot(a: Array, b: Array) -> Array:
    """Dot product over the last axis; several times faster than summing a product."""
    return np.asarray(np.einsum("...i,...i->...", a, b))


def length(a: Array) -> Array:
    return np.sqrt(dot(a, a))


def starts_of(counts: Iterable[int] | Array) -> Array:
    sizes = counts if isinstance(counts, np.ndarray) else np.fromiter(counts, np.intp)
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.intp)


def owners(starts: Array) -> Array:
    """The sequence that each element belongs to."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def ranges(first: Array, counts: Array) -> tuple[Array, Array]:
    """`counts[i]` consecutive integers from `first[i]`, end to end, and the i of each."""
    starts = starts_of(counts)
    owner = owners(starts)
    return np.arange(starts[-1]) + (first - starts[:-1])[owner], owner


def running_sum(steps: Array, starts: Array) -> Array:
    """Cumulative sum that begins again with each sequence."""
    total = np.cumsum(steps, axis=0)
    before = total[starts[:-1]] - steps[starts[:-1]]
    return total - np.repeat(before, np.diff(starts), axis=0)


def maxima(values: Array, owner: Array, count: int) -> Array:
    """The largest of each owner's values, or 0. `owner` must be sorted."""
    result = np.zeros(count)
    if len(values):
        first = np.flatnonzero(np.diff(owner, prepend=-1))
        result[owner[first]] = np.maximum.reduceat(values, first)
    return result


def runs(mask: Array) -> list[tuple[int, int]]:
    """First and last index of each stretch of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [(int(a), int(b) - 1) for a, b in zip(edges[::2], edges[1::2], strict=True)]
