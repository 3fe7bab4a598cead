"""The list of jobs. The command line and the operators are made from it.

A job's planner is the function `plan` in the module of the job's name in `addon/jobs`.
"""

from dataclasses import dataclass

from .check import CheckOptions
from .clean import CleanOptions
from .common import WritingOptions
from .convert import ConvertOptions
from .declaration import Options
from .fix import FixOptions
from .refit import RefitOptions
from .slerp import SlerpOptions


@dataclass(frozen=True)
class Job:
    name: str
    options: type[Options]
    label: str
    help: str
    status: str  # of a track that the job has dealt with

    @property
    def writes(self) -> bool:
        return issubclass(self.options, WritingOptions)


JOBS = {
    job.name: job
    for job in (
        Job(
            "convert",
            ConvertOptions,
            "Convert Rotation",
            "Change the rotation mode in every action, and keep the motion",
            "converted",
        ),
        Job(
            "check",
            CheckOptions,
            "Check Rotation",
            "Find gimbal lock, flips, spikes and keys that do not play. Changes nothing",
            "checked",
        ),
        Job(
            "fix",
            FixOptions,
            "Fix Flips",
            "Repair flips in every action, without changing a keyed pose or adding a key",
            "fixed",
        ),
        Job(
            "slerp",
            SlerpOptions,
            "Slerp Between Keys",
            "Turn along the great arc between keys. Keyed poses stay as they are",
            "slerped",
        ),
        Job(
            "refit",
            RefitOptions,
            "Refit Added Keys",
            "Make the keys and handles that Respin added follow your edits",
            "refitted",
        ),
        Job(
            "clean",
            CleanOptions,
            "Clean Capture",
            "Remove spikes and jitter, close a loop, and thin the keys",
            "cleaned",
        ),
    )
}
