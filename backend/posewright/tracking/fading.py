"""A dissolve is cut near its middle, where the last shot's performer still shows. They must not keep the place."""

import cv2
import numpy as np

from posewright.sources.cuts import THUMBNAIL
from posewright.sources.patterns import distance, pattern_of
from posewright.tracking.follower import Follower, separation

LONGEST_FADE, _GONE = 2.0, 0.1  # seconds: for the rest of a dissolve, and without the performer
_SAME_PLACE = 0.25  # as `separation` measures
_CHANGED = 0.1  # distance of patterns


class Fading:
    """Make one at a cut, before the performer is looked for."""

    def __init__(self, image: np.ndarray, time: float, performer: Follower) -> None:
        self._pattern, self.start, self._body = _pattern(image), time, performer.body
        self._outlasted: bool | None = None  # until they are seen again

    def is_over(self, image: np.ndarray, time: float, performer: Follower) -> bool:
        """The performer outlasted the cut in their old place, and has since gone along with the picture.

        Ask in every frame that is tracked.
        """
        if self._outlasted is None and performer.time >= self.start:
            self._outlasted = separation(performer.body, self._body) < _SAME_PLACE
        return (
            bool(self._outlasted)
            and performer.time + _GONE < time < self.start + LONGEST_FADE
            and distance(self._pattern, _pattern(image)) > _CHANGED
        )


def _pattern(image: np.ndarray) -> np.ndarray:
    return pattern_of(cv2.resize(image, THUMBNAIL, interpolation=cv2.INTER_AREA).mean(-1) / 255)
