"""Finds, by trying, what to hold back so that one thing in one shot plays as it did.

Each try costs a run of the library and a playing of the shot, so there are few. Hold back the
likeliest suspect. If the shot then differs just as much, that one was innocent: let it go, and
hold the next. After a few such guesses, hold all the suspects.
"""

from collections.abc import Sequence
from math import isclose

from ..files.inputs import Input
from ..workers.results import Difference, Suspect
from ..workers.tasks import Reason
from .holding import Holding

MOST_GUESSES = 4
SAME_WITHIN = 0.02  # a share of the difference; the fits of other bones can vary it a little
ADVICE = "Bake or replace what the shot relies on there, then run both files again"


class Inquiry:
    def __init__(self, shot: Input, holding: Holding) -> None:
        self._shot, self._holding = shot, holding
        self._guessed: list[Suspect] = []
        self._convicted: list[Suspect] = []
        self._excess: float | None = None  # before the last guess, while that is still open

    def hold_more(self, difference: Difference, suspects: Sequence[Suspect]) -> bool:
        """Call it whenever the shot still differs, with the suspects that are still changed.

        Says whether there was anything left to try.
        """
        if self._excess and isclose(difference["excess"], self._excess, rel_tol=SAME_WITHIN):
            innocent = self._guessed[-1]
            self._holding.release(innocent["file"], (innocent["name"], innocent["prefix"]), self)
            suspects = [*suspects, innocent]
        self._excess = None
        untried = [suspect for suspect in suspects if suspect not in self._guessed]
        if untried and len(self._guessed) < MOST_GUESSES:
            chosen, self._excess = untried[:1], difference["excess"]
            self._guessed += chosen
        else:
            chosen = [suspect for suspect in suspects if suspect not in self._convicted]
            self._convicted += chosen
        why = Reason(reason=f"in {self._shot.shown}, {difference['text']}", advice=ADVICE)
        for suspect in chosen:
            self._holding.hold(suspect["file"], (suspect["name"], suspect["prefix"]), self, why)
        return bool(chosen)
