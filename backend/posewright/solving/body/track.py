"""One performer's body landmarks at the solver's even frame rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from posewright.motion.gaps import Gaps
from posewright.tracking.body_landmarks import BodyLandmarks

RATE = 30.0


@dataclass(frozen=True, eq=False)
class LandmarkTrack:
    """Time is the first axis; in training, a batch axis follows it."""

    pixels: np.ndarray  # (T, 33, 2)
    world: np.ndarray  # (T, 33, 3), the image network's own 3D
    visibility: np.ndarray  # (T, 33)
    seen: np.ndarray  # (T,) 0..1; a bridged frame is 0
    peaks: np.ndarray  # (T, 33), of the heat maps; zeros where they are not known

    @classmethod
    def of(cls, bodies: Sequence[BodyLandmarks]) -> "LandmarkTrack":
        pixels, world, visibility, peaks = (
            np.array([getattr(b, name) for b in bodies]) for name in ("pixels", "world", "visibility", "peaks")
        )
        return cls(pixels, world, visibility, np.ones(len(bodies)), peaks)

    def __len__(self) -> int:
        return len(self.seen)

    def __getitem__(self, frames: slice | np.ndarray) -> "LandmarkTrack":
        return LandmarkTrack(*(values[frames] for values in vars(self).values()))

    def resampled(self, times: np.ndarray, at: np.ndarray, longest_step: float) -> "LandmarkTrack":
        """The track at other times. Samples over `longest_step` seconds apart have an unseen gap between them."""
        gaps = Gaps(times, at)
        seen = ((gaps.distance <= longest_step / 3) | (gaps.length <= longest_step)).astype(float)
        pixels, world, visibility, peaks = map(gaps.values, (self.pixels, self.world, self.visibility, self.peaks))
        return LandmarkTrack(pixels, world, visibility * seen[:, None], seen, peaks * seen[:, None])
