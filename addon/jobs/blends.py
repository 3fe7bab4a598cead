"""Cross-fades in the NLA: which of them go the long way, and what to say about them."""

from collections import defaultdict
from typing import NamedTuple

from bpy.types import Action, Object

from ...core.model.kinds import Severity
from ...core.model.problems import Note, Refusal
from ...core.model.track import Track
from ...core.planners import blends
from ...core.planners.blends import REST, BlendFlip, Stack
from ...core.report.results import Finding
from ...core.steps import Steps
from ..pipeline import wording
from ..pipeline.tracks import PlayingTracks
from ..scene import scenes
from ..scene.bindings import ActionIndex
from ..scene.clips import Clip
from ..scene.rotators import Rotator
from ..scene.stacks import frames_of, has_strips, read_stack

IF_NOT_MEANT = "If it is not, fix it the shortest way"


class Stacks:
    """The file's NLA stacks, each read once. They know a clip by its place in `clips`."""

    def __init__(self, actions: ActionIndex) -> None:
        self.actions = actions
        self.clips = [clip for clips in actions.clips.values() for clip in clips]
        self.numbers = {clip: number for number, clip in enumerate(self.clips)}
        self._read: dict[tuple[Object, bool], Stack | None] = {}

    def of(self, obj: Object, fades_only: bool = False) -> Stack | None:
        """None if the NLA has no say. `fades_only` leaves out the frames that mix nothing."""
        if (obj, fades_only) not in self._read:
            self._read[obj, fades_only] = self._fades(obj) if fades_only else self._whole(obj)
        return self._read[obj, fades_only]

    def clips_in(self, flip: BlendFlip) -> list[Clip]:
        """The lower clip and the upper one; only one where the other side is the rest pose."""
        return [self.clips[n] for n in (flip.blend.lower, flip.blend.upper) if n != REST]

    def named(self, flip: BlendFlip) -> str:
        lower, upper = (
            "the rest pose" if number == REST else f'"{self.clips[number].action.name}"'
            for number in (flip.blend.lower, flip.blend.upper)
        )
        return f"the NLA blend between {lower} and {upper}"

    def described(self, flip: BlendFlip) -> str:
        doubt = "" if flip.certain else ", which may be meant"
        return f"{self.named(flip)} {flip.what_happens}{doubt}"

    def _whole(self, obj: Object) -> Stack | None:
        data = obj.animation_data
        if not (data and has_strips(data)):
            return None
        showing = self.actions.user_map.scenes_showing(obj)
        ends = [frame for scene in showing for frame in scenes.shown_frames(scene)]
        return read_stack(data, frames_of(data, (min(ends), max(ends))), self._number)

    def _fades(self, obj: Object) -> Stack | None:
        whole, data = self.of(obj), obj.animation_data
        if whole and data and len(frames := whole.fading_frames()):
            return read_stack(data, frames, self._number)
        return None

    def _number(self, action: Action, handle: int) -> int | None:
        clip = self.actions.clip_of(action, handle)
        return self.numbers[clip] if clip else None


class Layered(NamedTuple):
    """A rotator's rotation, or its delta rotation, which the NLA mixes by itself."""

    rotator: Rotator
    delta: bool


def long_ways(
    stacks: Stacks, found: PlayingTracks, shortest: bool = False
) -> Steps[dict[Layered, list[BlendFlip]]]:
    """The blends of these tracks that go the long way."""
    mixed: dict[Layered, dict[int, Track]] = defaultdict(dict)
    for item in found.shared:
        for source in item.sources:
            if source.binding.users and stacks.of(source.rotator.obj, fades_only=True):
                layered = Layered(source.rotator, source.delta)
                mixed[layered][stacks.numbers[source.clip]] = item.track
    flips = {}
    for done, (layered, clips) in enumerate(mixed.items(), start=1):
        stack = stacks.of(layered.rotator.obj, fades_only=True)
        if stack and (own := blends.find(stack, clips, shortest)):
            flips[layered] = own
        yield done / len(mixed)
    return flips


def findings(actions: ActionIndex, found: PlayingTracks) -> Steps[list[Finding]]:
    """For Check. Their frames are the scene's, since a blend belongs to no one action."""
    stacks, results = Stacks(actions), []
    for (rotator, _), flips in (yield from long_ways(stacks, found)).items():
        for flip in flips:
            severity: Severity = "error" if flip.certain else "warning"
            note = Note("blend_flip", stacks.described(flip), *flip.frames, severity)
            remedy = "fix" if flip.certain else "shortest"
            advice = "Run Fix" if flip.certain else IF_NOT_MEANT
            clip = stacks.clips_in(flip)[-1]
            results.append(wording.finding(rotator, clip, note, remedy=remedy, advice=advice))
    return results


def why_left(what_happens: str, obstacle: Refusal | None) -> Refusal:
    """Why Fix leaves a flip, in a clip or in a blend. Without an obstacle, it may be meant."""
    if obstacle:
        return Refusal(obstacle.cause, f"{what_happens}, but {obstacle.reason}", obstacle.advice)
    return Refusal("unclear", what_happens, IF_NOT_MEANT)
