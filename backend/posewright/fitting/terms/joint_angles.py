"""Free joints keep given angles. Each axis of each joint is an error of its own.

error = angle - target
"""

from dataclasses import dataclass

import numpy as np

from posewright.fitting.posing import Posing
from posewright.fitting.term import Term


@dataclass(frozen=True, eq=False, kw_only=True)
class JointAngles(Term):
    joints: tuple[int, ...]
    targets: np.ndarray  # (T, 3 joints), from the posing's neutral

    def error(self, posing: Posing) -> np.ndarray:
        return (posing.angles(self.joints) - self.targets)[..., None]

    def jacobian(self, posing: Posing) -> np.ndarray:
        return posing.angle_jacobian(self.joints)[:, :, None]
