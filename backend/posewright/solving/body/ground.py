"""The floor and the direction of gravity in the camera's axes, and the world that they define."""

from dataclasses import dataclass, replace

import numpy as np

from posewright.motion.camera import Camera
from posewright.motion.rotations import unit
from posewright.solving.body.targets import CLEARANCE, FEET

_FOOT_SPREAD = 0.025  # metres: the error in the height of one place where the feet stood
_KNOWN_DEGREES = 2.5
_PLACE = 0.4  # metres: contacts closer than this share their errors


@dataclass(frozen=True, eq=False)
class Gravity:
    """A belief about the unit vector `up`: `information` (3, 3) is the inverse of its covariance."""

    up: np.ndarray
    information: np.ndarray

    @classmethod
    def within(cls, up: np.ndarray, degrees: float) -> "Gravity":
        up = unit(up)
        return cls(up, (np.eye(3) - np.outer(up, up)) / np.radians(degrees) ** 2)

    @property
    def known_up(self) -> np.ndarray | None:
        """`up`, if it is sure enough to show to the lifter."""
        least, weaker, _ = np.linalg.eigvalsh(self.information)
        return self.up if weaker - least > np.radians(_KNOWN_DEGREES) ** -2 else None

    def joined(self, scatter: np.ndarray) -> "Gravity":
        """With more evidence: `scatter` sums v v^T / sigma^2 over vectors v that should be horizontal."""
        information = self.information + scatter
        up = np.linalg.eigh(information)[1][:, 0]
        return Gravity(up * np.sign(up @ self.up), information)


@dataclass(frozen=True, eq=False)
class Ground:
    """The floor is the plane up . x = level; the camera is -level above it."""

    up: np.ndarray
    level: float


def fit_ground(gravity: Gravity, points: np.ndarray, contacts: np.ndarray) -> Ground:
    """The floor under a fitted motion's `points` (T, POINTS, 3), tilted from `gravity` as far as its contacts ask."""
    soles = points[:, FEET] - CLEARANCE[FEET, None] * gravity.up
    lowest = float(np.percentile((points @ gravity.up - CLEARANCE).min(1), 25))
    if (contacts > 0.5).sum() < 4:
        return Ground(gravity.up, lowest)
    soles, up, level = soles[contacts > 0.5], gravity.up, lowest
    _, place, counts = np.unique(np.floor(soles / _PLACE), axis=0, return_inverse=True, return_counts=True)
    shares = 1 / np.maximum(counts[place.ravel()], 8)
    for tolerance in (0.15, 0.1, 0.06, 0.05):
        weights = shares / (1 + ((soles @ up - level) / tolerance) ** 2) ** 2
        middle = weights @ soles / weights.sum()
        up = gravity.joined((soles - middle).T * weights @ (soles - middle) / _FOOT_SPREAD**2).up
        level = float(middle @ up)
    return Ground(up, level)


def placed(lens: Camera, ground: Ground, origin: np.ndarray) -> Camera:
    """The camera in a world whose origin lies on the floor under `origin`. It looks along +Y, as a front view does."""
    # Looking straight down, the top of the picture has to stand in for ahead.
    ahead = np.array([0.0, 0.0, 1.0]) if abs(ground.up[2]) < 0.95 else np.array([0.0, -1.0, 0.0])
    right = unit(np.cross(ahead, ground.up))
    rotation = np.stack([right, np.cross(ground.up, right), ground.up], 1)
    return replace(lens, rotation=rotation, translation=origin - (origin @ ground.up - ground.level) * ground.up)
