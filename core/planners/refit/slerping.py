"""Slerps edited spans again, with the options that they were slerped with."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array, Mask, Times, runs
from ...curves import keys as k
from ...curves import splice
from ...curves.keys import Keys
from ...model.problems import Note
from ...model.rewrite import Rewrite, written_errors
from ...model.track import Track
from ...options import SlerpOptions
from ...record.pairing import anchors_of
from ...record.slerp_styles import NOT_SLERPED, options_of
from ...steps import finish
from ..slerp.plan import slerp
from .plain import PlaceHandles


class Slerper:
    """Holds a track whose edits have been followed, and replaces it as spans are slerped."""

    def __init__(self, track: Track, place: PlaceHandles) -> None:
        self.track, self._place = track, place
        self.notes: list[Note] = []
        self.error = 0.0  # from the ideal slerp, in radians

    def redo(self, edited: Times) -> None:
        """Every slerped span that overlaps one of the (N, 2) edited ones."""
        if None in self.track.curves or not any(c.keys["slerp"].any() for c in self.track.keyed):
            return
        time = own_times([curve.keys for curve in self.track.keyed])
        for options, ends in self._stretches(time, edited):
            if not self._try(options, ends[0], ends[-1]):
                for start, end in zip(ends[:-1].tolist(), ends[1:].tolist(), strict=True):
                    self._redo_alone(options, start, end)

    def _stretches(self, time: Times, edited: Times) -> Iterator[tuple[SlerpOptions, Times]]:
        """The options, and the key times, of each unbroken stretch that is due."""
        middle = (time[:-1] + time[1:]) / 2
        styles = np.array([_styles_at(curve.keys, middle) for curve in self.track.keyed])
        style = np.where((styles == styles[0]).all(axis=0), styles[0], NOT_SLERPED)
        is_edited = ((edited[:, :1] < middle) & (middle < edited[:, 1:])).any(axis=0)
        loops = any(curve.cycles for curve in self.track.keyed)
        for number in np.unique(style[style != NOT_SLERPED]).tolist():
            if options := options_of(number):
                due = _with_neighbours(is_edited, loops) if options.method == "SQUAD" else is_edited
                for first, last in runs(due & (style == number)):
                    yield options, time[first : last + 2]

    def _redo_alone(self, options: SlerpOptions, start: float, end: float) -> None:
        """Where the keys as they are spelt only allow the other way round, go that way."""
        if self._try(options, start, end):
            return
        other = replace(options, arc="LONG" if options.arc == "SHORTEST" else "SHORTEST")
        if self._try(other, start, end):
            message = "its keys now lead the other way round, and the slerp follows them"
        else:
            message = "it follows the edit here, but is no longer an exact slerp"
        self.notes.append(Note("approximate", f"{message}; Slerp would mend that", start, end))

    def _try(self, options: SlerpOptions, start: float, end: float) -> bool:
        """Slerps these frames, unless that is refused or would respell a key of the animator's."""
        (result,) = finish(slerp([self.track], replace(options, frames=(start, end))))
        if not isinstance(result, Rewrite):
            return False
        if not any(result.curves):
            return True
        curves = []
        for old, new in zip(self.track.keyed, result.curves, strict=True):
            keys = _as_refit(new.keys, old.keys) if new else old.keys
            if keys is None:
                return False
            curves.append(replace(old, keys=self._place(replace(old, keys=keys))))
        self.track = replace(self.track, curves=curves)
        self.error = max(self.error, written_errors([result], [self.track])[0])
        return True


def own_times(channels: Sequence[Keys]) -> Times:
    """The frames on which any channel has a key of the animator's, or ends."""
    time = np.sort(np.concatenate([k.times(keys)[anchors_of(keys)] for keys in channels]))
    return time[np.diff(time, prepend=-np.inf) > k.SAME_TIME]


def _styles_at(keys: Keys, time: Times) -> Array:
    own = k.take(keys, anchors_of(keys))
    style = np.where(k.has_role(own, k.COVERED), NOT_SLERPED, own["slerp"])
    # Beyond its own keys a channel goes along with the others, as it does in its nearest span.
    return style[np.clip(np.searchsorted(k.times(own), time) - 1, 0, max(len(style) - 2, 0))]


def _with_neighbours(spans: Mask, loops: bool) -> Mask:
    """A squad's velocity at a key depends on the keys on both sides."""
    padded = np.pad(spans, 1, "wrap" if loops else "constant")
    return np.asarray(padded[:-2] | spans | padded[2:])


def _as_refit(keys: Keys, before: Keys) -> Keys | None:
    """Slerp's keys with all that is the animator's as it was, or None if a key has changed."""
    own = k.take(before, ~k.is_added(before))
    index, found = splice.find(keys, k.times(own))
    if not found.all() or (keys["co"][index] != own["co"]).any():
        return None
    # Slerp gives a channel an ordinary key wherever another has one. Here that is an added key.
    is_new = ~k.is_added(keys)
    is_new[index] = False
    k.mark_added(keys, is_new, k.ADDED_BY_SLERP)
    keys["slerp"][index] = own["slerp"]
    for theirs, name in zip(k.their_handles(own).T, k.HANDLES, strict=True):
        keys[name][index[theirs]] = own[name][theirs]
        theirs &= own[f"{name}_type"] != k.ALIGNED  # which would swing round to the slerp's
        keys[f"{name}_type"][index[theirs]] = own[f"{name}_type"][theirs]
    return keys
