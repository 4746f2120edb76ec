"""Where the views together put each joint. Each is sure across its rays, and guesses along them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from posewright.motion.filters import averaged
from posewright.motion.rotations import dot, length, unit
from posewright.motion.skeleton import BODY_JOINT_COUNT, HIP_JOINTS, INDEX, SIDES
from posewright.scene.views.view_track import ViewTrack, presences

_HIPS_DEPTH_SHARE = 0.1
_SHAPE_DOUBT = 5.0  # the lifter underrates its errors of depth
_LEAST_SPREAD = 0.005  # metres
_OUTVOTED = 2.0  # sigmas, over a limb, at which a view keeps a quarter of its weight
_ROUNDS = 3
_STEADYING = 1.5  # frames

# Which joints' misses are pooled with each one's: a view is wrong about a whole limb at once.
_POOLS = np.eye(BODY_JOINT_COUNT)
for _names in (("elbow", "wrist"), ("knee", "ankle", "foot")):
    for _limb in ([INDEX[f"{side}_{name}"] for name in _names] for side in SIDES):
        _POOLS[np.ix_(_limb, _limb)] += 1 / len(_limb)
_POOLS /= _POOLS.sum(0)


@dataclass(frozen=True, eq=False)
class Triangulated:
    joints: np.ndarray  # (T, 22, 3) in the world
    information: np.ndarray  # (T, 22, 3, 3)
    inlier_weights: np.ndarray  # (V, T, 22): the share of its weight that each view has kept

    @property
    def hips(self) -> np.ndarray:
        return self.joints[:, HIP_JOINTS].mean(1)


def triangulate(
    tracks: Sequence[ViewTrack], inlier_weights: np.ndarray | None = None, *, steady: bool = True
) -> Triangulated:
    """Without `inlier_weights`, a view that the others contradict is outvoted. `steady` is for consecutive frames."""
    seen = presences(tracks)
    rays = [_Rays(each) for each in tracks]
    rounds, inlier_weights = (
        (_ROUNDS, np.ones((*seen.shape[:2], BODY_JOINT_COUNT))) if inlier_weights is None else (0, inlier_weights)
    )
    while True:
        hips = _met(
            [each.of_hips() for each in rays], (seen * inlier_weights[..., HIP_JOINTS].mean(-1, keepdims=True))
        )[0]
        beliefs = [each.of_joints(hips) for each in rays]
        joints, information = _met(beliefs, seen * inlier_weights)
        if not rounds:
            return Triangulated(joints, information, inlier_weights)
        squares = np.array([belief.squares(joints) for belief in beliefs]) @ _POOLS
        squares = averaged(squares.swapaxes(0, 1), _STEADYING).swapaxes(0, 1) if steady else squares
        rounds, inlier_weights = rounds - 1, 1 / (1 + squares / _OUTVOTED**2) ** 2


@dataclass(frozen=True, eq=False)
class Belief:
    """Points (T, N, 3) that are known to `across` (T, N, 1) about their rays, and to `along` on them."""

    points: np.ndarray
    directions: np.ndarray
    across: np.ndarray
    along: np.ndarray

    def information(self) -> np.ndarray:
        outer = self.directions[..., None] * self.directions[..., None, :]
        return (np.eye(3) - outer) / self.across[..., None] ** 2 + outer / self.along[..., None] ** 2

    def squares(self, points: np.ndarray) -> np.ndarray:
        """(T, N): how far off these points are, in sigmas squared."""
        misses = points - self.points
        ahead = dot(misses, self.directions) ** 2
        return ((dot(misses, misses) - ahead) / self.across**2 + ahead / self.along**2)[..., 0]


class _Rays:
    def __init__(self, track: ViewTrack) -> None:
        lifted, self._origins = track.lifted, track.cameras.places[:, None]
        rays = np.concatenate([lifted.rays, np.ones_like(lifted.rays[..., :1])], -1) @ track.cameras.rotations
        self._directions, self._shape = unit(rays), track.shape
        self._hips_direction, self._distances = (
            unit(rays[:, HIP_JOINTS].mean(1, keepdims=True)),
            length(lifted.hips)[:, None],
        )
        self._across = lifted.ray_spread[..., None] + _LEAST_SPREAD
        self._along = _SHAPE_DOUBT * (lifted.joint_spread[..., None] + 2 * _LEAST_SPREAD)

    def of_hips(self) -> Belief:
        points, across = self._origins + self._distances * self._hips_direction, self._across[:, HIP_JOINTS][:, :1]
        return Belief(points, self._hips_direction, across, _HIPS_DEPTH_SHARE * self._distances)

    def of_joints(self, hips: np.ndarray) -> Belief:
        points = self._origins + self._directions * dot(hips + self._shape - self._origins, self._directions)
        return Belief(points, self._directions, self._across, self._along)


def beliefs_of(tracks: Sequence[ViewTrack], hips: np.ndarray) -> list[Belief]:
    """Where each view alone puts the joints of a body whose hips (T, 3) are known."""
    return [_Rays(each).of_joints(hips[:, None]) for each in tracks]


def _met(beliefs: Sequence[Belief], weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    each = [belief.information() * weight[..., None, None] for belief, weight in zip(beliefs, weights)]
    total = np.sum(each, 0)
    pull = np.sum([information @ belief.points[..., None] for information, belief in zip(each, beliefs)], 0)
    return np.linalg.solve(total, pull)[..., 0], total
