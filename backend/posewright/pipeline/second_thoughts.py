"""The last step of tracking bodies: more work on those that are hard to make out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from posewright.pipeline.bodies import Seen
from posewright.tracking.body_landmarks import BodyLandmarks
from posewright.tracking.body_network import BodyNetwork
from posewright.tracking.further_looks import looked_at_closer, looked_at_twice, with_second_opinion
from posewright.tracking.network import Runtime
from posewright.tracking.stray_legs import StrayLegs


class SecondThoughts:
    """It loads a standard network of its own when it first needs one, so it may run beside the first reading."""

    def __init__(self, runtime: Runtime, heavy: BodyNetwork | None, *, unclear: float) -> None:
        """A body whose sharpness is under `unclear` is looked at again. A `heavy` network looks at every body."""
        self._runtime, self._heavy, self._unclear = runtime, heavy, unclear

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
        heavy, again = self._heavy, body.sharpness < self._unclear
        if not heavy:
            return looked_at_twice(self._standard, image, body) if again else body
        if not again:
            return with_second_opinion(body, heavy(image, body.crop))
        with ThreadPoolExecutor(1) as beside:
            opinion = beside.submit(lambda: looked_at_twice(heavy, image, heavy(image, body.crop)))
            own = looked_at_closer(self._standard, image, looked_at_twice(self._standard, image, body))
        return with_second_opinion(own, opinion.result())

    @cached_property
    def _standard(self) -> BodyNetwork:
        return BodyNetwork(self._runtime)
