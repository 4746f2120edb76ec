"""More work on the bodies that were followed: on those that are hard to make out, or with the Heavy network on all."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial

import numpy as np

from posewright.evidence.body_landmarks import BodyLandmarks
from posewright.perception.body.augmentation import looked_at_closer, looked_at_twice, with_second_opinion
from posewright.perception.body.network import BodyNetwork
from posewright.perception.frames.bodies import Seen
from posewright.perception.runtime.network import Runtime


def with_second_looks(seen: Iterable[Seen], runtime: Runtime, unclear: float, *, closer: bool) -> Iterator[Seen]:
    """At each body whose sharpness is under `unclear`. It loads a network of its own, to run beside the first."""
    network = cache(partial(BodyNetwork, runtime))

    def reread(image: np.ndarray, body: BodyLandmarks) -> BodyLandmarks:
        if body.sharpness >= unclear:
            return body
        body = looked_at_twice(network(), image, body)
        return looked_at_closer(network(), image, body) if closer else body

    for frame, bodies in seen:
        yield frame, [body and reread(frame.image, body) for body in bodies]


def with_second_opinions(
    seen: Iterable[Seen], heavy: BodyNetwork, is_hurried: Callable[[], bool], *, twice: bool
) -> Iterator[Seen]:
    def reread(image: np.ndarray, body: BodyLandmarks) -> BodyLandmarks:
        if is_hurried():
            return body
        opinion = heavy(image, body.crop)
        return with_second_opinion(body, looked_at_twice(heavy, image, opinion) if twice else opinion)

    for frame, bodies in seen:
        yield frame, [body and reread(frame.image, body) for body in bodies]
