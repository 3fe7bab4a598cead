"""What the fitter hands back."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices
from ..curves.keys import Keys
from .segments import Segments


@dataclass
class Fit:
    """The keys of all tracks, end to end. A track's channels share their key times."""

    starts: Indices  # (tracks + 1,): track i has the keys from starts[i] up to starts[i + 1]
    sample: Indices  # (keys,): the sample that each key is on
    co: Array  # (keys, channels, 2): frame and value, in float32 as Blender stores them
    interpolation: Array  # (keys,)
    left: Array  # the handles, like `co`
    right: Array
    handle_type: Array  # (keys, channels), the same on both sides
    error_between: Array  # (keys,): the worst angle missed between frames, after each key

    def segments(self, key: Indices) -> Segments:
        """The segments that follow these keys, not yet measured."""
        return Segments(
            self.sample[key],
            self.sample[key + 1],
            self.interpolation[key],
            self.right[key],
            self.left[key + 1],
            *np.zeros((2, len(key))),
        )

    def leading(self) -> Indices:
        """The keys that have a segment after them."""
        return np.delete(np.arange(len(self.sample)), self.starts[1:] - 1)

    def columns(self, channel: int) -> Keys:
        return {
            "co": np.ascontiguousarray(self.co[:, channel]),
            "interpolation": self.interpolation,
            "handle_left": np.ascontiguousarray(self.left[:, channel]),
            "handle_right": np.ascontiguousarray(self.right[:, channel]),
            "handle_left_type": np.ascontiguousarray(self.handle_type[:, channel]),
            "handle_right_type": np.ascontiguousarray(self.handle_type[:, channel]),
        }
