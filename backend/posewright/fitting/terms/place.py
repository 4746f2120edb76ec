"""Points are at given places. For a difference of two points, that is the offset between them.

error = p - place
"""

from dataclasses import dataclass

import numpy as np

from posewright.fitting.points import Points
from posewright.fitting.posing import Posing
from posewright.fitting.term import Term


@dataclass(frozen=True, eq=False, kw_only=True)
class Place(Term):
    points: Points
    places: np.ndarray  # (T, N, 3)

    def error(self, posing: Posing) -> np.ndarray:
        return posing.positions(self.points) - self.places

    def jacobian(self, posing: Posing) -> np.ndarray:
        return posing.position_jacobian(self.points)
