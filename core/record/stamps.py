"""Each added key carries a trace of the frame and the value that it was written with.

Blender keeps a key's Elastic amplitude and period through every edit, and through copy and paste.
The low half of each holds the trace, which leaves both within 1% of their defaults. So an added key
can be recognised wherever it has gone, and a changed value shows even where the record is lost.
"""

import numpy as np

from ..arrays import Array, Mask
from ..curves import keys as k
from ..curves.keys import Keys

LOW = np.uint32(0xFFFF)
STAMPED_COLUMNS = ("amplitude", "period")
_BITS = {name: k.DEFAULTS[name].view(np.uint32) for name in STAMPED_COLUMNS}


def _value_traces(keys: Keys) -> Array:
    """Blind to the sign, so that a pose that is pasted flipped keeps its added keys."""
    bits = np.abs(keys["co"][:, 1].astype(np.float32)).view(np.uint32)
    return (bits ^ (bits >> 16)) & LOW


def _time_traces(keys: Keys) -> Array:
    """The time in quarter frames."""
    quarters = np.rint(np.nan_to_num(k.times(keys), posinf=0, neginf=0) * 4) % 65536
    return quarters.astype(np.uint32)


def _carried(keys: Keys, name: str) -> Array:
    return np.ascontiguousarray(k.column(keys, name), np.float32).view(np.uint32)


def stamped(keys: Keys) -> Keys:
    """The keys with a fresh stamp on each added one."""
    if "back" not in keys or not (added := k.is_added(keys)).any():
        return keys
    result = dict(keys)
    for name, trace in zip(STAMPED_COLUMNS, (_value_traces(keys), _time_traces(keys)), strict=True):
        bits = np.where(added, _BITS[name] & ~LOW | trace, _carried(keys, name))
        result[name] = bits.astype(np.uint32).view(np.float32)
    return result


def is_stamped(keys: Keys) -> Mask:
    """The added keys that have a stamp. Those of Respin's first release have none."""
    amplitude, period = (_carried(keys, name) ^ _BITS[name] for name in STAMPED_COLUMNS)
    either = amplitude | period
    return k.is_added(keys) & (either > 0) & (either <= LOW)


def carried(keys: Keys) -> Array:
    """The stamp on each key, as one number."""
    amplitude, period = (_carried(keys, name) & LOW for name in STAMPED_COLUMNS)
    return amplitude << 16 | period


def due(keys: Keys) -> Array:
    """The stamp that each key would get where it is now."""
    return _value_traces(keys) << 16 | _time_traces(keys)


def has_new_value(keys: Keys) -> Mask:
    return is_stamped(keys) & (carried(keys) >> 16 != _value_traces(keys))


def has_new_time(keys: Keys) -> Mask:
    return is_stamped(keys) & (carried(keys) & LOW != _time_traces(keys))


def has_moved_alone(keys: Keys) -> Mask:
    """The stamped keys that have moved in time, and by another amount than any other."""
    moved = has_new_time(keys)
    shift = (_time_traces(keys) - carried(keys)) & LOW
    amounts, counts = np.unique(shift[moved], return_counts=True)
    return moved & np.isin(shift, amounts[counts == 1])
