"""Where one of several views has the joints."""

from dataclasses import dataclass

import numpy as np

from posewright.motion.camera_path import CameraPath


@dataclass(frozen=True, eq=False)
class Picture:
    """Over the frames of a stretch, in the shot's axes, on a body of average stature."""

    cameras: CameraPath
    rays: np.ndarray  # (T, 22, 2), as `Lifted` has them
    spreads: np.ndarray  # (T, 22): very large where the view sees nothing, or is outvoted
    distances: np.ndarray  # (T,) to the hips
    unseen_parts: np.ndarray  # (T, 4): see `stance.unseen_parts`

    def __getitem__(self, frames: slice) -> "Picture":
        return Picture(*(values[frames] for values in vars(self).values()))
