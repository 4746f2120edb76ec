"""A dissolve is cut near its middle, where the last shot's performer still shows. They must not keep the place."""

import cv2
import numpy as np

from posewright.sources.cuts import THUMBNAIL
from posewright.sources.patterns import distance, pattern_of
from posewright.tracking.follower import Follower, separation

_LONGEST, _GONE = 2.0, 0.1  # seconds: for the rest of a dissolve, and without the performer
_SAME_PLACE = 0.25  # as `separation` measures
_CHANGED = 0.1  # distance of patterns


class Fading:
    """Make one at a cut, before the performer is looked for."""

    def __init__(self, image: np.ndarray, time: float, performer: Follower) -> None:
        self._pattern, self._time, self._body = _pattern(image), time, performer.body

    def is_over(self, image: np.ndarray, time: float, performer: Follower) -> bool:
        """The performer outlasted the cut in their old place, and has since gone along with the picture."""
        return (
            self._time <= performer.time < time - _GONE
            and time < self._time + _LONGEST
            and separation(performer.body, self._body) < _SAME_PLACE
            and distance(self._pattern, _pattern(image)) > _CHANGED
        )


def _pattern(image: np.ndarray) -> np.ndarray:
    return pattern_of(cv2.resize(image, THUMBNAIL, interpolation=cv2.INTER_AREA).mean(-1) / 255)
