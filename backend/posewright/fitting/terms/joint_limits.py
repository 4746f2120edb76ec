"""Free joints stay within their ranges. Each axis of each joint is an error of its own.

error = angle - clip(angle, lowest, highest)
"""

from dataclasses import dataclass

import numpy as np

from posewright.fitting.posing import Posing
from posewright.fitting.term import Term


@dataclass(frozen=True, eq=False, kw_only=True)
class JointLimits(Term):
    joints: tuple[int, ...]
    lowest: np.ndarray  # (T, 3 joints), from the posing's neutral
    highest: np.ndarray

    def error(self, posing: Posing) -> np.ndarray:
        angles = posing.angles(self.joints)
        return (angles - np.minimum(np.maximum(angles, self.lowest), self.highest))[..., None]

    def jacobian(self, posing: Posing) -> np.ndarray:
        return (posing.angle_jacobian(self.joints) * (self.error(posing) != 0))[:, :, None]
