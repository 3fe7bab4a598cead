"""Tracks of one mode, sampled together, with what their keys say about the motion."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Indices, Mask
from ...model.problems import Refusal
from ...model.sampling import Sampled, Samples, sample
from ...model.track import Track, TrackSet
from ...options import ConvertOptions
from ...rotation import quaternion
from . import intent
from .extent import Extent


@dataclass
class Batch:
    """Masks and indices refer to the samples."""

    tracks: Sequence[Track]
    extents: Sequence[Extent]
    options: ConvertOptions
    sampled: Sampled
    marks: intent.KeyMarks
    refused: dict[int, Refusal]  # by track; these are fitted at rest, and the result is dropped
    ends: Mask  # the first and last sample of each track
    unrolled: Mask  # in a track whose modifiers or loops become keys
    jumps: Indices  # where the pose arrives in one step
    shortcuts: Indices  # after which a flip was replaced by the short way

    @property
    def samples(self) -> Samples:
        return self.sampled.samples


def sample_batch(
    tracks: Sequence[Track], extents: Sequence[Extent], options: ConvertOptions
) -> Batch:
    begin, end = np.array([(extent.start, extent.end) for extent in extents]).T
    every_frame = options.keys == "EVERY_FRAME"
    sampled = sample(TrackSet(tracks), begin, end, options.subframes, every_frame)
    samples = sampled.samples
    refused = intent.unplayable(sampled)
    sampled.poses[np.isin(samples.track, list(refused))] = quaternion.IDENTITY

    marks = intent.key_marks(sampled)
    ends = np.zeros(len(samples.time), bool)
    ends[samples.starts[:-1]] = ends[samples.starts[1:] - 1] = True
    unrolled = np.array([extent.unrolled for extent in extents])[samples.track]
    jumps = intent.jumps(sampled, unrolled, options.tolerance_radians if options.reduce else 1e-6)
    find_flips = intent.flips_between_keys if options.reduce else intent.flips_within_frames
    shortcuts = intent.take_shortcuts(sampled, *find_flips(sampled, marks.keyed), jumps)
    return Batch(
        tracks, extents, options, sampled, marks, refused, ends, unrolled, jumps, shortcuts
    )
