"""Gravity and the floor as they become known, live. Each correction turns the world about the performer's feet."""

from dataclasses import replace

import numpy as np

from posewright.evidence.body import RATE, BodyEvidence
from posewright.motion.camera import Camera
from posewright.motion.floors import Gravity, Ground, resting_heights
from posewright.motion.rotations import unit
from posewright.scene.body.tree import FEET, MID_HIP
from posewright.scene.world.ground import known_up, placed
from posewright.scene.world.vanishing import gravity_from_edges

_GRAVITY_DEGREES = 6.0
_TURNING = 0.1  # the share of a correction of gravity that is made in a frame
_KEPT_IN_A_TURN = 0.995
_FLOOR_MEMORY, _FIRST_GUESS = 2 * RATE, 3  # in frames of contact
_RESTING_HEIGHTS = resting_heights()


class RunningWorld:
    """What it is shown is in the camera's axes, on a body of average stature."""

    def __init__(self, lens: Camera, size: float) -> None:
        self._lens, self._size = lens, size
        self._ups = np.zeros(3)
        self._from_edges = np.zeros((3, 3))
        self._up = np.zeros(3)
        self._anchor: np.ndarray | None = None  # a point of the floor under the performer
        self._place = np.zeros(3)  # the same point in the world
        self._support = 0.0
        self._known_up: np.ndarray | None = None
        self._turned = np.eye(3)  # from the axes that the camera had at first, in which all of the above are

    @property
    def has_floor(self) -> bool:
        return self._anchor is not None

    @property
    def known_up(self) -> np.ndarray | None:
        return None if self._known_up is None else self._turned @ self._known_up

    def see_turn(self, turn: np.ndarray) -> None:
        """The camera has turned. Errors of that add up, so what was known of gravity counts for less."""
        self._turned = turn @ self._turned
        self._ups *= _KEPT_IN_A_TURN

    def see_gravity(self, lifted: BodyEvidence, edges: np.ndarray | None) -> np.ndarray:
        self._ups += lifted.up[0] @ self._turned / lifted.joint_spread.mean()
        guess = Gravity.within(self._ups, _GRAVITY_DEGREES)
        if edges is not None:
            seen = Gravity.within(self._turned @ self._ups, _GRAVITY_DEGREES)
            information = gravity_from_edges(edges, self._lens, seen).information - seen.information
            self._from_edges = self._turned.T @ information @ self._turned
        gravity = guess.joined(self._from_edges)
        self._known_up = known_up(gravity)
        self._up = unit(self._up + _TURNING * (gravity.up - self._up)) if self.has_floor else gravity.up
        return self._turned @ self._up

    def see_body(self, joints: np.ndarray, contacts: np.ndarray) -> None:
        joints = joints @ self._turned
        heights, weights = joints @ self._up - _RESTING_HEIGHTS, contacts**2
        level = heights.min() if self._anchor is None else self._anchor @ self._up
        if self._anchor is not None and weights.any():
            self._support = min(self._support + weights.max(), _FLOOR_MEMORY)
            underfoot = weights @ heights[FEET.joints] / weights.sum()
            level += weights.max() * (underfoot - level) / (self._support + _FIRST_GUESS)
        hips = joints[MID_HIP.joints].mean(0)
        anchor = hips - (hips @ self._up - level) * self._up
        if self._anchor is not None:
            self._place[:2] = self._first_camera().to_world(self._size * anchor)[:2]
        self._anchor = anchor

    def camera(self) -> Camera:
        """Once it has a floor."""
        first = self._first_camera()
        return replace(first, rotation=self._turned @ first.rotation, translation=self._turned @ first.translation)

    def _first_camera(self) -> Camera:
        assert self._anchor is not None
        anchor = self._size * self._anchor
        camera = placed(self._lens, Ground(self._up, float(anchor @ self._up)), anchor)
        return replace(camera, translation=camera.translation - camera.rotation @ self._place)
