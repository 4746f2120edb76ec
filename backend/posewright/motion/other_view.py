"""Another camera that filmed a clip."""

from dataclasses import dataclass

import numpy as np

from posewright.motion.camera_path import CameraPath

PATH_RATE = 30.0


@dataclass(frozen=True, eq=False)
class OtherView:
    """Seconds count from the start of the first view's footage."""

    number: int  # from 2, in the order in which the views were given
    name: str
    offset: float  # at which its footage starts
    error: float  # pixels: the median by which it has the joints elsewhere than the views together
    cameras: CameraPath  # in the clip's world, at PATH_RATE
    path_start: float

    def cameras_at(self, seconds: np.ndarray) -> CameraPath:
        frames = np.rint((seconds - self.path_start) * PATH_RATE).astype(int)
        return self.cameras[frames.clip(0, len(self.cameras) - 1)]

    def summary(self) -> str:
        start = f"{abs(self.offset):.3f} s {'before' if self.offset < 0 else 'after'} the first"
        return f"View {self.number}, {self.name}, starts {start}; its error is {self.error:.1f} pixels"
