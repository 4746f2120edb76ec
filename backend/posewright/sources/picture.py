"""A decoded frame as upright RGB with square pixels."""

import struct
from dataclasses import dataclass

import av
import cv2
import numpy as np

LONGEST_SIDE = 4096  # larger pictures are reduced: they cost memory and show the networks nothing more


@dataclass(frozen=True)
class Layout:
    """How stored pixels become the upright picture: stretch to `stored_size`, swap the axes, then flip."""

    stored_size: tuple[int, int]
    swap: bool = False
    flip_x: bool = False
    flip_y: bool = False

    @classmethod
    def of(cls, frame: av.VideoFrame, pixel_aspect: float) -> "Layout":
        width, height = frame.width * max(pixel_aspect, 1), frame.height / min(pixel_aspect, 1)
        shrink = np.ceil(max(width, height) / LONGEST_SIDE)
        size = max(round(width / shrink), 1), max(round(height / shrink), 1)
        matrix = frame.side_data.get("DISPLAYMATRIX")
        if matrix is None:
            return cls(size)
        a, b, _, c, d = struct.unpack_from("=5i", bytes(matrix))  # shown = (a x + c y, b x + d y)
        return cls(size, True, c < 0, b < 0) if abs(b) > abs(a) else cls(size, False, a < 0, d < 0)

    @property
    def size(self) -> tuple[int, int]:
        return self.stored_size[::-1] if self.swap else self.stored_size

    def turn(self, image: np.ndarray) -> np.ndarray:
        if self.swap:
            image = cv2.transpose(image)
        if self.flip_x or self.flip_y:
            image = cv2.flip(image, -1 if self.flip_x and self.flip_y else int(self.flip_x))
        return image


def to_rgb(frame: av.VideoFrame, layout: Layout) -> np.ndarray:
    width, height = layout.stored_size
    return layout.turn(frame.reformat(width, height, "rgb24", threads=1).to_ndarray())
