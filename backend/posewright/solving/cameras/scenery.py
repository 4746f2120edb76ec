"""The background's corners as points in space, each at a direction and a nearness from where it was first seen.

Nearness is 1 / depth. Unlike depth, it behaves as well for a far point, or a camera that only turns, as for any other.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from posewright.fitting.losses import Fading
from posewright.motion.camera import Camera
from posewright.motion.rotations import rotate, transpose
from posewright.solving.cameras.keyframes import CAMERA_UNKNOWNS, PLACE, TURN, ZOOM, Keyframes

PIXEL_SIGMA = 0.001  # of the picture's longer side
_LOSS = Fading(1.5)
_USUAL_NEARNESS, _NEARNESS_SIGMA = 0.1, 1.0
# Nothing is seen through the ground, or beyond the horizon. So a camera cannot travel and leave no trace.
_GROUND_SLACK, _BEYOND_SIGMA, _BEYOND_LOSS = 0.75, 0.04, Fading(1.5)
_LOWEST_CAMERA = 0.5  # metres over the ground
_AHEAD = 0.05  # the least depth before a camera, as a share of that before the first


@dataclass(frozen=True, eq=False)
class Linearised:
    """Weighted, so that plain least squares meets the losses."""

    errors: np.ndarray  # (N, 2)
    by_camera: np.ndarray  # (N, 2, CAMERA_UNKNOWNS)
    by_point: np.ndarray  # (N, 2, 3)
    nearness_gradient: np.ndarray  # (P,)
    nearness_curvature: np.ndarray  # (P,)


@dataclass(frozen=True, eq=False)
class Scenery:
    """N sightings of P points, in the order of the points, and those in the order in which they appear."""

    points: np.ndarray  # (N,)
    keys: np.ndarray  # (N,)
    pixels: np.ndarray  # (N, 2) from the picture's centre
    sigma: float  # pixels
    axes: np.ndarray  # (N, 3, 3): those of the camera that first saw the point, in the world
    origins: np.ndarray  # (N, 3)
    least_nearness: np.ndarray  # (P,)
    unknowns: np.ndarray  # (P, 3): x / z, y / z and 1 / z in those axes

    @classmethod
    def of(cls, corners: Sequence[np.ndarray], lens: Camera, keys: Keyframes, ground: np.ndarray) -> "Scenery":
        """From each keyframe's corners, and the height (K,) of the ground there."""
        found = np.concatenate(corners)
        key = np.repeat(np.arange(len(corners)), [len(each) for each in corners])
        _, point, counts = np.unique(found[:, 0], return_inverse=True, return_counts=True)
        order = np.argsort(point, kind="stable")
        order = order[counts[point[order]] > 1]
        _, first, point = np.unique(point[order], return_index=True, return_inverse=True)
        key, pixels = key[order], found[order, 1:].astype(float) - lens.centre

        home = key[first]
        rays = np.column_stack([pixels[first] / np.exp(keys.log_focals[home, None]), np.ones(len(first))])
        descent = -(keys.rotations[home, :, 2] * rays).sum(-1)
        on_ground = np.maximum(descent, 0) / np.maximum(keys.places[home, 2] - ground[home], _LOWEST_CAMERA)
        unknowns = np.column_stack([rays[:, :2], np.maximum(on_ground, _USUAL_NEARNESS)])
        axes, origins = transpose(keys.rotations)[home[point]], keys.places[home[point]]
        sigma = PIXEL_SIGMA * max(lens.size)
        return cls(point, key, pixels, sigma, axes, origins, _GROUND_SLACK * on_ground, unknowns)

    def moved(self, step: np.ndarray) -> "Scenery":
        return replace(self, unknowns=self.unknowns + step)

    def misses(self, keys: Keyframes) -> np.ndarray:
        """(N, 2) in pixels."""
        return self._project(keys)[0] - self.pixels

    def cost(self, keys: Keyframes) -> float:
        usual, beyond = self._nearness_errors()
        seen = _LOSS(((self.misses(keys) / self.sigma) ** 2).sum(-1))[0]
        return seen + usual @ usual / 2 + _BEYOND_LOSS(beyond**2)[0]

    def linearised(self, keys: Keyframes) -> Linearised:
        pixels, image, depths, levers = self._project(keys)
        errors = (pixels - self.pixels) / self.sigma
        weights = np.sqrt(_LOSS((errors**2).sum(-1, keepdims=True))[1])
        focals, (x, y) = np.exp(keys.log_focals)[self.keys, None] * weights / self.sigma, image.T
        rotations = keys.rotations[self.keys]
        by_place = (rotations[:, :2] - image[..., None] * rotations[:, 2:]) * (focals / depths)[..., None]

        by_camera = np.empty((len(errors), 2, CAMERA_UNKNOWNS))
        by_turn = np.stack([-x * y, 1 + x * x, -y, -1 - y * y, x * y, x], -1) * focals
        by_camera[..., TURN] = by_turn.reshape(-1, 2, 3)
        by_camera[..., PLACE] = -by_place * self.unknowns[self.points, 2, None, None]
        by_camera[..., ZOOM] = image * focals
        by_point = by_place @ np.concatenate([self.axes[..., :2], levers[..., None]], -1)

        usual, beyond = self._nearness_errors()
        kept = _BEYOND_LOSS(beyond**2)[1] * (beyond < 0)
        gradient = usual / _NEARNESS_SIGMA + kept * beyond / _BEYOND_SIGMA
        return Linearised(errors * weights, by_camera, by_point, gradient, _NEARNESS_SIGMA**-2 + kept / _BEYOND_SIGMA**2)

    def _project(self, keys: Keyframes) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        unknowns, levers = self.unknowns[self.points], self.origins - keys.places[self.keys]
        directions = rotate(self.axes[..., :2], unknowns[:, :2]) + self.axes[..., 2] + unknowns[:, 2:] * levers
        seen = rotate(keys.rotations[self.keys], directions)
        depths = np.maximum(seen[:, 2:], _AHEAD)
        image = seen[:, :2] / depths
        return image * np.exp(keys.log_focals)[self.keys, None], image, depths, levers

    def _nearness_errors(self) -> tuple[np.ndarray, np.ndarray]:
        nearness = self.unknowns[:, 2]
        beyond = np.minimum(nearness - self.least_nearness, 0) / _BEYOND_SIGMA
        return (nearness - _USUAL_NEARNESS) / _NEARNESS_SIGMA, beyond
