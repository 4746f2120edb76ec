"""What MediaPipe's single-shot detectors of people, palms and faces have in common."""

import cv2
import numpy as np

from posewright.evidence.crop import Crop
from posewright.perception.runtime.network import Network


class SingleShot:
    def __init__(self, network: Network, *grids: tuple[int, int]) -> None:
        """Each of `grids` is a stride in pixels, and the anchors in each cell."""
        self._network, self.size = network, network.size
        self._anchors = np.concatenate([self._grid(*grid) for grid in grids])

    def __call__(self, image: np.ndarray, region: Crop) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each anchor's logit, its box's size (N, 2), and its centre and keypoints (N, P, 2), in the cut's pixels."""
        # The warp alone would alias when it shrinks a large frame tenfold.
        large = region.cut(image, 2 * self.size, cv2.BORDER_CONSTANT)
        boxes, logits = self._network(cv2.resize(large, (self.size, self.size), interpolation=cv2.INTER_AREA))
        boxes = boxes.reshape(len(boxes), -1, 2)
        return logits[:, 0], boxes[:, 1], np.delete(boxes, 1, axis=1) + self._anchors[:, None]

    def _grid(self, stride: int, count: int) -> np.ndarray:
        centres = np.arange(stride / 2, self.size, stride)
        return np.repeat(np.stack(np.meshgrid(centres, centres), -1).reshape(-1, 2), count, axis=0)
