"""From the hand network's landmarks to finger angles and the palm's orientation, by a learned mapping.

The landmarks do not lie where a skeleton's joints do, and their depth is shallow, so no geometric rule fits them.
"""

from dataclasses import dataclass

import numpy as np

from posewright.evidence.hand_landmarks import BONES, KNUCKLES, WRIST, pointing
from posewright.motion import hand_anatomy
from posewright.motion.rotations import sixd_to_matrix, unit
from posewright.networks.temporal import TemporalNetwork
from posewright.weights import load_weights

ANCHORS = [WRIST, *KNUCKLES]
# The network's outputs. The last three are the logarithms of the errors that it expects of itself.
ANGLES, PALM, PLACES, ERRORS = slice(0, 22), slice(22, 28), slice(28, 38), slice(38, 41)
TYPICAL_ERRORS = np.array([0.012, 0.3, 0.1])
_STARTS, _ENDS = np.array(BONES).T


@dataclass(frozen=True, eq=False)
class Landmarks:
    """N left hands, as a camera of focal length 1 sees them."""

    points: np.ndarray  # (N, 21, 2)
    depth: np.ndarray  # (N, 21)
    world: np.ndarray  # (N, 21, 3)
    score: np.ndarray
    rightness: np.ndarray
    focal: np.ndarray | float  # pixels to a unit of `points`
    forearm: np.ndarray  # (N, 3) the direction in which the body has it


@dataclass(frozen=True, eq=False)
class Reading:
    angles: np.ndarray  # (..., 22)
    palm: np.ndarray  # (..., 3, 3) in the camera's axes
    anchors: np.ndarray  # (..., 5, 2): where the skeleton's wrist and four knuckles lie in the picture
    errors: np.ndarray  # (..., 3) expected of the fingers (metres), the palm (radians) and the anchors (hand sizes)


class FacingHand:
    """Each hand as seen by a camera turned to face it, fingers up, so that its place in the frame does not matter."""

    def __init__(self, seen: Landmarks) -> None:
        rays = _rays(seen.points)
        facing = axes_towards(seen.points[:, ANCHORS].mean(1))
        flat = _flattened(rays @ facing)
        x, y = unit(pointing(flat) - [0.0, 1e-12]).T
        roll = np.zeros_like(facing)
        roll[:, 0, 0], roll[:, 0, 1], roll[:, 1, 0], roll[:, 1, 1], roll[:, 2, 2] = -y, -x, x, -y, 1
        self.turn = facing @ roll  # from this view's axes to the camera's

        shape = np.concatenate([flat @ roll[:, :2, :2], (seen.depth * facing[:, 2:, 2])[..., None]], -1)
        self._anchors = shape[:, ANCHORS, :2]
        bones = np.linalg.norm(shape[:, _ENDS] - shape[:, _STARTS], axis=-1)
        self.size = np.maximum(bones.sum(1) / 7, 1e-6)  # about a palm's length
        shape = (shape - shape[:, ANCHORS].mean(1, keepdims=True)) / self.size[:, None, None]
        world = (seen.world - seen.world[:, ANCHORS].mean(1, keepdims=True)) @ roll / 0.1
        both = np.concatenate([shape, world], -1)
        odds = np.clip(np.stack([seen.score, seen.rightness], -1), 0.005, 0.995)
        parts = [
            2 * both,
            4 * (both[:, _ENDS] - both[:, _STARTS]),
            np.log(odds / (1 - odds)) / 2,
            2 * np.log(np.clip(self.size * seen.focal, 10, 110) / 40)[:, None],
            2 * seen.forearm[:, None] @ self.turn,
        ]
        self.features = np.concatenate([part.reshape(len(part), -1) for part in parts], -1, dtype=np.float32)

    def shifts(self, anchors: np.ndarray) -> np.ndarray:
        """How far points in the camera (N, 5, 3) lie from their landmarks, in hand sizes."""
        return (_flattened(anchors @ self.turn) - self._anchors) / self.size[:, None, None]

    def anchors(self, shifts: np.ndarray) -> np.ndarray:
        return _flattened(_rays(self._anchors + shifts * self.size[:, None, None]) @ self.turn.swapaxes(1, 2))


class Reader:
    def __init__(self) -> None:
        self._network = TemporalNetwork(load_weights("hand_pose"))

    def __call__(self, seen: Landmarks) -> Reading:
        view = FacingHand(seen)
        output = self._network(view.features).astype(float)
        return Reading(
            angles=hand_anatomy.limited(hand_anatomy.RELAXED + output[:, ANGLES]),
            palm=view.turn @ sixd_to_matrix(output[:, PALM]),
            anchors=view.anchors(output[:, PLACES].reshape(-1, 5, 2) / 4),
            errors=np.exp(output[:, ERRORS].clip(-5, 5)) * TYPICAL_ERRORS,
        )


def axes_towards(points: np.ndarray) -> np.ndarray:
    """The axes (..., 3, 3) of the camera turned, by the shortest way, to look at `points` (..., 2)."""
    ahead = unit(_rays(points))
    lean = (ahead + np.eye(3)[2])[..., None] * (ahead[..., None, :2] / (1 + ahead[..., None, 2:]))
    return np.concatenate([np.eye(3, 2) - lean, ahead[..., None]], -1)


def _rays(points: np.ndarray) -> np.ndarray:
    return np.concatenate([points, np.ones((*points.shape[:-1], 1))], -1)


def _flattened(rays: np.ndarray) -> np.ndarray:
    return rays[..., :2] / np.maximum(rays[..., 2:], 1e-3)
