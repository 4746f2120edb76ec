"""Solving the keyframes of a few seconds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from posewright.motion.camera import Camera
from posewright.solving.cameras.bundle import adjust
from posewright.solving.cameras.expectations import Expectations, sole_heights
from posewright.solving.cameras.footing import Footing
from posewright.solving.cameras.ground_plane import on_the_ground
from posewright.solving.cameras.keyframes import Keyframes
from posewright.solving.cameras.scenery import Scenery

# For each round, a tolerance in a corner's sigmas, and a number of steps. Early rounds are tolerant, or the robust
# loss would let go of all that the first guess does not fit.
Schedule = Sequence[tuple[float, int]]
FROM_A_GUESS: Schedule = ((12.0, 3), (4.0, 3), (2.0, 2))
FROM_A_SOLUTION: Schedule = ((3.0, 3),)
_LAST_TOLERANCE, _LAST_STEPS = 1.5, 4


def adjusted_window(
    corners: Sequence[np.ndarray], lens: Camera, expectations: Expectations, schedule: Schedule
) -> tuple[Keyframes, Scenery]:
    keys, scenery = _roughly(corners, lens, expectations, schedule)
    if scenery.sees_through_ground():  # the camera has gone nowhere: the steps mislead, as on a treadmill
        guess = expectations.guess
        travel = guess.places - guess.places[0]
        guess = replace(guess, places=guess.places - travel, hips=guess.hips - travel)
        expectations = replace(expectations, guess=guess, footing=expectations.footing.without_steps())
        keys, scenery = _roughly(corners, lens, expectations, FROM_A_GUESS)
    keys, scenery, expectations = on_the_ground(keys, scenery, expectations)
    return adjust(keys, replace(scenery, sigma=_LAST_TOLERANCE * scenery.sigma), expectations, _LAST_STEPS)


def _roughly(
    corners: Sequence[np.ndarray], lens: Camera, expectations: Expectations, schedule: Schedule
) -> tuple[Keyframes, Scenery]:
    keys, footing = expectations.guess, expectations.footing
    scenery = Scenery.of(corners, lens, keys, _ground(keys, footing))
    sigma = scenery.sigma
    for tolerance, steps in schedule:
        keys, scenery = adjust(keys, replace(scenery, sigma=tolerance * sigma), expectations, steps)
        scenery = scenery.anchored(keys, _ground(keys, footing))
    return keys, replace(scenery, sigma=sigma)


def _ground(keys: Keyframes, footing: Footing) -> np.ndarray:
    """(K,): no higher than the floor, since someone on a bench still looks down on that."""
    return np.minimum(sole_heights(keys, footing), 0) * (footing.standing > 0.5)
