"""Two directions, each from one point to another, are at most a given angle apart.

error = min(unit(a) . unit(b) - cos(widest), 0)
"""

from dataclasses import dataclass

import numpy as np

from posewright.fitting.points import Points
from posewright.fitting.posing import Posing
from posewright.fitting.term import Term
from posewright.motion.rotations import length, unit


@dataclass(frozen=True, eq=False, kw_only=True)
class Bend(Term):
    first: Points  # differences, such as `wrists - elbows`
    second: Points
    widest: float  # radians

    def error(self, posing: Posing) -> np.ndarray:
        return np.minimum(self._cosines(posing) - np.cos(self.widest), 0)

    def jacobian(self, posing: Posing) -> np.ndarray:
        cosines = self._cosines(posing)

        def by(own: Points, other: Points) -> np.ndarray:
            vectors = posing.positions(own)
            slopes = (unit(posing.positions(other)) - cosines * unit(vectors)) / length(vectors)
            return slopes[:, :, None] @ posing.position_jacobian(own)

        strained = cosines < np.cos(self.widest)
        return (by(self.first, self.second) + by(self.second, self.first)) * strained[..., None]

    def _cosines(self, posing: Posing) -> np.ndarray:
        first, second = unit(posing.positions(self.first)), unit(posing.positions(self.second))
        return (first * second).sum(-1, keepdims=True)
