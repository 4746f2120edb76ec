"""The two hand networks: one frames a roughly placed hand, the other finds its landmarks."""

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
    def _landmarks(self) -> Network:
        return Network(self._name, ["Identity", "Identity_1", "Identity_2", "Identity_3"], self._runtime)

    @cached_property
    def _framing(self) -> Network:
        return Network("hand_recrop", ["output_crop"], self._runtime)

    def load(self) -> tuple[Network, Network]:
        """Now, and not at first use."""
        return self._landmarks, self._framing

    def reframe(self, image: np.ndarray, rough: Crop) -> Crop:
        """A crop for `read`, from one that merely has the hand somewhere in it."""
        size = self._framing.size
        (points,) = self._framing(rough.cut(image, size, cv2.BORDER_CONSTANT))
        centre, rim = rough.to_frame(points.reshape(2, 2), size)
        up = centre - rim
        return Crop.upright_along(centre + 0.2 * up, up, max(2 * float(np.hypot(*up)), 1.0))

    def read(self, image: np.ndarray, crop: Crop) -> HandLandmarks:
        size = self._landmarks.size
        # Beyond the frame lies black: a repeated edge would read as long fingers.
        points, score, rightness, world = self._landmarks(crop.cut(image, size, cv2.BORDER_CONSTANT))
        points = crop.to_frame(points.reshape(COUNT, 3), size)
        return HandLandmarks(
            pixels=points[:, :2].astype(np.float32),
            depth=points[:, 2].astype(np.float32),
            world=(world.reshape(COUNT, 3) @ crop.turn.T).astype(np.float32),
            score=float(score[0]),
            rightness=float(rightness[0]),
        )
