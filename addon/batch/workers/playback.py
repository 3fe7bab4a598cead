"""Plays a shot with its libraries as they were and as they will be, and compares what it shows."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

from bpy.types import ID

from ....core.options import JOBS, WritingOptions
from ....core.options.common import SceneLimits
from ....core.report.results import Finding, Report
from ...proof import across_files
from ...proof.across_files import Comparison
from ...scene import links, nla
from ...scene.bindings import ActionIndex
from ...scene.dependents import order_followers
from ...scene.drivers import DriverLinks
from ...scene.rotators import Rotator
from ..files import trial
from ..files.blendfile import BadFileError, NoDecompressorError
from ..files.trial import Version
from . import opening
from .results import Difference, Result, Suspect, result_of
from .tasks import Task


def prove(task: Task) -> Result:
    options = JOBS[task.job].options(**task.options)
    assert isinstance(options, WritingOptions)
    with tempfile.TemporaryDirectory(prefix="respin-") as folder:
        try:
            return _prove(task.before, task.after, options.scene_limits, Path(folder))
        except NoDecompressorError as error:
            raise BadFileError("this Python lacks zstandard, for compressed files") from error
        except LookupError as error:
            raise BadFileError(str(error)) from error


def _prove(
    before: Sequence[Version], after: Sequence[Version], limits: SceneLimits, folder: Path
) -> Result:
    def open_with(versions: Sequence[Version]) -> dict[str, str]:
        """Returns the file that each one stands for."""
        places = trial.lay_out(versions, folder)
        opening.open_file(places[0])
        return {str(p): version["names"][0] for p, version in zip(places, versions, strict=True)}

    shot = before[0]["names"][0]
    files = open_with(before)
    with closing(across_files.record()) as recording:
        open_with(after)
        comparison = across_files.differences(recording, limits)
        result = _result_of(comparison)
        result["differences"] = _described(comparison, shot, files)
        if comparison.differences and before[0] != after[0]:
            # If the new shot differs with its old libraries too, holding those back cannot help.
            open_with([after[0], *before[1:]])
            if own := _described(across_files.differences(recording, limits), shot, files):
                result["differences"], result["own_fault"] = own, True
    return result


def _result_of(comparison: Comparison) -> Result:
    report = Report("convert")
    report.scene_error, report.scene_shift = comparison.scene_error, comparison.scene_shift
    if comparison.sampled:
        message = "It is long, so only some frames were played against its new libraries."
        report.findings.append(Finding("sampled", message))
    if comparison.unstable:
        message = "Parts of it do not replay exactly, and were not held against its new libraries."
        report.findings.append(Finding("unstable_scene", message, "warning"))
    return result_of(report)


def _described(comparison: Comparison, shot: str, files: dict[str, str]) -> list[Difference]:
    """The differences as plain data. The file that they were found in must still be open."""
    if not comparison.differences:
        return []
    actions, drivers = ActionIndex(), DriverLinks()

    def file_of(block: ID) -> str:
        return files.get(block.library.filepath, "") if block.library else shot

    def suspects(rotator: Rotator) -> Iterator[Suspect]:
        """All that makes up its rotation: itself, what it overrides, and actions from elsewhere."""
        for source in reversed(list(links.with_originals(rotator))):
            file = file_of(source.obj)
            yield Suspect(file=file, name=source.obj.name, bone=source.bone, prefix=source.prefix)
        for action in (binding.clip.action for binding in actions.turning(rotator)):
            if action.library and action.library != rotator.obj.library:
                yield Suspect(file=file_of(action), name=action.name, bone=None, prefix=None)

    def is_used_by_value(rotator: Rotator) -> bool:
        """By the shot itself: what a library does with its own bones was proven there."""
        data = None if rotator.obj.library else rotator.obj.animation_data
        mixes = data and (nla.is_layer(data) or any(map(nla.mixes, nla.playing_strips(data))))
        read = any(link.role != "writes" and not link.owner.library for link in drivers.of(rotator))
        return bool(read or (mixes and any(actions.turning(rotator))))

    def has_ties_to_its_mode(rotator: Rotator) -> bool:
        return bool(drivers.of(rotator, "follows") or any(order_followers(rotator.holder)))

    described = []
    for found in comparison.differences:
        by_value = list(filter(is_used_by_value, found.suspects))
        tied = filter(has_ties_to_its_mode, found.suspects)
        likeliest = dict.fromkeys([*by_value, *tied, *found.suspects])
        described.append(
            Difference(
                subject=found.subject,
                text=found.text,
                degrees=found.degrees,
                excess=found.excess,
                suspects=[suspect for rotator in likeliest for suspect in suspects(rotator)],
                by_value=bool(by_value),
            )
        )
    return described
