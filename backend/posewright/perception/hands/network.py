"""BlazeHand's landmark network, in its full and its lite form."""

from functools import cached_property

import cv2
import numpy as np

from posewright.evidence.crop import Crop
from posewright.evidence.hand_landmarks import COUNT, HandLandmarks
from posewright.perception.runtime.network import Network, Runtime


class HandNetwork:
    def __init__(self, runtime: Runtime, *, lite: bool) -> None:
        self._runtime, self._name = runtime, "hand_landmark_lite" if lite else "hand_landmark_full"

    @cached_property
    def network(self) -> Network:
        """Compiled at its first use."""
        return Network(self._name, ["Identity", "Identity_1", "Identity_2", "Identity_3"], self._runtime)

    def read(self, image: np.ndarray, crop: Crop) -> HandLandmarks:
        size = self.network.size
        # Beyond the frame lies black: a repeated edge would read as long fingers.
        points, score, rightness, world = self.network(crop.cut(image, size, cv2.BORDER_CONSTANT))
        points = crop.to_frame(points.reshape(COUNT, 3), size)
        return HandLandmarks(
            pixels=points[:, :2].astype(np.float32),
            depth=points[:, 2].astype(np.float32),
            world=(world.reshape(COUNT, 3) @ crop.turn.T).astype(np.float32),
            score=float(score[0]),
            rightness=float(rightness[0]),
        )
