"""One performer's observations in, a clip out."""

import logging
from collections.abc import Sequence

from posewright.errors import PosewrightError
from posewright.evidence.body import RATE
from posewright.evidence.observation import Observation
from posewright.motion.clip import Clip
from posewright.options import CaptureOptions
from posewright.perception.lifting.source import LandmarkSource
from posewright.scene.tracklets.lens import starting_lens
from posewright.scene.windows.whole_shot import SceneSolver, on_lowest_floor


def solve(observations: Sequence[Observation], size: tuple[int, int], options: CaptureOptions) -> Clip:
    """One performer, up to their last observation, in pictures of `size`."""
    if not any(each.body or each.face for each in observations):
        raise PosewrightError("No person was seen")
    lens = starting_lens(size, options)
    solver = SceneSolver(
        LandmarkSource(), lens, options.fov is not None, round(observations[-1].time * RATE) + 1, options
    )
    clip = solver.solve(observations)
    for warning in solver.warnings():
        logging.getLogger(__name__).warning("%s", warning)
    return on_lowest_floor([clip])[0]
