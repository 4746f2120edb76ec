"""A convex volume around each part of a skin, and how far points are from it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from posewright.motion.rotations import length, matrix_to_sixd, rotate, sixd_to_matrix, unit
from posewright.retarget.body import HEAD, NECK, Pose
from posewright.retarget.collision.skin import (
    PART,
    PARTS,
    ROOTS,
    TIPS,
    TRUNK,
    WAISTS,
    Skin,
    spread_directions,
    trunk_heights,
)

_DIRECTIONS = spread_directions(128)
_OVERLAP = 0.06  # of the trunk's height, between its slices
_ROUNDING = 0.006  # metres: faces that are as near as this share a point's normal, so that it turns smoothly
_FACETS = 0.002  # by which flat faces stand off a round skin
# The ends, along its axis, at which a part goes on into the next. Nothing leaves a volume that way.
_SEAMS = {"hips": (-1, 1), "belly": (-1, 1), "chest": (-1,), "neck": (-1, 1), "thigh": (-1,), "upper_arm": (-1,)}
_TOWARDS_SEAM = 0.6  # cosine
_TAPER = 2.0  # past a seam, a volume draws in so many times as fast as it goes on
_FAR = 10.0


class Placed(NamedTuple):
    """The volumes over T frames."""

    turns: np.ndarray  # (T, V, 3, 3)
    centres: np.ndarray  # (T, V, 3)


@dataclass(frozen=True, eq=False)
class Volume:
    """The space behind K planes. Points count from its centre."""

    node: int  # that mostly carries it
    shares: np.ndarray  # (N,) of all that do
    centre: np.ndarray  # at rest
    half: np.ndarray  # (3,) of the box around it
    axis: np.ndarray
    normals: np.ndarray  # (K, 3)
    levels: np.ndarray  # (K,)
    exits: np.ndarray  # (K,) `levels`, but out of reach towards a seam
    seams: tuple[float, float]  # along the axis

    @classmethod
    def around(cls, skin: Skin, part: str) -> "Volume":
        own, axis = _points_of(skin, part), skin.axis(part)
        points = skin.points[own]
        centre, half = (points.max(0) + points.min(0)) / 2, np.maximum(np.ptp(points, axis=0) / 2, 1e-3)
        points = points - centre
        along = points @ axis
        # A long volume needs most of its planes along its sides.
        girth = 2 * length(points - np.outer(along, axis)).mean()
        slimness = min(girth / max(np.ptp(along), 1e-3), 1) if part in TIPS else 1
        normals = unit(_DIRECTIONS - (1 - slimness) * np.outer(_DIRECTIONS @ axis, axis)).astype(np.float32)
        levels = (normals @ points.T.astype(np.float32)).max(1) - np.float32(_FACETS)
        ends = _SEAMS.get(part.removeprefix("left_").removeprefix("right_"), ())
        shut = sum((end * normals @ axis > _TOWARDS_SEAM for end in ends), np.zeros(len(normals), np.float32))
        seams = (along.min() if -1 in ends else -_FAR, along.max() if 1 in ends else _FAR)
        if part in TRUNK:
            shares = np.bincount(skin.nodes[own].ravel(), skin.weights[own].ravel(), len(skin.joints))
            shares[list(ROOTS.values())] = 0
            shares[0] += 1e-6
        else:
            shares = np.eye(len(skin.joints))[ROOTS.get(part, HEAD if part == "head" else NECK)]
        exits = levels + np.float32(_FAR) * shut
        return cls(int(shares.argmax()), shares / shares.sum(), centre, half, axis, normals, levels, exits, seams)

    def distances(self, points: np.ndarray, leanings: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """How far points (P, 3) are outside, and the ways out (P, 3). It goes on without end past a seam.

        A point deep inside may be nearer to the wrong side. The deeper it is, the more it leaves towards `leanings`.
        """
        heights = self.normals @ points.T.astype(np.float32)
        heights -= self.exits[:, None]
        best = heights.max(0)
        if leanings is not None:
            leanings = unit(leanings) * np.maximum(-best, 0)[:, None]
            heights += self.normals @ leanings.T.astype(np.float32)
            best = heights.max(0)
        heights -= best
        heights *= np.float32(1 / _ROUNDING)
        shares = np.exp(np.maximum(heights, -20, out=heights), out=heights)
        normals = unit((shares.T @ self.normals).astype(float))
        return best if leanings is None else best - (normals * leanings).sum(1), normals

    def past_seams(self, points: np.ndarray) -> np.ndarray:
        """What to add to the distances of points (P, 3) that lie beside the next part rather than this."""
        along = points @ self.axis
        return _TAPER * np.maximum(np.maximum(self.seams[0] - along, along - self.seams[1]), 0)

    def surface(self, directions: np.ndarray) -> np.ndarray:
        """Where rays (..., 3) from the centre leave it."""
        return directions / (directions @ self.normals.T / np.maximum(self.levels, 1e-4)).max(-1, keepdims=True)


class Volumes:
    """One for each of PARTS."""

    def __init__(self, skin: Skin) -> None:
        self.each = [Volume.around(skin, part) for part in PARTS]
        self.nodes = np.array([volume.node for volume in self.each])
        self.halves = np.array([volume.half for volume in self.each])
        shares = np.array([volume.shares for volume in self.each])
        self._used = np.flatnonzero(shares.any(0))
        self._shares = shares[:, self._used]
        levers = np.array([volume.centre for volume in self.each])[:, None] - skin.joints[self._used]
        self._levers = (self._shares[..., None] * levers).reshape(len(PARTS), -1)

    def placed(self, pose: Pose) -> Placed:
        turns, frames = pose.turns[:, self._used], len(pose.turns)
        centres = self._shares @ pose.heads[:, self._used]
        centres += self._levers @ turns.swapaxes(2, 3).reshape(frames, -1, 3)
        blended = (self._shares @ turns.reshape(frames, -1, 9)).reshape(frames, -1, 3, 3)
        blended[:, : len(TRUNK)] = sixd_to_matrix(matrix_to_sixd(blended[:, : len(TRUNK)]))
        return Placed(blended, centres)

    def outlines(self, pose: Pose, directions: np.ndarray) -> np.ndarray:
        """(T, V, D, 3): points on the volumes, spread over each as `directions` (D, 3) are over a sphere."""
        local = np.array([volume.surface(directions * volume.half) for volume in self.each])
        turns, centres = self.placed(pose)
        return centres[:, :, None] + rotate(turns[:, :, None], local)


def _points_of(skin: Skin, part: str) -> np.ndarray:
    own = skin.parts == PART[part]
    if part in TRUNK:
        low, high = (-np.inf, *WAISTS, np.inf)[PART[part] : PART[part] + 2]
        heights = trunk_heights(skin.joints, skin.points)
        own |= (skin.parts < len(TRUNK)) & (heights > low - _OVERLAP) & (heights < high + _OVERLAP)
    elif part.endswith("hand") and (palm := own & (skin.nodes[:, 0] == ROOTS[part])).any():
        own = palm  # fingers move
    return np.flatnonzero(own)
