"""Rows of numbers, kept on disk once they are many, so that memory does not grow with them."""

from collections.abc import Hashable
from tempfile import SpooledTemporaryFile

import numpy as np

from ..arrays import Array, Indices

IN_MEMORY = 16_000_000  # bytes


class Recording:
    """One table of float32 for each key. Write a table's rows in order, before the next table's."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115 - `close` does it
        self._tables: dict[Hashable, tuple[int, int]] = {}  # where each starts, and its width

    def append(self, key: Hashable, rows: Array) -> None:
        self._tables.setdefault(key, (self._file.seek(0, 2), rows.shape[1]))
        self._file.write(rows.astype(np.float32, copy=False).tobytes())

    def rows(self, key: Hashable, index: Indices) -> Array:
        start, width = self._tables[key]
        parts = []
        for run in np.split(index, np.flatnonzero(np.diff(index) != 1) + 1):
            self._file.seek(start + 4 * width * int(run[0]))
            parts.append(self._file.read(4 * width * len(run)))
        return np.frombuffer(b"".join(parts), np.float32).reshape(len(index), width)

    def close(self) -> None:
        self._file.close()
