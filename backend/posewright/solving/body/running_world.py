"""Gravity and the floor as they become known, live. Each correction turns the world about the performer's feet."""

from dataclasses import replace

import numpy as np

from posewright.motion.camera import Camera
from posewright.motion.floors import Gravity, Ground, resting_heights
from posewright.motion.rotations import unit
from posewright.solving.body.figure import FEET, MID_HIP
from posewright.solving.body.ground import known_up, placed
from posewright.solving.body.lifter import Lifted
from posewright.solving.body.track import RATE
from posewright.solving.body.vanishing import gravity_from_edges

_GRAVITY_DEGREES = 6.0
_TURNING = 0.1  # the share of a correction of gravity that is made in a frame
_FLOOR_MEMORY, _FIRST_GUESS = 2 * RATE, 3  # in frames of contact
_RESTING_HEIGHTS = resting_heights()


class RunningWorld:
    """What it is shown is in the camera's axes, on a body of average stature."""

    def __init__(self, lens: Camera, size: float) -> None:
        self._lens, self._size = lens, size
        self._ups = np.zeros(3)
        self._from_edges = np.zeros((3, 3))
        self._up = np.zeros(3)
        self._anchor: np.ndarray | None = None  # a point of the floor under the performer, in the camera's axes
        self._place = np.zeros(3)  # the same point in the world
        self._support = 0.0
        self.known_up: np.ndarray | None = None

    @property
    def has_floor(self) -> bool:
        return self._anchor is not None

    def see_gravity(self, lifted: Lifted, edges: np.ndarray | None) -> np.ndarray:
        self._ups += lifted.up[0] / lifted.joint_spread.mean()
        guess = Gravity.within(self._ups, _GRAVITY_DEGREES)
        if edges is not None:
            self._from_edges = gravity_from_edges(edges, self._lens, guess).information - guess.information
        gravity = guess.joined(self._from_edges)
        self.known_up = known_up(gravity)
        self._up = unit(self._up + _TURNING * (gravity.up - self._up)) if self.has_floor else gravity.up
        return self._up

    def see_body(self, joints: np.ndarray, contacts: np.ndarray) -> None:
        heights, weights = joints @ self._up - _RESTING_HEIGHTS, contacts**2
        level = heights.min() if self._anchor is None else self._anchor @ self._up
        if self._anchor is not None and weights.any():
            self._support = min(self._support + weights.max(), _FLOOR_MEMORY)
            underfoot = weights @ heights[FEET.joints] / weights.sum()
            level += weights.max() * (underfoot - level) / (self._support + _FIRST_GUESS)
        hips = joints[MID_HIP.joints].mean(0)
        anchor = hips - (hips @ self._up - level) * self._up
        if self._anchor is not None:
            self._place[:2] = self.camera().to_world(self._size * anchor)[:2]
        self._anchor = anchor

    def camera(self) -> Camera:
        """Once it has a floor."""
        assert self._anchor is not None
        anchor = self._size * self._anchor
        camera = placed(self._lens, Ground(self._up, float(anchor @ self._up)), anchor)
        return replace(camera, translation=camera.translation - camera.rotation @ self._place)
