"""Finding frames in which a part of the picture changes suddenly, where nothing was moving towards it.

That is all that a jump cut before one background shows. So does a caption, a slide or a lamp, so whether the
performer has jumped is left to `pipeline.jump_cuts`.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from posewright.sources.patterns import contrasts

_SUDDEN = 0.25  # in units of a cell's mean contrast
_OVER_MOTION = 2.0  # times the largest change from frame to frame in the cells around
_NEIGHBOURS = np.ones((3, 3), np.uint8)
_LEAST_CELLS = 5


def jolts(before: Sequence[np.ndarray], after: Sequence[np.ndarray]) -> bool:
    """Between two short runs of patterns."""
    earlier, later = contrasts(np.array(before)), contrasts(np.array(after))
    motion = np.maximum(*(abs(np.diff(run, axis=0)).max(0) for run in (earlier, later)))
    lasting = abs(earlier[:, None] - later).min((0, 1))
    return bool((lasting > _SUDDEN + _OVER_MOTION * cv2.dilate(motion, _NEIGHBOURS)).sum() >= _LEAST_CELLS)
