"""Actions with several users: converted once where all agree, and copied where they do not."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import bpy

from .cast import Cast, Player
from .clips import Clip, assign, clips_of
from .journal import Journal

# For each player, what it wants done to the curves of each bone. Equal wishes share one edit.
Wishes = Mapping[Player, Mapping[str, Hashable]]


@dataclass
class Party:
    """Players that can go on sharing one action."""

    players: list[Player] = field(default_factory=list)
    wishes: dict[tuple[Clip, str], Hashable] = field(default_factory=dict)

    @property
    def is_stuck(self) -> bool:
        return any(is_stuck(player) for player in self.players)

    @property
    def edits(self) -> bool:
        return any(wish is not None for wish in self.wishes.values())


def is_stuck(player: Player) -> bool:
    """Whether the player cannot be given another action."""
    if not player.users:
        return False
    data, override = player.obj.animation_data, player.obj.override_library
    if player.obj.library or (data and data.use_tweak_mode and not player.constrained):
        return True
    # The strips that an override gets from its library are not its own to change.
    inherited = override and override.reference and override.reference.animation_data
    from_library = player.clip.action.library and inherited and len(inherited.nla_tracks)
    return bool(from_library and any(isinstance(u, bpy.types.NlaStrip) for u in player.users))


def parties_needing_copies(cast: Cast, wishes: Wishes) -> list[Party]:
    edited: dict[Any, dict[Clip, set[str]]] = defaultdict(lambda: defaultdict(set))
    for player, wanted in wishes.items():
        edited[player.clip.action][player.clip].update(wanted)

    leaving = []
    for action, prefixes in edited.items():
        parties: list[Party] = []
        for player in (p for clip in prefixes for p in cast.players(clip)):
            mine = {
                (player.clip, prefix): wishes.get(player, {}).get(prefix)
                for prefix in prefixes[player.clip]
                if cast.has(player.obj, prefix)
            }
            if not mine:
                continue
            agreeing = (p for p in parties if all(p.wishes.get(k, w) == w for k, w in mine.items()))
            party = next(agreeing, None)
            if party is None:
                parties.append(party := Party())
            party.players.append(player)
            party.wishes.update(mine)
        if action.library:
            leaving += [party for party in parties if party.edits]
        else:
            # It stays with those who cannot let go of it, else with those who want no change.
            leaving += sorted(parties, key=lambda p: (not p.is_stuck, p.edits, -len(p.players)))[1:]
    return leaving


def give_copy(journal: Journal, party: Party) -> dict[Player, Clip]:
    """Copy the party's action, assign it in their places, and say which clip is now whose."""
    action = party.players[0].clip.action
    copy = action.copy()
    journal.on_undo(lambda: bpy.data.actions.remove(copy))
    copy.name = f"{action.name}.{party.players[0].obj.name}"
    copy.use_fake_user = action.use_fake_user or not all(p.users for p in party.players)
    clips = {clip.slot: clip for clip in clips_of(copy)}
    for player in party.players:
        clip = clips[player.clip.slot]
        for user in player.users:
            journal.on_undo(partial(assign, user, action, player.clip.handle))
            assign(user, copy, clip.handle)
    return {player: clips[player.clip.slot] for player in party.players}
