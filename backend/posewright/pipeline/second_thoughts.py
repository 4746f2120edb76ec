"""The last step of tracking bodies: more work on those that are hard to make out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from posewright.downloads import HEAVY
from posewright.pipeline.bodies import Seen
from posewright.tracking.body_landmarks import BodyLandmarks
from posewright.tracking.body_network import BodyNetwork
from posewright.tracking.mirrored_look import looked_at_twice, with_relief_of
from posewright.tracking.network import Runtime
from posewright.tracking.stray_legs import StrayLegs


class SecondThoughts:
    """It loads networks of its own when it first needs them, so it may run beside the first reading."""

    def __init__(self, runtime: Runtime, *, heavy: bool, unclear: float) -> None:
        """A body whose sharpness is under `unclear` is looked at twice."""
        self._runtime, self._is_heavy, self._unclear = runtime, heavy, unclear

    def __call__(self, seen: Iterable[Seen]) -> Iterator[Seen]:
        legs: dict[int, StrayLegs] = defaultdict(StrayLegs)
        for frame, found in seen:
            if frame.cut:
                legs.clear()
            bodies = list(found)
            for index, body in enumerate(found):
                if body:
                    bodies[index] = legs[index](frame.image, self._reread(frame.image, body))
            yield frame, bodies

    def _reread(self, image: np.ndarray, body: BodyLandmarks) -> BodyLandmarks:
        twice = body.sharpness < self._unclear
        if not self._is_heavy:
            return looked_at_twice(self._standard, image, body) if twice else body
        with_relief = self._standard(image, body.crop)  # the Heavy network gives none
        if twice:
            body = looked_at_twice(self._heavy, image, body)
            with_relief = looked_at_twice(self._standard, image, with_relief)
        return with_relief_of(with_relief, body)

    @cached_property
    def _standard(self) -> BodyNetwork:
        return BodyNetwork(self._runtime)

    @cached_property
    def _heavy(self) -> BodyNetwork:
        return BodyNetwork(self._runtime, HEAVY)
