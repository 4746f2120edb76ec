"""One performer's body landmarks at the solver's even frame rate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from posewright.evidence.body_landmarks import BY_LANDMARK, BodyLandmarks
from posewright.motion.gaps import Gaps

RATE = 30.0


@dataclass(frozen=True, eq=False)
class LandmarkTrack:
    """Time is the first axis; in training, a batch axis follows it."""

    pixels: np.ndarray  # (T, 33, 2)
    world: np.ndarray  # (T, 33, 3), the image network's own 3D
    visibility: np.ndarray  # (T, 33)
    seen: np.ndarray  # (T,) 0..1; a bridged frame is 0
    peaks: np.ndarray  # (T, 33), of the heat maps; zeros where they are not known
    relief: np.ndarray  # (T, 33, 13)

    @classmethod
    def of(cls, bodies: Sequence[BodyLandmarks]) -> "LandmarkTrack":
        arrays = {name: np.array([getattr(body, name) for body in bodies]) for name in BY_LANDMARK}
        return cls(**arrays, seen=np.ones(len(bodies)))

    def __len__(self) -> int:
        return len(self.seen)

    def __getitem__(self, frames: slice | np.ndarray) -> "LandmarkTrack":
        return LandmarkTrack(*(values[frames] for values in vars(self).values()))

    def reordered(self, orders: np.ndarray) -> "LandmarkTrack":
        """With the landmarks in another order: one (33,), or one for each frame."""
        chosen = np.arange(len(self))[:, None], orders
        return replace(self, **{name: getattr(self, name)[chosen] for name in BY_LANDMARK})

    def resampled(self, times: np.ndarray, at: np.ndarray, longest_step: float) -> "LandmarkTrack":
        """The track at other times. Samples over `longest_step` seconds apart have an unseen gap between them."""
        gaps = Gaps(times, at)
        seen = ((gaps.distance <= longest_step / 3) | (gaps.length <= longest_step)).astype(float)
        pixels, world, visibility, peaks, relief = (gaps.values(getattr(self, name)) for name in BY_LANDMARK)
        return LandmarkTrack(pixels, world, visibility * seen[:, None], seen, peaks * seen[:, None], relief)
