"""Lines that show a shape's volumes. Hands are shown as their balls, which follow the fingers."""

import numpy as np

from posewright.retarget.body import Pose
from posewright.retarget.collision.shape import Shape, parts_named


def _globe(rings: int, spokes: int) -> tuple[np.ndarray, np.ndarray]:
    """Directions (D, 3), and the pairs (L, 2) of them that lines join."""
    down, around = np.meshgrid(np.linspace(0, np.pi, rings + 2), np.linspace(0, 2 * np.pi, spokes + 1), indexing="ij")
    directions = np.stack([np.sin(down) * np.cos(around), np.cos(down), np.sin(down) * np.sin(around)], -1)
    grid = np.arange(down.size).reshape(down.shape)
    pairs = [(grid[1:-1, :-1], grid[1:-1, 1:]), (grid[:-1, :-1], grid[1:, :-1])]
    return directions.reshape(-1, 3), np.concatenate([np.stack(pair, -1).reshape(-1, 2) for pair in pairs])


_VOLUME, _BALL = _globe(7, 12), _globe(1, 6)


def wireframe(shape: Shape, pose: Pose) -> tuple[np.ndarray, np.ndarray]:
    """The ends (L, 2, 3) of the lines in a pose of one frame, and each one's part. Dropped parts have none."""
    parts = np.flatnonzero(shape.used & ~parts_named("hand"))
    volumes = shape.volumes.outlines(pose, _VOLUME[0])[0, parts][:, _VOLUME[1]]
    hands = shape.balls.hands.ravel()
    hands = hands[shape.used[shape.balls.parts[hands]]]
    balls = shape.balls.placed(pose, hands)[0, :, None] + shape.balls.radii[hands, None, None] * _BALL[0]
    ends = np.concatenate([volumes.reshape(-1, 2, 3), balls[:, _BALL[1]].reshape(-1, 2, 3)])
    return ends, np.concatenate([parts.repeat(len(_VOLUME[1])), shape.balls.parts[hands].repeat(len(_BALL[1]))])
