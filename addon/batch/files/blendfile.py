"""What can be told about a .blend file from its bytes, without Blender.

After a short header, the file is a row of blocks, each with a code and a size. An "LI" block
describes one library, and the "DNA1" block says how the fields of every block are laid out.
"""

import gzip
import os
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import NamedTuple, Protocol

GZIP, ZSTD = b"\x1f\x8b", b"\x28\xb5\x2f\xfd"
HEADER = re.compile(rb"BLENDER(?:(?P<pointer>[-_])(?P<endian>[vV])|17-01v0?)(?P<version>\d{3,4})")


class BadFileError(Exception):
    """The one-line cause."""


class NoDecompressorError(Exception):
    """This Python cannot look inside the file, though Blender can."""


class Stream(Protocol):
    def read(self, size: int = ..., /) -> bytes: ...
    def seek(self, offset: int, whence: int = ..., /) -> int: ...
    def tell(self) -> int: ...


class LibraryPath(NamedTuple):
    stored: str
    offset: int  # of its bytes in the uncompressed file
    room: int  # how many bytes it may take up there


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
def uncompressed(path: Path) -> Iterator[Stream]:
    sniff(path)
    start = _start(path)
    damage: tuple[type[Exception], ...] = (EOFError, zlib.error, struct.error, gzip.BadGzipFile)
    damage += (ValueError, LookupError)
    with path.open("rb") as file:
        stream: Stream = file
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


def _header(stream: Stream) -> re.Match[bytes]:
    start = stream.read(12)
    if len(start) < 12:
        raise EOFError
    header = HEADER.fullmatch(start + (stream.read(5) if start[7:9] == b"17" else b""))
    if not header:
        raise BadFileError("it is not a Blender file, or one in a format newer than any known")
    return header


def series(path: Path) -> tuple[int, int]:
    """The major and minor version of the Blender that saved it."""
    with uncompressed(path) as stream:
        return divmod(int(_header(stream)["version"]), 100)


def library_paths(path: Path) -> list[LibraryPath]:
    """The libraries that it links, but for those packed whole. Reads the file to its end."""
    with uncompressed(path) as stream:
        header = _header(stream)
        order = ">" if header["endian"] == b"V" else "<"
        pointer = 4 if header["pointer"] == b"_" else 8
        layout = f"{order}4si{pointer + 8}x" if header["pointer"] else "<4s12xq8x"
        blocks = list(_blocks(stream, struct.Struct(layout), (b"LI\0\0", b"DNA1")))
        libraries = [(offset, data) for code, offset, data in blocks if code != b"DNA1"]
        if not libraries:
            return []
        (dna,) = (data for code, _, data in blocks if code == b"DNA1")
        fields = _fields_of(b"Library", dna, order, pointer)
        place = fields.get(b"name") or fields[b"filepath"]  # "name" is its older, stored name
        return [
            LibraryPath(
                os.fsdecode(data[place].partition(b"\0")[0]),
                offset + place.start,
                place.stop - place.start,
            )
            for offset, data in libraries
            if not any(data[fields.get(b"packedfile", slice(0))])
        ]


def _blocks(
    stream: Stream, head: struct.Struct, codes: tuple[bytes, ...]
) -> Iterator[tuple[bytes, int, bytes]]:
    """The code, the offset and the data of each block with one of these codes."""
    while not (start := stream.read(head.size)).startswith(b"ENDB"):
        code, size = head.unpack(start)
        if not 0 <= size < (2**26 if code in codes else 2**42):
            raise EOFError
        if code in codes:
            yield code, stream.tell(), stream.read(size)
        else:
            stream.seek(size, os.SEEK_CUR)


def _fields_of(wanted: bytes, dna: bytes, order: str, pointer: int) -> dict[bytes, slice]:
    """Where each field of a structure lies.

    The DNA block has four tables, each after a four-letter label and padded to four bytes: field
    names, type names, type sizes, and structures as pairs of indices into the first two.
    """

    def words(at: int) -> tuple[list[bytes], int]:
        (count,) = struct.unpack_from(f"{order}i", dna, at + 4)
        *found, rest = dna[at + 8 :].split(b"\0", count)
        return found, (len(dna) - len(rest) + 3) // 4 * 4

    names, at = words(4)
    types, at = words(at)
    sizes = struct.unpack_from(f"{order}{len(types)}H", dna, at + 4)
    at += 4 + (len(types) + 1) // 2 * 4 + 8
    while True:
        kind, count = struct.unpack_from(f"{order}2H", dna, at)
        if types[kind] == wanted:
            break
        at += 4 + 4 * count

    fields, offset = {}, 0
    for kind, number in struct.iter_unpack(f"{order}2H", dna[at + 4 : at + 4 + 4 * count]):
        name = names[number]  # such as *next or name[1024]
        size = pointer if b"*" in name else sizes[kind]
        size *= prod(map(int, re.findall(rb"\[(\d+)\]", name)))
        fields[name.lstrip(b"*").partition(b"[")[0]] = slice(offset, offset + size)
        offset += size
    return fields


def resolve(stored: str, beside: Path) -> Path:
    """Where a path stored in the .blend file `beside` leads."""
    stored = stored.replace("\\", "/") if stored.startswith("//") else stored
    target = beside.parent / stored[2:] if stored.startswith("//") else Path(stored)
    return Path(os.path.realpath(os.path.normpath(target)))


def file_name(stored: str) -> str:
    """The last part of a path from any system, for comparing without regard to letter case."""
    return re.split(r"[\\/]", stored)[-1].casefold()
