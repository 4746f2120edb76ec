"""BlazePose's detector: where in a picture to try the landmark network."""

import numpy as np

from posewright.evidence.crop import Crop
from posewright.networks.layers import sigmoid
from posewright.perception.body.network import body_crop
from posewright.perception.runtime.network import Network, Runtime
from posewright.perception.runtime.single_shot import SingleShot

_SAME_FACE = 0.3  # overlap of two boxes


class Detector:
    def __init__(self, runtime: Runtime) -> None:
        network = Network("pose_detection", ("Identity", "Identity_1"), runtime, value_range=(-1.0, 1.0))
        self._network = SingleShot(network, (8, 2), (16, 2), (32, 6))

    def __call__(self, image: np.ndarray, region: Crop, threshold: float) -> list[Crop]:
        """The crops of the people in `region`, surest first."""
        logits, sizes, points = self._network(image, region)  # centre, hips, rim, ...
        scores = sigmoid(logits)
        left = np.flatnonzero(scores > threshold)
        left = left[np.argsort(-scores[left])]
        low, high = points[:, 0] - sizes / 2, points[:, 0] + sizes / 2
        crops = []
        while len(left):
            same = _overlap(low[left], high[left]) > _SAME_FACE
            same[0] = True
            hips, rim = np.average(points[left[same], 1:3], axis=0, weights=scores[left[same]])
            crops.append(body_crop(*region.to_frame(np.stack([hips, rim]), self._network.size)))
            left = left[~same]
        return crops


def _overlap(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Each box's intersection over union with the first."""
    shared = (np.minimum(high, high[0]) - np.maximum(low, low[0])).clip(0).prod(1)
    areas = (high - low).prod(1)
    return shared / np.maximum(areas + areas[0] - shared, 1e-9)
