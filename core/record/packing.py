"""A track's record, to bytes and back. docs/editing.md describes the format."""

import struct
import zlib
from dataclasses import dataclass

import numpy as np

from ..curves import keys as k
from ..curves.keys import Keys

VERSION = 1
MOST_BYTES = 1 << 28  # unpacked; far more than the longest track that Respin accepts

_HEADER = struct.Struct("<10s4IH")  # the mode, each channel's number of keys, the path's length
_KEY = np.dtype(
    [
        ("co", "<f4", 2),
        ("handle_left", "<f4", 2),
        ("handle_right", "<f4", 2),
        ("interpolation", "u1"),
        ("handle_left_type", "u1"),
        ("handle_right_type", "u1"),
        ("added", "u1"),  # 0 for the animator's keys, 1 if added by Convert, 2 if by Slerp
        ("roles", "u1"),
        ("slerp", "<u4"),
    ]
)
_COPIED = tuple(name for name in _KEY.names or () if name != "added")
_MARKS = np.array([k.DEFAULTS["back"], k.ADDED_BY_CONVERT, k.ADDED_BY_SLERP], np.float32)


@dataclass
class Record:
    """One track's curves as Respin last wrote them."""

    path: str  # the data path of the curves at that time
    mode: str
    channels: list[Keys | None]


def pack(record: Record) -> bytes:
    counts = [len(keys["co"]) if keys else 0 for keys in record.channels]
    curves = [keys for keys in record.channels if keys]
    names = (*_COPIED, "type", "back")
    keys = {name: np.concatenate([k.column(c, name) for c in curves]) for name in names}
    rows = np.empty(sum(counts), _KEY)
    for name in _COPIED:
        rows[name] = keys[name]
    rows["added"] = k.is_added(keys) * (1 + (keys["back"] == k.ADDED_BY_SLERP))
    path = record.path.encode(errors="replace")
    header = _HEADER.pack(record.mode.encode(), *[*counts, 0, 0, 0][:4], len(path))
    # The same byte of every key in a row compresses to half of what key after key does.
    planes = rows.view(np.uint8).reshape(len(rows), -1).T.tobytes()
    return bytes([VERSION]) + zlib.compress(header + path + planes, 1)


def is_from_later_version(packed: object) -> bool:
    return isinstance(packed, bytes) and packed[:1] > bytes([VERSION])


def unpack(packed: object) -> Record | None:
    """None for anything but a whole record of this version."""
    if not isinstance(packed, bytes) or packed[:1] != bytes([VERSION]):
        return None
    try:
        unpacker = zlib.decompressobj()
        body = unpacker.decompress(packed[1:], MOST_BYTES)
        mode, *counts, path_length = _HEADER.unpack_from(body)
        start = _HEADER.size + path_length
        planes = np.frombuffer(body, np.uint8, offset=start).reshape(_KEY.itemsize, sum(counts))
        names = body[_HEADER.size : start].decode(), mode.rstrip(b"\0").decode()
    except (zlib.error, struct.error, ValueError):
        return None
    if not (unpacker.eof and sum(counts)):  # the checksum is only looked at in the end
        return None
    rows = np.ascontiguousarray(planes.T).view(_KEY).ravel()
    keys = {name: np.ascontiguousarray(rows[name]) for name in _COPIED}
    keys["type"] = np.where(rows["added"], k.GENERATED, k.KEYFRAME).astype(np.uint8)
    keys["back"] = _MARKS[np.minimum(rows["added"], 2)]
    ends = np.cumsum(counts).tolist()
    channels = [
        k.take(keys, slice(end - count, end)) if count else None
        for count, end in zip(counts, ends, strict=True)
    ]
    in_order = all((np.diff(c["co"][:, 0]) >= 0).all() for c in channels if c)
    if not (in_order and all(np.isfinite(keys[name]).all() for name in k.POINTS)):
        return None
    return Record(*names, channels)
