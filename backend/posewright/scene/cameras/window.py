"""Solving the keyframes of a few seconds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from posewright.motion.camera import Camera
from posewright.scene.cameras.bundle import adjust
from posewright.scene.cameras.ground_plane import on_the_ground
from posewright.scene.cameras.keyframes import Keyframes
from posewright.scene.cameras.map_points import MapPoints
from posewright.scene.cameras.odometry import Odometry
from posewright.scene.cameras.priors import Priors, sole_heights

# For each round, a tolerance in a corner's sigmas, and a number of steps. Early rounds are tolerant, or the robust
# loss would let go of all that the first guess does not fit.
Schedule = Sequence[tuple[float, int]]
FROM_A_GUESS: Schedule = ((12.0, 3), (4.0, 3), (2.0, 2))
FROM_A_SOLUTION: Schedule = ((3.0, 3),)
_LAST_TOLERANCE, _LAST_STEPS = 1.5, 4


def adjusted_window(
    corners: Sequence[np.ndarray], lens: Camera, priors: Priors, schedule: Schedule
) -> tuple[Keyframes, MapPoints]:
    keys, map_points = _roughly(corners, lens, priors, schedule)
    if map_points.sees_through_ground():  # the camera has gone nowhere: the steps mislead, as on a treadmill
        guess = priors.guess
        travel = guess.places - guess.places[0]
        guess = replace(guess, places=guess.places - travel, hips=guess.hips - travel)
        priors = replace(priors, guess=guess, odometry=priors.odometry.without_steps())
        keys, map_points = _roughly(corners, lens, priors, FROM_A_GUESS)
    keys, map_points, priors = on_the_ground(keys, map_points, priors)
    return adjust(keys, replace(map_points, sigma=_LAST_TOLERANCE * map_points.sigma), priors, _LAST_STEPS)


def _roughly(
    corners: Sequence[np.ndarray], lens: Camera, priors: Priors, schedule: Schedule
) -> tuple[Keyframes, MapPoints]:
    keys, odometry = priors.guess, priors.odometry
    map_points = MapPoints.of(corners, lens, keys, _ground(keys, odometry))
    sigma = map_points.sigma
    for tolerance, steps in schedule:
        keys, map_points = adjust(keys, replace(map_points, sigma=tolerance * sigma), priors, steps)
        map_points = map_points.anchored(keys, _ground(keys, odometry))
    return keys, replace(map_points, sigma=sigma)


def _ground(keys: Keyframes, odometry: Odometry) -> np.ndarray:
    """(K,): no higher than the floor, since someone on a bench still looks down on that."""
    return np.minimum(sole_heights(keys, odometry), 0) * (odometry.standing > 0.5)
