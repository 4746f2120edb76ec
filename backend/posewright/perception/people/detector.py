"""BlazePose's detector: where in a picture to try the landmark network."""

import cv2
import numpy as np

from posewright.evidence.crop import Crop
from posewright.networks.layers import sigmoid
from posewright.perception.body.network import body_crop
from posewright.perception.runtime.network import Network, Runtime

_ANCHOR_GRIDS = ((8, 2), (16, 2), (32, 6))  # stride in pixels, anchors in each cell
_SAME_FACE = 0.3  # overlap of two boxes


class Detector:
    def __init__(self, runtime: Runtime) -> None:
        self._network = Network("pose_detection", ("Identity", "Identity_1"), runtime, value_range=(-1.0, 1.0))
        self._anchors = np.concatenate([anchors(self._network.size, *grid) for grid in _ANCHOR_GRIDS])

    def __call__(self, image: np.ndarray, region: Crop, threshold: float) -> list[Crop]:
        """The crops of the people in `region`, surest first."""
        size = self._network.size
        # The warp alone would alias when it shrinks a large frame tenfold.
        picture = cv2.resize(
            region.cut(image, 2 * size, cv2.BORDER_CONSTANT), (size, size), interpolation=cv2.INTER_AREA
        )
        raw, logits = self._network(picture)
        scores = sigmoid(logits[:, 0])
        left = np.flatnonzero(scores > threshold)
        left = left[np.argsort(-scores[left])]
        points = raw.reshape(len(raw), -1, 2) + self._anchors[:, None]  # box centre, box size, hips, rim, ...
        low, high = points[:, 0] - raw[:, 2:4] / 2, points[:, 0] + raw[:, 2:4] / 2
        crops = []
        while len(left):
            same = _overlap(low[left], high[left]) > _SAME_FACE
            same[0] = True
            hips, rim = np.average(points[left[same], 2:4], axis=0, weights=scores[left[same]])
            crops.append(body_crop(*region.to_frame(np.stack([hips, rim]), size)))
            left = left[~same]
        return crops


def anchors(size: int, stride: int, count: int) -> np.ndarray:
    centres = np.arange(stride / 2, size, stride)
    return np.repeat(np.stack(np.meshgrid(centres, centres), -1).reshape(-1, 2), count, axis=0)


def _overlap(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Each box's intersection over union with the first."""
    shared = (np.minimum(high, high[0]) - np.maximum(low, low[0])).clip(0).prod(1)
    areas = (high - low).prod(1)
    return shared / np.maximum(areas + areas[0] - shared, 1e-9)
