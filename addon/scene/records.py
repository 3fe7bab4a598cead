"""Keeps the records of fitted tracks in a custom property of their action."""

from collections.abc import Iterator
from functools import partial
from hashlib import blake2s
from typing import TYPE_CHECKING

from bpy.types import Action

from ...core.model.track import Track
from ...core.record import finding, packing
from ...core.record.packing import Record
from .clips import Clip
from .journal import Journal

if TYPE_CHECKING:
    from idprop.types import IDPropertyGroup

PROPERTY = "respin_fits"
DISPLACED = "~"  # ends the name of an entry that had to make room


def entries(action: Action) -> "IDPropertyGroup | None":
    found = action.get(PROPERTY)
    return found if hasattr(found, "to_dict") else None


def _entry_name(clip: Clip, path: str) -> str:
    """One for a bone's rotation in all modes. A path is too long to be a property's name."""
    place = f"{clip.handle} {path.rpartition('rotation_')[0]}"
    return blake2s(place.encode(errors="replace"), digest_size=6).hexdigest()


def packed(action: Action) -> list[bytes]:
    group = entries(action)
    return [entry for entry in (group.values() if group else ()) if isinstance(entry, bytes)]


def at_path(clip: Clip, path: str) -> bytes | None:
    stored = _stored(clip, _entry_name(clip, path))
    return stored if isinstance(stored, bytes) else None


def _stored(clip: Clip, name: str) -> object:
    group = entries(clip.action)
    return None if group is None else group.get(name)


class _Unpacked:
    """The records of the action that was last searched, since its next track will search too."""

    def __init__(self) -> None:
        self._records: dict[bytes, Record | None] = {}

    def of(self, action: Action) -> Iterator[Record]:
        known = self._records
        self._records = {p: known[p] if p in known else packing.unpack(p) for p in packed(action)}
        return (record for record in self._records.values() if record)


_unpacked = _Unpacked()


def find(clip: Clip, path: str, track: Track) -> Record | None:
    """The record of the curves on this path, which `track` holds with all their columns."""
    own = packing.unpack(at_path(clip, path))
    return finding.record_for(track, own, partial(_unpacked.of, clip.action))


def is_from_later_version(clip: Clip, path: str) -> bool:
    return packing.is_from_later_version(at_path(clip, path))


def store(journal: Journal, clip: Clip, path: str, record: Record | None, before: Track) -> None:
    """Renew the record of the track that was read as `before`. None removes it."""
    action, name = clip.action, _entry_name(clip, path)
    changes: dict[str, object] = {name: record and packing.pack(record)}
    if (group := entries(action)) is None:
        if record is None:
            return
        _start(journal, action)
    else:
        # After bones have been renamed, the old record can be under any name, and this name can
        # hold another bone's.
        recorded = [curve.recorded for curve in before.keyed if curve.recorded]
        own = _name_of(group, name, recorded[0]["co"].tobytes()) if recorded else None
        if own != name and packing.unpack(group.get(name)):
            changes[name + DISPLACED] = group.get(name)
        if own and own != name and _is_free(clip, own, group.get(own)):
            changes.setdefault(own, None)
    for entry, value in changes.items():
        journal.on_undo(partial(_put, action, entry, _copied(_stored(clip, entry))))
        _put(action, entry, value)
    journal.on_commit(partial(_drop_if_empty, action))


def _name_of(group: "IDPropertyGroup", likeliest: str, keys: bytes) -> str | None:
    """The name of the entry whose first curve has these keys."""
    for name in (likeliest, *group.keys()):
        record = packing.unpack(group.get(name))
        if record and any(c and c["co"].tobytes() == keys for c in record.channels):
            return name
    return None


def _is_free(clip: Clip, name: str, value: object) -> bool:
    """Whether an entry is out of its place, or no curves are left on its path."""
    record = packing.unpack(value)
    if record is None or name.endswith(DISPLACED):
        return True
    prefix, _, turns = record.path.rpartition(".")
    return name == _entry_name(clip, record.path) and not clip.channels(prefix, turns)


def _copied(value: object) -> object:
    """What is not a record can be an array or a group, which are views of Blender's memory."""
    for convert in ("to_dict", "to_list"):
        if hasattr(value, convert):
            return getattr(value, convert)()
    return value


def _start(journal: Journal, action: Action) -> None:
    damaged = _copied(action.pop(PROPERTY, None))

    def take_back() -> None:
        action.pop(PROPERTY, None)
        if damaged is not None:
            action[PROPERTY] = damaged

    journal.on_undo(take_back)
    action[PROPERTY] = {}


def _put(action: Action, name: str, value: object) -> None:
    group = action[PROPERTY]
    group.pop(name, None)  # a property keeps its type when it is only assigned to
    if value is not None:
        group[name] = value


def _drop_if_empty(action: Action) -> None:
    if (group := entries(action)) is not None and not list(group.keys()):
        del action[PROPERTY]
