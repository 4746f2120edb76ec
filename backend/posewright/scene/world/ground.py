"""The world that a floor in the camera's axes defines."""

from dataclasses import replace

import numpy as np

from posewright.motion.camera import Camera
from posewright.motion.floors import Gravity, Ground
from posewright.motion.rotations import cross, unit

LIFTER_DEGREES, SENSOR_DEGREES = 5.0, 0.3  # the errors of their gravity
_KNOWN_DEGREES = 2.5


def known_up(gravity: Gravity) -> np.ndarray | None:
    """Up, if it is sure enough to show to the lifter."""
    return gravity.up if gravity.is_within(_KNOWN_DEGREES) else None


def placed(lens: Camera, ground: Ground, origin: np.ndarray) -> Camera:
    """The camera in a world whose origin lies on the floor under `origin`. It looks along +Y, as a front view does."""
    # Looking straight down, the top of the picture has to stand in for ahead.
    ahead = np.array([0.0, 0.0, 1.0]) if abs(ground.up[2]) < 0.95 else np.array([0.0, -1.0, 0.0])
    right = unit(cross(ahead, ground.up))
    rotation = np.stack([right, cross(ground.up, right), ground.up], 1)
    return replace(lens, rotation=rotation, translation=origin - (origin @ ground.up - ground.level) * ground.up)
