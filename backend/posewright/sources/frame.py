"""One picture of a source, with its time."""

from collections.abc import Callable

import numpy as np


class Frame:
    """`image` is upright RGB uint8 with square pixels. It is converted on first use: a skipped frame costs nothing."""

    def __init__(self, time: float, image: np.ndarray | Callable[[], np.ndarray], *, cut: bool = False) -> None:
        self.time = time  # seconds from the start of the captured range
        self.cut = cut  # this frame opens a new shot
        self._image = image

    @property
    def image(self) -> np.ndarray:
        image = self._image
        if callable(image):
            image = self._image = image()
        return image
