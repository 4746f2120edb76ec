"""Frame differencing on a tiny grey copy of a crop: whether a network would see anything new there."""

from dataclasses import dataclass

import cv2
import numpy as np

from posewright.evidence.crop import Crop

_SIDE = 32


@dataclass(frozen=True, eq=False)
class Template:
    crop: Crop
    cells: np.ndarray

    @classmethod
    def of(cls, image: np.ndarray, crop: Crop) -> "Template":
        # A repeated edge would spread the change of a body that the frame cuts off over all that lies beyond it.
        grey = cv2.cvtColor(crop.cut(image, 2 * _SIDE, cv2.BORDER_CONSTANT), cv2.COLOR_RGB2GRAY)
        return cls(crop, cv2.resize(grey, (_SIDE, _SIDE), interpolation=cv2.INTER_AREA))

    def change(self, later: "Template", cells: int, ignored: np.ndarray | None = None) -> float:
        """In grey levels, of as many `cells` as have changed most. The hull of the `ignored` pixels is left out."""
        changes = cv2.absdiff(self.cells, later.cells)
        if ignored is not None:
            places = ((ignored - self.crop.centre) @ self.crop.turn[:2, :2] / self.crop.side + 0.5) * _SIDE
            hull = cv2.convexHull(places.clip(-4 * _SIDE, 5 * _SIDE).astype(np.int32))
            cv2.fillConvexPoly(changes, hull, 0)
            cv2.polylines(changes, [hull], True, 0, 3)
        return float(np.sort(changes, axis=None)[-cells:].mean())
