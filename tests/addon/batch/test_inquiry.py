"""How the cause of a difference is found among its suspects."""

from pathlib import Path

import pytest

from respin.addon.batch.command.holding import Holding
from respin.addon.batch.command.inquiry import MOST_GUESSES, Inquiry
from respin.addon.batch.command.ties import Ties
from respin.addon.batch.files.inputs import Input

RIG, SHOT = (Input(name, Path(name), Path(name), None) for name in ("/rig", "/shot"))


def inquire(bones, harm):
    """What is held in the end, and after how many tries, if bones add this much when changed."""
    holding = Holding(Ties([RIG, SHOT], {}), changes_mode=True, in_place=True)
    inquiry, tries = Inquiry(SHOT, holding), 0
    while True:
        held = {hold["prefix"] for hold in holding.holds(RIG)}
        excess = sum(amount for name, amount in harm.items() if name not in held)
        changed = [{"file": "/rig", "name": "Rig", "prefix": b} for b in bones if b not in held]
        if excess <= 1 or not inquiry.hold_more({"excess": excess, "text": ""}, changed):
            return held, tries
        tries += 1


@pytest.mark.parametrize("guilty", ["a", "c", "ad", "bc"])
def test_innocent_suspects_are_let_go(guilty):
    assert inquire("abcdefgh", dict.fromkeys(guilty, 50))[0] == set(guilty)


def test_after_a_few_guesses_all_suspects_are_held():
    assert inquire("abcdefgh", {"h": 50}) == (set("abcdefgh"), MOST_GUESSES + 1)


def test_it_gives_up_when_no_suspect_is_the_cause():
    assert inquire("ab", {"elsewhere": 50}) == (set("ab"), 3)
