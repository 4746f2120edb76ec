"""Test-time augmentation of the bodies that are hard to make out, and the Heavy network's ensemble on all."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial

import numpy as np

from posewright.evidence.body_landmarks import BodyLandmarks
from posewright.perception.body.augmentation import ensembled, with_flip, with_zoom
from posewright.perception.body.network import BodyNetwork
from posewright.perception.frames.bodies import Seen
from posewright.perception.runtime.network import Runtime


def with_augmentation(seen: Iterable[Seen], runtime: Runtime, unclear: float, *, closer: bool) -> Iterator[Seen]:
    """At each body whose sharpness is under `unclear`. It loads a network of its own, to run beside the first."""
    network = cache(partial(BodyNetwork, runtime))

    def reread(image: np.ndarray, body: BodyLandmarks) -> BodyLandmarks:
        if body.sharpness >= unclear:
            return body
        body = with_flip(network(), image, body)
        return with_zoom(network(), image, body) if closer else body

    for frame, bodies in seen:
        yield frame, [body and reread(frame.image, body) for body in bodies]


def with_ensemble(
    seen: Iterable[Seen], heavy: BodyNetwork, is_hurried: Callable[[], bool], *, twice: bool
) -> Iterator[Seen]:
    def reread(image: np.ndarray, body: BodyLandmarks) -> BodyLandmarks:
        if is_hurried():
            return body
        opinion = heavy(image, body.crop)
        return ensembled(body, with_flip(heavy, image, opinion) if twice else opinion)

    for frame, bodies in seen:
        yield frame, [body and reread(frame.image, body) for body in bodies]
