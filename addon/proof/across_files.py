"""Compares what two files show, such as a shot before and after its libraries were changed.

Record the first, load the second, and ask for the differences. Things are matched by their names
and by the paths of their libraries.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from math import degrees
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import ID, Object

from ...core.arrays import Array, Times
from ...core.options.common import SceneLimits
from ...core.proof.recording import Recording
from ...core.report.results import Worst
from ...core.steps import finish
from ..scene import drivers, links
from ..scene.bindings import ActionIndex, Binding
from ..scene.rotators import Rotator, bones_of
from .influence import Influence
from .noise import NOISE_MARGIN
from .observers import without_simulations
from .played import Played
from .subjects import Play, Subject

Name = tuple[str, str, str]  # a data-block's type, its library's path, and its own


MOST_REPLAYS = 12  # frames that are played again, to see if they differ by themselves


class Difference(NamedTuple):
    """Something that is over its limit, and is not just carried along by another such thing."""

    subject: str  # tells it from the others, and is the same in another comparison
    text: str  # such as 'Rig / hand would turn by 12° in the scene "Shot" at frame 30'
    degrees: float | None  # if it is a turn
    excess: float  # times its limit
    suspects: list[Rotator]  # all that can move it, nearest first


@dataclass
class Comparison:
    differences: list[Difference] = field(default_factory=list)  # worst first
    scene_error: Worst = field(default=Worst(0.0, ""))  # as in a report, whether too large or not
    scene_shift: Worst = field(default=Worst(0.0, ""))
    unstable: bool = False  # whether something that does not replay exactly was let pass
    sampled: bool = False  # whether frames were left out


@dataclass
class FileRecording:
    """It holds no reference to Blender's data. Close it when done."""

    rows: Recording
    subjects: list[tuple[Name, str | None, str, str, str]]
    plays: list[tuple[Times, str | None, list[tuple[Name, str, str | None]]]]
    sampled: bool = False

    def close(self) -> None:
        self.rows.close()


def record() -> FileRecording:
    """Play the open file: its scenes, and each action of its own objects."""
    played = _observer(ActionIndex())
    if not played:
        return FileRecording(Recording(), [], [])
    with closing(played):
        finish(played.record())
        rows, played.recording = played.recording, Recording()
        plays = [(p.times, p.scene.name if p.scene else None, _clips(p)) for p in played.plays]
        sampled = any(play.sampled_from for play in played.plays)
        return FileRecording(rows, list(map(_key, played.subjects)), plays, sampled)


def differences(before: FileRecording, limits: SceneLimits) -> Comparison:
    """Play the open file on the same frames. Raises LookupError if it holds other things."""
    actions = ActionIndex()
    played = _observer(actions)
    if not played:
        return Comparison()
    with closing(played):
        played.plays = [_same_play(actions, *play) for play in before.plays]
        if not played.plays:
            raise LookupError("it had nothing that moves, and now has")
        finish(played.record())
        if list(map(_key, played.subjects)) != before.subjects:
            raise LookupError("it no longer has the same objects, bones and drivers")
        result = _compare(played, before.rows, limits)
    result.sampled = before.sampled
    return result


def _name(block: ID) -> Name:
    library = block.library
    # Saving elsewhere changes the path of a packed library, which no longer matters.
    path = "" if not library else library.name if links.is_packed(library) else library.filepath
    return block.id_type, path, block.name


def _key(subject: Subject) -> tuple[Name, str | None, str, str, str]:
    block, bone, aspect = subject.part
    return _name(block), bone, aspect, subject.measure, subject.name


def _clips(play: Play) -> list[tuple[Name, str, str | None]]:
    return [(_name(obj), b.clip.action.name, b.clip.slot) for obj, b in play.solo.items()]


def _observer(actions: ActionIndex) -> Played | None:
    driven = {holder for block, holder in drivers.animated_blocks() if drivers.drivers_on(block)}
    blocks = without_simulations(actions, {*bpy.data.objects, *driven})[0]
    objects = sorted((block for block in blocks if isinstance(block, Object)), key=_name)
    if not objects:
        return None
    own = {obj: {None, *(bone.name for bone in bones_of(obj))} for obj in objects}
    return Played(actions, objects, blocks, own)


def _same_play(
    actions: ActionIndex, times: Times, scene: str | None, clips: list[tuple[Name, str, str | None]]
) -> Play:
    objects = {_name(obj): obj for obj in bpy.data.objects}
    solo: dict[Object, Binding] = {}
    for name, action, slot in clips:
        obj = objects[name]
        free = [b for b in actions.played_by(obj) if not b.constrained and b.clip.slot == slot]
        # A user who needed curves of its own now plays a copy, named after the original.
        for wanted in (f"{action}.{obj.name}", action):
            if found := [b for b in free if b.clip.action.name == wanted]:
                solo.setdefault(obj, found[0])
        copies = [b for b in free if b.clip.action.name.startswith(f"{action}.")]
        if obj not in solo and not copies:
            raise LookupError(f'{obj.name} no longer has the action "{action}"')
        solo[obj] = solo.get(obj) or copies[0]
    return Play(times, bpy.data.scenes.get(scene) if scene else None, solo)


def _compare(played: Played, before: Recording, limits: SceneLimits) -> Comparison:
    subjects = played.subjects
    worst, places = np.zeros(len(subjects)), np.zeros((len(subjects), 2), np.intp)
    for number, play in enumerate(played.plays):
        for index in play.chunks(played.chunk):
            rows = before.rows(number, index), played.recording.rows(number, index)
            amounts = played.watchlist.compare(*rows)
            higher = amounts.max(axis=0) > worst
            worst[higher] = amounts.max(axis=0)[higher]
            places[higher, 0], places[higher, 1] = number, index[amounts.argmax(axis=0)[higher]]

    allowed = np.array([subject.limit(limits) for subject in subjects])
    noise = np.zeros(len(subjects))
    for number, frame in np.unique(places[worst > allowed], axis=0)[:MOST_REPLAYS].tolist():
        noise = np.maximum(noise, played.unsteadiness(played.plays[number], np.array([frame])))
    steady = (noise < allowed / 3) | (worst <= allowed) | (worst > allowed + NOISE_MARGIN * noise)

    def where(column: int) -> str:
        return played.plays[places[column, 0]].where(subjects[column], places[column, 1])

    def largest(measure: str, amounts: Array) -> Worst:
        counts = [s.measure == measure and s.part.aspect == "world" for s in subjects] & steady
        column = int(np.argmax(amounts * counts))
        amount = round(float(amounts[column] * counts[column]), 6)
        return Worst(amount, f"{subjects[column].name} {where(column)}" if amount else "")

    result = Comparison(unstable=not steady.all())
    result.scene_error = largest("turn", np.degrees(worst))
    result.scene_shift = largest("move", worst / [subject.size for subject in subjects])
    excess = worst / allowed * steady
    failing = [column for column in np.argsort(-excess).tolist() if excess[column] > 1]
    for column, suspects in _first_causes(subjects, failing):
        subject = subjects[column]
        text = f"{subject.name} would {subject.describe(worst[column])} {where(column)}"
        turn = degrees(worst[column]) if subject.measure == "turn" else None
        name = repr(_key(subject)[:3])
        result.differences.append(Difference(name, text, turn, float(excess[column]), suspects))
    result.differences.sort(key=lambda difference: -difference.excess)
    return result


def _first_causes(
    subjects: list[Subject], failing: list[int]
) -> Iterator[tuple[int, list[Rotator]]]:
    """The failing parts with nothing upstream that fails, unless they feed each other."""
    columns = {subjects[column].part: column for column in reversed(failing)}
    influence, covered = Influence(columns, ()), set()
    upstream = {part: influence.upstream([part]) for part in columns}
    for part in sorted(columns, key=lambda part: len(upstream[part])):
        if part not in covered:
            covered.update(influence.downstream([part]))
            own = (
                drivers.target_holder(p.block, p.bone or "")
                for p in upstream[part]
                if p.aspect == "own" and isinstance(p.block, Object)
            )
            yield columns[part], list(map(Rotator, own))
