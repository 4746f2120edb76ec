"""Both arms of a clip, the right one mirrored, so that all code handles left arms alone."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from posewright.motion.clip import Clip
from posewright.motion.rotations import (
    axis_angle_to_matrix,
    cross_matrix,
    matrix_to_axis_angle,
    rotate,
    transpose,
    unit,
)
from posewright.motion.skeleton import INDEX, MIRROR, MIRROR_AXIS_ANGLE

FLIP = np.array([[1.0, 1.0, 1.0], [-1.0, 1.0, 1.0]])  # multiplies vectors (..., 2, 3)
MIRRORING = FLIP[:, :, None] * FLIP[:, None]  # multiplies rotations (..., 2, 3, 3)

_MOST_BEND = np.radians(150)
_TRUNK, _ARM = ("pelvis", "spine1", "spine2", "spine3"), ("collar", "shoulder", "elbow", "wrist")
_LEFT = [INDEX[name] for name in _TRUNK] + [INDEX[f"left_{name}"] for name in _ARM]
_CHAINS = np.array([_LEFT, [MIRROR[joint] for joint in _LEFT]])
_SIDE_SIGNS = np.stack([np.ones(3), MIRROR_AXIS_ANGLE])[:, None]


@dataclass(frozen=True, eq=False)
class Arms:
    """Rotations (T, 2, 3, 3) and points (T, 2, 3), in the camera's axes or the world's."""

    chest: np.ndarray
    collar: np.ndarray
    upper: np.ndarray
    fore: np.ndarray
    hand: np.ndarray
    shoulder: np.ndarray
    upper_bone: np.ndarray  # (2, 3) at rest
    fore_bone: np.ndarray

    @classmethod
    def of(cls, clip: Clip, *, in_camera: bool) -> "Arms":
        local = axis_angle_to_matrix(clip.poses[:, _CHAINS] * _SIDE_SIGNS)
        bones = np.diff(clip.rest_joints[_CHAINS], axis=1) * FLIP[:, None]
        frames, point = [local[:, :, 0]], clip.trans + clip.rest_joints[0]
        if in_camera and (cameras := clip.cameras):
            frames = [FLIP[:, :, None] * cameras.rotations[:, None] * FLIP[:, None] @ frames[0]]
            point = cameras.from_world(point)
        for link in range(1, len(_LEFT)):
            frames.append(frames[-1] @ local[:, :, link])
        shoulder = point[:, None] * FLIP + sum(rotate(frames[link], bones[:, link]) for link in range(5))
        chest, collar, upper, fore, hand = frames[3:]
        return cls(chest, collar, upper, fore, hand, shoulder, bones[:, 5], bones[:, 6])

    @cached_property
    def elbow(self) -> np.ndarray:
        return self.shoulder + rotate(self.upper, self.upper_bone)

    @cached_property
    def wrist(self) -> np.ndarray:
        return self.elbow + rotate(self.fore, self.fore_bone)

    @cached_property
    def length(self) -> np.ndarray:
        return np.maximum(np.linalg.norm(self.upper_bone, axis=-1) + np.linalg.norm(self.fore_bone, axis=-1), 1e-6)

    @cached_property
    def _directions(self) -> np.ndarray:
        return unit(np.stack([self.elbow - self.shoulder, self.wrist - self.elbow]))

    @cached_property
    def hinge(self) -> np.ndarray:
        """The axis about which the elbow bends further. A straight arm bends to where the rest pose's front is."""
        upper, fore = self._directions
        return unit(rotate(cross_matrix(upper), fore + 0.5 * self.upper[..., 2]))

    @cached_property
    def bend(self) -> np.ndarray:
        """The elbow's angle (T, 2); 0 is straight."""
        upper, fore = self._directions
        return np.arccos((upper * fore).sum(-1).clip(-1, 1))

    def moved(self, change: np.ndarray) -> "Arms":
        """After `change` (T, 2, 4): a turn of the whole arm about the shoulder, and more bend at the elbow."""
        more = np.clip(change[..., 3], -self.bend, np.maximum(_MOST_BEND - self.bend, 0))
        turn, flexion = axis_angle_to_matrix(np.stack([change[..., :3], self.hinge * more[..., None]]))
        lower = turn @ flexion
        return replace(self, upper=turn @ self.upper, fore=lower @ self.fore, hand=lower @ self.hand)

    def write(self, poses: np.ndarray) -> None:
        """Put the shoulders, elbows and wrists into a clip's `poses`."""
        frames = np.stack([self.collar, self.upper, self.fore, self.hand], 2)
        poses[:, _CHAINS[:, -3:]] = matrix_to_axis_angle(transpose(frames[:, :, :-1]) @ frames[:, :, 1:]) * _SIDE_SIGNS
