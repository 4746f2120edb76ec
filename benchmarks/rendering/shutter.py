"""What a shutter does to the picture of a camera that turns: blur while it is open, and skew as it rolls down."""

import cv2
import numpy as np

from posewright.motion.camera import Camera
from posewright.motion.rotations import cross

_GRID = 16  # pixels between the points at which the flow is worked out
_EXPOSURES = 5


def exposed(picture: np.ndarray, camera: Camera, turn: np.ndarray, open_for: float, readout: float) -> np.ndarray:
    """`turn` is the camera's axis-angle in one frame's time, and the two times are shares of that."""
    width, height = camera.size
    columns, rows = np.arange(0.5, width / _GRID) * _GRID, np.arange(0.5, height / _GRID) * _GRID
    rays = camera.rays(np.stack(np.meshgrid(columns, rows), -1))
    speeds = cross(turn, rays)
    flow = camera.focal * (speeds[..., :2] - rays[..., :2] * speeds[..., 2:])
    flow = cv2.resize(flow.astype(np.float32), camera.size)
    pixels = np.stack(np.meshgrid(np.arange(width), np.arange(height)), -1).astype(np.float32)
    delays = np.float32(readout) * (pixels[:, :1, 1:] / height - 0.5)
    total = np.zeros(picture.shape, np.float32)
    for moment in np.linspace(-0.5, 0.5, _EXPOSURES if open_for else 1, dtype=np.float32) * np.float32(open_for):
        seen = pixels - flow * (delays + moment)
        total += cv2.remap(picture, seen[..., 0], seen[..., 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return total / (_EXPOSURES if open_for else 1)
