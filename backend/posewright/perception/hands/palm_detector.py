"""BlazePalm: finding hands anywhere in the picture, for close-ups in which no arm leads to them."""

import numpy as np

from posewright.evidence.crop import Crop
from posewright.perception.runtime.network import Network, Runtime
from posewright.perception.runtime.single_shot import SingleShot

_SURE_LOGIT = 0.0
_CROP_PER_BOX, _TOWARDS_FINGERS = 2.6, 0.5  # the box holds the palm alone


class PalmDetector:
    def __init__(self, runtime: Runtime) -> None:
        self._network = SingleShot(Network("palm_detection_lite", ("Identity", "Identity_1"), runtime), (8, 2), (16, 6))

    def __call__(self, image: np.ndarray) -> list[Crop]:
        """The crops for the hand network, surest first."""
        whole, size = Crop.whole(image), self._network.size
        logits, sizes, points = self._network(image, whole)  # centre, wrist, the index's knuckle, the middle one, ...
        sides = sizes.max(-1)
        left = np.flatnonzero((logits > _SURE_LOGIT) & (sides > 1))
        left = left[np.argsort(-logits[left])]
        crops = []
        while len(left):
            same = np.linalg.norm(points[left, 0] - points[left[0], 0], axis=-1) < sides[left[0]] / 2
            centre, wrist, _, knuckle = whole.to_frame(points[left[same], :4].mean(0), size)
            side = sides[left[same]].mean() * whole.side / size
            up = (knuckle - wrist) / max(float(np.linalg.norm(knuckle - wrist)), 1.0)
            crops.append(Crop.upright_along(centre + _TOWARDS_FINGERS * side * up, up, _CROP_PER_BOX * side))
            left = left[~same]
        return crops
