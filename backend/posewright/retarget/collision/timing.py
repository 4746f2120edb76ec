"""What differs between a whole shot and live: how a series is smoothed, and how a stage is solved over time."""

from typing import Protocol

import numpy as np

from posewright.retarget.body import Pose
from posewright.retarget.collision.stage import Stage, Wishes


class Timing(Protocol):
    rate: float

    def eased(self, name: str, values: np.ndarray, seconds: float) -> np.ndarray:
        """Smoothed over time. `name` tells the series apart."""

    def covered(self, name: str, values: np.ndarray, seconds: float) -> np.ndarray:
        """Smoothed, but nowhere under `values` (T, N)."""

    def steps(self, name: str, values: np.ndarray) -> np.ndarray:
        """The change since the frame before."""

    def solved(self, stage: Stage[Wishes], wishes: Wishes, pose: Pose, strength: float) -> Pose:
        """With that share of the stage's correction. It is `pose` itself if that needs none."""
