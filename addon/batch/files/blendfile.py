"""What can be told about a .blend file from its bytes, without Blender."""

import gzip
import os
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

GZIP, ZSTD = b"\x1f\x8b", b"\x28\xb5\x2f\xfd"
HEADER = re.compile(rb"BLENDER(?:(?P<pointer>[-_])(?P<endian>[vV])|17-01v0?)(?P<version>\d{3,4})")
PATH_START = re.compile(rb"(?=((?:/|\\\\|[A-Za-z]:)[^\0]+\.blend)\0)", re.IGNORECASE)


class BadFileError(Exception):
    """The one-line cause."""


class NoDecompressorError(Exception):
    """This Python cannot look inside the file, though Blender can."""


def _start(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(64)
    except OSError as error:
        raise BadFileError(f"cannot be read: {error.strerror}") from error


def is_compressed(path: Path) -> bool:
    return _start(path).startswith((GZIP, ZSTD))


def sniff(path: Path) -> None:
    """Raises BadFileError for a file that is plainly no .blend."""
    start = _start(path)
    if not start:
        raise BadFileError("the file is empty")
    if start.startswith(b"version https://git-lfs"):
        raise BadFileError("it is a Git LFS pointer, not the file itself: run `git lfs pull`")
    if not start.startswith((b"BLENDER", GZIP, ZSTD)):
        raise BadFileError("it is not a Blender file")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    sniff(path)
    start = _start(path)
    damage: tuple[type[Exception], ...] = (EOFError, OSError, zlib.error, struct.error, ValueError)
    with path.open("rb") as file:
        stream: Any = file
        if start.startswith(GZIP):
            stream = gzip.GzipFile(fileobj=file)
        elif start.startswith(ZSTD):
            try:
                import zstandard
            except ImportError as error:
                raise NoDecompressorError from error
            stream = zstandard.ZstdDecompressor().stream_reader(file, read_across_frames=True)
            damage += (zstandard.ZstdError,)
        try:
            yield stream
        except damage as error:
            raise BadFileError("the file is truncated or damaged") from error


def _header(stream: Any) -> re.Match[bytes]:
    start = stream.read(12)
    if len(start) < 12:
        raise EOFError
    header = HEADER.fullmatch(start + (stream.read(5) if start[7:9] == b"17" else b""))
    if not header:
        raise BadFileError("it is not a Blender file, or one in a format newer than any known")
    return header


def series(path: Path) -> tuple[int, int]:
    """The major and minor version of the Blender that saved it."""
    with _opened(path) as stream:
        return divmod(int(_header(stream)["version"]), 100)


def library_paths(path: Path) -> list[str]:
    """Every string in its library blocks that could be a path. Reads the file to its end."""
    found: list[str] = []
    with _opened(path) as stream:
        header = _header(stream)
        layout = "<4s12xq8x"
        if header["pointer"]:
            order = "<" if header["endian"] == b"v" else ">"
            layout = f"{order}4si{16 if header['pointer'] == b'-' else 12}x"
        block = struct.Struct(layout)
        while not (head := stream.read(block.size)).startswith(b"ENDB"):
            code, size = block.unpack(head)
            if size < 0:
                raise EOFError
            if code == b"LI\0\0":
                found += map(os.fsdecode, PATH_START.findall(stream.read(size)))
            else:
                stream.seek(size, os.SEEK_CUR)
    return found


def resolve(stored: str, beside: Path) -> Path:
    """Where a path stored in the .blend file `beside` leads."""
    stored = stored.replace("\\", "/") if stored.startswith("//") else stored
    target = beside.parent / stored[2:] if stored.startswith("//") else Path(stored)
    return Path(os.path.normpath(target)).resolve()
