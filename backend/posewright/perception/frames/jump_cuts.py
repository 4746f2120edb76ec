"""Jump cuts before one background: a jolt of the picture is a cut if a performer jumps with it."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from posewright.evidence.crop import Crop
from posewright.perception.body.network import BodyNetwork
from posewright.perception.people.box_tracker import is_person, leap
from posewright.perception.people.identities import People
from posewright.sources.frame import Frame

_LEAST_LEAP = 0.04  # crop sides: 9 cm on a standing person
_OVER_LAST_STEP = 3.0
_CLEAR = 0.45  # sharpness: landmarks that are less sure leap by themselves
_MOST_PEOPLE = 3


def with_jump_cuts(frames: Iterable[Frame], people: People, network: BodyNetwork) -> Iterator[Frame]:
    """`frames`, on their way to `people`, with more of them marked as cuts."""
    before: deque[Frame] = deque(maxlen=2)
    for frame in frames:
        if frame.jolt and len(before) == 2 and not frame.cut:
            crops = people.crops(before[-1].time)[:_MOST_PEOPLE]
            frame.cut = any(_jumps([*before, frame], crop, network) for crop in crops)
        before.append(frame)
        yield frame


def _jumps(frames: Sequence[Frame], crop: Crop, network: BodyNetwork) -> bool:
    """Into the last of three frames. One crop serves for all, so that only the picture can move the landmarks."""
    earlier, last, now = (network(frame.image, crop) for frame in frames)
    if not all(is_person(body, frames[0].image) and body.sharpness > _CLEAR for body in (earlier, last)):
        return False
    if not is_person(now, frames[2].image):
        return True
    steps = np.diff([frame.time for frame in frames])
    usual = leap(earlier, last) * max(float(steps[1] / max(steps[0], 1e-6)), 1)
    return leap(last, now) > max(_LEAST_LEAP, _OVER_LAST_STEP * usual)
