"""The last step of tracking bodies: more work on those that are hard to make out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from posewright.pipeline.bodies import Seen
from posewright.tracking.body_network import BodyNetwork
from posewright.tracking.mirrored_look import looked_at_twice
from posewright.tracking.stray_legs import StrayLegs


def with_second_thoughts(seen: Iterable[Seen], network: BodyNetwork, unclear: float = 0.0) -> Iterator[Seen]:
    """A body whose sharpness is under `unclear` is looked at twice, and legs are taken off the furniture."""
    legs: dict[int, StrayLegs] = defaultdict(StrayLegs)
    for frame, found in seen:
        if frame.cut:
            legs.clear()
        bodies = list(found)
        for index, body in enumerate(found):
            if body:
                reread = looked_at_twice(network, frame.image, body) if body.sharpness < unclear else body
                bodies[index] = legs[index](frame.image, reread)
        yield frame, bodies
