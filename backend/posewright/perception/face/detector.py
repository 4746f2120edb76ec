"""Finding a face that fills a good part of the picture, for footage in which the body network finds nobody."""

import cv2
import numpy as np

from posewright.evidence.crop import Crop
from posewright.perception.runtime.network import Network, Runtime

_SURE_LOGIT = 0.5
_CROP_PER_BOX = 1.5


def _anchors() -> np.ndarray:
    """The centres (896, 2), from 0 to 1, from which BlazeFace's boxes are offsets."""
    grids = [((np.indices((cells, cells))[::-1].reshape(2, -1).T + 0.5) / cells) for cells in (16, 8)]
    return np.concatenate([np.repeat(grid, boxes, axis=0) for grid, boxes in zip(grids, (2, 6))])


class FaceDetector:
    def __init__(self, runtime: Runtime) -> None:
        self._network = Network("face_detection_short_range", ("regressors", "classificators"), runtime, (-1.0, 1.0))
        self._anchors = _anchors() * self._network.size

    def largest(self, image: np.ndarray) -> Crop | None:
        """The crop for the mesh network about the largest face."""
        height, width = image.shape[:2]
        whole, size = Crop(width / 2, height / 2, max(width, height)), self._network.size
        picture = cv2.resize(
            whole.cut(image, 2 * size, cv2.BORDER_CONSTANT), (size, size), interpolation=cv2.INTER_AREA
        )
        boxes, logits = self._network(picture)
        sure = logits[:, 0] > _SURE_LOGIT
        if not sure.any():
            return None
        # Each row: centre, size, the right eye, the left eye, and four more points.
        boxes = boxes[sure].reshape(-1, 8, 2)
        points, sides = boxes + self._anchors[sure, None], boxes[:, 1].max(-1)
        best = sides.argmax()
        same = np.linalg.norm(points[:, 0] - points[best, 0], axis=-1) < sides[best] / 3
        centre, _, right_eye, left_eye = whole.to_frame(points[same, :4].mean(0), size)
        across = left_eye - right_eye
        side = _CROP_PER_BOX * sides[same].mean() * whole.side / size
        return Crop.upright_along(centre, np.array([across[1], -across[0]]), side)
