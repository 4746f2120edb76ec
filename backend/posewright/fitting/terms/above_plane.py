"""Points do not sink under their levels.

error = min(normal . p - level, 0)
"""

from dataclasses import dataclass

import numpy as np

from posewright.fitting.posing import Posing
from posewright.fitting.terms.on_plane import OnPlane


@dataclass(frozen=True, eq=False, kw_only=True)
class AbovePlane(OnPlane):
    def error(self, posing: Posing) -> np.ndarray:
        return np.minimum(super().error(posing), 0)

    def jacobian(self, posing: Posing) -> np.ndarray:
        return super().jacobian(posing) * (self.error(posing) < 0)[..., None]
