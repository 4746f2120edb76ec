"""The lowest point of each patch of a posed skin. Its outermost points are skinned as the mesh is."""

import numpy as np

from posewright.motion.rotations import length, rotate
from posewright.motion.skeleton import FINGERS, SIDES
from posewright.retarget.body import Pose
from posewright.retarget.collision.skin import PART, PARTS, ROOTS, TRUNK, Skin, spread_directions

_POINTS = 48  # in a patch
_ALOFT = 0.12  # what is surely higher than this gets only a lower bound for its height
_DIRECTIONS, _FINGER_DIRECTIONS = spread_directions(_POINTS), spread_directions(_POINTS // 3)


class Underside:
    """Q patches: the halves of each part, the trunk's quarters, and each finger."""

    def __init__(self, skin: Skin, wanted: np.ndarray) -> None:
        """Of the parts that are `wanted` (V,)."""
        patches = [(part, *patch) for part in np.flatnonzero(wanted) for patch in _patches(skin, PARTS[part])]
        self.parts, self.far = (np.array([patch[column] for patch in patches], int) for column in range(2))
        chosen = np.array([patch[2] for patch in patches], int).reshape(-1, _POINTS)
        self._nodes, self._offsets = skin.nodes[chosen, 0], skin.offsets[chosen, 0]
        regions = np.searchsorted([PART["left_thigh"], PART["left_upper_arm"]], self.parts, side="right")
        self._regions = [_Region(skin, chosen[regions == region].ravel()) for region in np.unique(regions)]

    def heights(self, pose: Pose) -> np.ndarray:
        """(T, Q)"""
        return self.lowest(pose)[0]

    def located(
        self, pose: Pose, frames: np.ndarray, patches: np.ndarray, points: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The nodes (M,) that mostly carry those points, and where they take them."""
        nodes = self._nodes[patches, points]
        return nodes, pose.heads[frames, nodes] + rotate(pose.turns[frames, nodes], self._offsets[patches, points])

    def lowest(self, pose: Pose) -> tuple[np.ndarray, np.ndarray]:
        """The patches' heights (T, Q), and which point of each is lowest."""
        nothing = np.zeros((len(pose.heads), 0), int)
        found = [(nothing.astype(float), nothing), *(region.lowest(pose) for region in self._regions)]
        return np.hstack([each[0] for each in found]), np.hstack([each[1] for each in found])


class _Region:
    """The patches of the trunk and head, the legs or the arms. Mostly only the legs are anywhere near the floor."""

    def __init__(self, skin: Skin, points: np.ndarray) -> None:
        # A point's height is linear in the nodes' heights and in the last rows of their turns.
        nodes, weights, offsets = skin.nodes[points], skin.weights[points], skin.offsets[points]
        table = np.zeros((len(nodes), len(skin.joints), 4), np.float32)
        shares = np.concatenate([offsets, np.ones((*nodes.shape, 1))], -1) * weights[..., None]
        np.add.at(table, (np.arange(len(nodes))[:, None], nodes), shares)
        self._nodes = np.flatnonzero(table.any((0, 2)))
        self._table = table[:, self._nodes].reshape(len(nodes), -1).T.copy()
        self._reaches = np.zeros(len(skin.joints))
        np.maximum.at(self._reaches, nodes[:, 0], length(offsets[:, 0])[:, 0])
        self._reaches = self._reaches[self._nodes]

    def lowest(self, pose: Pose) -> tuple[np.ndarray, np.ndarray]:
        least = (pose.heads[:, self._nodes, 2] - self._reaches).min(1)
        heights = least[:, None].repeat(self._table.shape[1] // _POINTS, 1)
        points, low = np.zeros(heights.shape, int), np.flatnonzero(least < _ALOFT)[:, None]
        if len(low):
            rises = np.concatenate(
                [pose.turns[low, self._nodes, 2], pose.heads[low, self._nodes, 2:]], -1, dtype=np.float32
            )
            every = (rises.reshape(len(low), -1) @ self._table).reshape(-1, _POINTS)
            lowest = every.argmin(1)
            points[low[:, 0]] = lowest.reshape(len(low), -1)
            heights[low[:, 0]] = every[np.arange(len(every)), lowest].reshape(len(low), -1)
        return heights, points


def _patches(skin: Skin, part: str) -> list[tuple[bool, np.ndarray]]:
    """For each, whether it is in the part's far half, and its points."""
    own, patches = skin.of(part), []
    if part.endswith("hand"):
        fingers, nodes = FINGERS[SIDES.index(part.partition("_")[0])], skin.nodes[own, 0]
        for first in range(fingers.start, fingers.stop, 3):
            bones = [points for node in range(first, first + 3) if len(points := own[nodes == node])]
            if bones:
                outermost = np.concatenate([_outermost(skin, points, _FINGER_DIRECTIONS) for points in bones])
                patches.append((True, np.resize(outermost, _POINTS)))
        own = own[nodes == ROOTS[part]]
    if len(own):
        along = skin.points[own] @ (skin.axis(part) if part in ROOTS else [1.0, 0.0, 0.0])
        middle = (along.min() + along.max()) / 2
        for far, half in ((False, own[along <= middle]), (True, own[along >= middle])):
            # A flat back or belly would rock on two points.
            upper = skin.points[half, 1] > np.median(skin.points[half, 1])
            pieces = (half[upper], half[~upper]) if part in TRUNK and upper.any() else (half,)
            patches += [(far, _outermost(skin, piece, _DIRECTIONS)) for piece in pieces]
    return patches


def _outermost(skin: Skin, points: np.ndarray, directions: np.ndarray) -> np.ndarray:
    return points[(directions @ skin.points[points].T).argmax(1)]
