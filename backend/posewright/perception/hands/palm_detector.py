"""BlazePalm: finding hands anywhere in the picture, for close-ups in which no arm leads to them."""

import cv2
import numpy as np

from posewright.evidence.crop import Crop
from posewright.perception.people.detector import anchors
from posewright.perception.runtime.network import Network, Runtime

_ANCHOR_GRIDS = ((8, 2), (16, 6))  # stride in pixels, anchors in each cell
_SURE_LOGIT = 0.0
_CROP_PER_BOX, _TOWARDS_FINGERS = 2.6, 0.5  # the box holds the palm alone


class PalmDetector:
    def __init__(self, runtime: Runtime) -> None:
        self._network = Network("palm_detection_lite", ("Identity", "Identity_1"), runtime)
        self._anchors = np.concatenate([anchors(self._network.size, *grid) for grid in _ANCHOR_GRIDS])

    def __call__(self, image: np.ndarray) -> list[Crop]:
        """The crops for the hand network, surest first."""
        height, width = image.shape[:2]
        whole, size = Crop(width / 2, height / 2, max(width, height)), self._network.size
        picture = cv2.resize(
            whole.cut(image, 2 * size, cv2.BORDER_CONSTANT), (size, size), interpolation=cv2.INTER_AREA
        )
        boxes, logits = self._network(picture)
        # Each row: centre, size, the wrist, the index's knuckle, the middle finger's, and four more points.
        boxes = boxes.reshape(len(boxes), -1, 2)
        points, sides = boxes + self._anchors[:, None], boxes[:, 1].max(-1)
        left = np.flatnonzero((logits[:, 0] > _SURE_LOGIT) & (sides > 1))
        left = left[np.argsort(-logits[left, 0])]
        crops = []
        while len(left):
            same = np.linalg.norm(points[left, 0] - points[left[0], 0], axis=-1) < sides[left[0]] / 2
            centre, _, wrist, _, knuckle = whole.to_frame(points[left[same], :5].mean(0), size)
            side = sides[left[same]].mean() * whole.side / size
            up = (knuckle - wrist) / max(float(np.linalg.norm(knuckle - wrist)), 1.0)
            crops.append(Crop.upright_along(centre + _TOWARDS_FINGERS * side * up, up, _CROP_PER_BOX * side))
            left = left[~same]
        return crops
