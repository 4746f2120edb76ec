"""Which balls of a body are near which of its volumes, and how near."""

from typing import NamedTuple

import numpy as np

from posewright.motion.rotations import transpose
from posewright.retarget.body import Pose
from posewright.retarget.collision.shape import Shape
from posewright.retarget.collision.volumes import Placed

_AT_A_TIME = 512  # points: their distances from all of a volume's planes then stay in the processor's cache


class Layout(NamedTuple):
    """Where a body's volumes and some of its balls are, over T frames."""

    volumes: Placed
    balls: np.ndarray  # (T, B, 3)

    def at(self, frames: np.ndarray) -> "Layout":
        return Layout(Placed(self.volumes.turns[frames], self.volumes.centres[frames]), self.balls[frames])

    def seen_from(self, frames: np.ndarray, volumes: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Points (M, 3), each in the axes of a volume in a frame."""
        turns, centres = self.volumes
        return np.einsum("mij,mi->mj", turns[frames, volumes], points - centres[frames, volumes])

    def turned(self, frames: np.ndarray, volumes: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """The way back, for directions."""
        return np.einsum("mij,mj->mi", self.volumes.turns[frames, volumes], vectors)


class Meetings(NamedTuple):
    """M of them, in the order of the volumes."""

    frames: np.ndarray
    volumes: np.ndarray
    balls: np.ndarray  # among those of the `Pairs`
    gaps: np.ndarray  # less than 0 where they overlap
    normals: np.ndarray  # (M, 3) the way out, in the volume's axes


_NONE = Meetings(np.zeros(0, int), np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros((0, 3)))


class Pairs:
    """The balls and volumes of a body that may meet."""

    def __init__(self, shape: Shape, balls: np.ndarray, allowed: np.ndarray) -> None:
        """`allowed` (V, B) says which of the volumes each of those balls may meet."""
        self.shape, self.balls, self.radii = shape, balls, shape.balls.radii[balls]
        self._volumes = np.flatnonzero(allowed.any(1))
        boxes = shape.volumes.halves[:, :, None] + np.where(allowed, self.radii, -np.inf)[:, None]
        self._boxes = boxes[self._volumes]

    def layout(self, pose: Pose) -> Layout:
        return Layout(self.shape.placed(pose), self.shape.balls.placed(pose, self.balls))

    def meetings(self, layout: Layout, reach: float, model: Layout | None = None) -> Meetings:
        """Those within `reach`. A ball deep in a volume leaves it on the side where the `model`'s is."""
        if not len(self._volumes):
            return _NONE
        turns, centres = (values[:, self._volumes] for values in layout.volumes)
        back = transpose(turns).reshape(len(turns), -1, 3)
        local = (back @ transpose(layout.balls)).reshape(len(turns), -1, 3, len(self.balls))
        local -= np.einsum("tvij,tvi->tvj", turns, centres)[..., None]
        inside = abs(local) < self._boxes + reach
        rows, frames, balls = np.nonzero((inside[:, :, 0] & inside[:, :, 1] & inside[:, :, 2]).swapaxes(0, 1))
        points, volumes = local[frames, rows, :, balls], self._volumes[rows]
        leanings = model.seen_from(frames, volumes, model.balls[frames, balls]) if model else None
        gaps, normals = self.distances(volumes, points, leanings, tapered=True)
        gaps -= self.radii[balls]
        near = gaps < reach
        return Meetings(frames[near], volumes[near], balls[near], gaps[near], normals[near])

    def distances(
        self, volumes: np.ndarray, points: np.ndarray, leanings: np.ndarray | None = None, *, tapered: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of points (M, 3) from their `volumes` (M,), which are in order, and the ways out."""
        gaps, normals = np.empty(len(points)), np.empty((len(points), 3))
        ends = np.searchsorted(volumes, np.arange(len(self.shape.volumes.each) + 1)).tolist()
        for volume, first, last in zip(self.shape.volumes.each, ends, ends[1:]):
            for start in range(first, last, _AT_A_TIME):
                own = slice(start, min(start + _AT_A_TIME, last))
                gaps[own], normals[own] = volume.distances(points[own], None if leanings is None else leanings[own])
                if tapered:
                    gaps[own] += volume.past_seams(points[own])
        return gaps, normals
