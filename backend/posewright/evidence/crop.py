"""Turned square crops of a frame, and the way back from a crop's pixels to the frame's."""

from dataclasses import dataclass

import cv2
import numpy as np


@dataclass(frozen=True)
class Crop:
    """A square in frame pixels. `angle` (radians) is how far its top is turned clockwise from the frame's."""

    x: float
    y: float
    side: float
    angle: float = 0.0

    @classmethod
    def whole(cls, image: np.ndarray) -> "Crop":
        height, width = image.shape[:2]
        return cls(width / 2, height / 2, max(width, height))

    @classmethod
    def upright_along(cls, centre: np.ndarray, up: np.ndarray, side: float) -> "Crop":
        """The crop about `centre` whose top lies in the image direction `up`."""
        return cls(float(centre[0]), float(centre[1]), float(side), float(np.arctan2(up[0], -up[1])))

    @property
    def centre(self) -> np.ndarray:
        return np.array([self.x, self.y])

    @property
    def turn(self) -> np.ndarray:
        """The 3 x 3 rotation from the crop's axes (right, down, ahead) to the frame's."""
        cosine, sine = np.cos(self.angle), np.sin(self.angle)
        return np.array([[cosine, -sine, 0.0], [sine, cosine, 0.0], [0.0, 0.0, 1.0]])

    def moved(self, shift: np.ndarray) -> "Crop":
        return Crop(self.x + float(shift[0]), self.y + float(shift[1]), self.side, self.angle)

    def cut(self, image: np.ndarray, size: int, border: int = cv2.BORDER_REPLICATE) -> np.ndarray:
        """The crop as a size x size picture."""
        linear = self.turn[:2, :2] * (self.side / size)
        to_frame = np.column_stack([linear, self.centre - linear @ np.full(2, size / 2)])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(image, to_frame, (size, size), flags=flags, borderMode=border)

    def to_frame(self, points: np.ndarray, size: int) -> np.ndarray:
        """Points (..., 2 or 3) in the pixels of `cut(size)` as frame pixels; depth is scaled as x is."""
        axes = points.shape[-1]
        local = (points - np.array([size / 2, size / 2, 0])[:axes]) * (self.side / size)
        return local @ self.turn[:axes, :axes].T + np.array([self.x, self.y, 0])[:axes]
