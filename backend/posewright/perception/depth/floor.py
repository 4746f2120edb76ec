"""The floor in a depth picture."""

import numpy as np

from posewright.motion.camera import Camera
from posewright.motion.rotations import unit

_GRID = 96  # points along the picture's longer side
_TRIES = 200
_MOST_TILT = np.cos(np.radians(40))  # from the guess
_FARTHEST = 8.0
_LEAST_SHARE = 0.015  # of the picture
_MOST_BELOW = 0.25  # of the plane's own points: a table has the floor below it, the floor has only reflections


def fit_floor(depth: np.ndarray, camera: Camera, up_guess: np.ndarray) -> tuple[np.ndarray, float] | None:
    """The floor's unit normal in the camera's axes and the camera's height above it, or None where no floor shows.

    It is the largest level surface with nothing under it. That is a desk if the picture shows nothing lower.
    """
    stride = max(max(depth.shape) // _GRID, 1)
    rows, columns = np.mgrid[: depth.shape[0] : stride, : depth.shape[1] : stride]
    distance = depth[rows, columns].astype(float)
    distance = np.where((distance > 0) & (distance < _FARTHEST), distance, np.nan)
    grid = camera.rays(np.stack([columns, rows], -1).astype(float)) * distance[..., None]
    up_guess = unit(np.asarray(up_guess, float))
    # A slice through walls and boxes lies in a plane too, so only surfaces that face up may vote.
    normals = np.cross(grid[4:, 2:-2] - grid[:-4, 2:-2], grid[2:-2, 4:] - grid[2:-2, :-4])
    level = normals @ up_guess > 0.6 * np.linalg.norm(normals, axis=-1)
    points = grid[2:-2, 2:-2][level & np.isfinite(distance[2:-2, 2:-2])]
    least = max(_LEAST_SHARE * distance.size, 20)
    if len(points) < least:
        return None

    corners = points[np.random.default_rng(0).integers(len(points), size=(3, _TRIES))]
    ups = unit(np.cross(corners[1] - corners[0], corners[2] - corners[0]))
    ups *= np.sign(ups @ up_guess)[:, None]
    heights = -(ups * corners[0]).sum(1)
    tolerance = 0.01 + 0.005 * points[:, 2]
    above = (ups @ points.T + heights[:, None]) / tolerance
    votes = (np.abs(above) < 1).sum(1)
    votes *= (ups @ up_guess > _MOST_TILT) & (heights > 0.05) & ((above < -4).sum(1) < _MOST_BELOW * votes)
    if votes.max() < least:
        return None

    up, height = ups[votes.argmax()], heights[votes.argmax()]
    for _ in range(4):  # a plane is linear in 1 / z, where a sensor's noise is even
        on = points[np.abs(points @ up + height) < tolerance]
        if len(on) < least:
            return None
        plane = np.linalg.lstsq(on / on[:, 2:], -1 / on[:, 2], rcond=None)[0]
        up, height = unit(plane), 1 / np.linalg.norm(plane)
    return up, float(height)
