"""Finding a face that fills a good part of the picture, for footage in which the body network finds nobody."""

import numpy as np

from posewright.evidence.crop import Crop
from posewright.perception.runtime.network import Network, Runtime
from posewright.perception.runtime.single_shot import SingleShot

_SURE_LOGIT = 0.5
_CROP_PER_BOX = 1.5


class FaceDetector:
    def __init__(self, runtime: Runtime) -> None:
        network = Network("face_detection_short_range", ("regressors", "classificators"), runtime, (-1.0, 1.0))
        self._network = SingleShot(network, (8, 2), (16, 6))

    def largest(self, image: np.ndarray) -> Crop | None:
        """The crop for the mesh network about the largest face."""
        whole, size = Crop.whole(image), self._network.size
        logits, sizes, points = self._network(image, whole)  # centre, the right eye, the left eye, ...
        if not (sure := logits > _SURE_LOGIT).any():
            return None
        points, sides = points[sure], sizes[sure].max(-1)
        best = sides.argmax()
        same = np.linalg.norm(points[:, 0] - points[best, 0], axis=-1) < sides[best] / 3
        centre, right_eye, left_eye = whole.to_frame(points[same, :3].mean(0), size)
        across = left_eye - right_eye
        side = _CROP_PER_BOX * sides[same].mean() * whole.side / size
        return Crop.upright_along(centre, np.array([across[1], -across[0]]), side)
