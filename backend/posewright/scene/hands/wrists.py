"""A hand's orientation as the three angles that an arm has for it: pronation, flexion and deviation."""

from dataclasses import replace

import numpy as np

from posewright.motion.rotations import (
    axis_angle_to_matrix,
    cross_matrix,
    matrix_to_axis_angle,
    rotate,
    transpose,
    twist_angle,
    unit,
)
from posewright.scene.hands.arms import Arms

# Zero is the rest pose. Flexion is towards the palm and deviation towards the thumb.
PRONATION = np.radians(105)
FLEXION = np.radians(80)
RADIAL, ULNAR = np.radians(35), np.radians(45)
_SHOULDER_HELP = np.radians(55)


class Wrists:
    """Converts between the hand's rotation and the angles (T, 2, 3), for arms whose shoulders and elbows stay put."""

    def __init__(self, arms: Arms) -> None:
        self._arms = arms
        self._along = unit(arms.fore_bone)
        self._across = cross_matrix(self._along)
        flexion = unit(-self._across[..., 1])
        self._axes = np.stack([flexion, -rotate(self._across, flexion)], -2)
        self._unturned = arms.fore @ self._twist(-twist_angle(transpose(arms.upper) @ arms.fore, self._along))
        # The picture hardly shows how a straight arm is turned about itself, so there the shoulder may help.
        self.most_pronation = PRONATION + _SHOULDER_HELP * np.clip(1.5 - arms.bend / np.radians(35), 0, 1)

    def angles(self, hand: np.ndarray) -> np.ndarray:
        local = transpose(self._unturned) @ hand
        pronation = twist_angle(local, self._along)
        cock = matrix_to_axis_angle(self._twist(-pronation) @ local)
        return np.concatenate([pronation[..., None], rotate(self._axes, cock)], -1)

    def limited(self, angles: np.ndarray) -> np.ndarray:
        """The nearest angles in range. Flexion and deviation share an oval: neither is free at the other's end."""
        reach = np.hypot(angles[..., 1] / FLEXION, angles[..., 2] / np.where(angles[..., 2] > 0, RADIAL, ULNAR))
        pronation = np.clip(angles[..., 0], -self.most_pronation, self.most_pronation)
        return np.concatenate([pronation[..., None], angles[..., 1:] / np.maximum(reach, 1)[..., None]], -1)

    def posed(self, angles: np.ndarray) -> Arms:
        """The arms with the pronation in the forearm, and no twist at all in the wrist."""
        arms, pronation = self._arms, angles[..., :1]
        help_ = pronation - np.clip(pronation, -PRONATION, PRONATION)
        turns = [help_ * unit(arms.upper_bone), pronation * self._along, rotate(transpose(self._axes), angles[..., 1:])]
        shoulder, forearm, wrist = axis_angle_to_matrix(np.stack(turns))
        fore = self._unturned @ forearm
        return replace(arms, upper=arms.upper @ shoulder, fore=fore, hand=fore @ wrist)

    def _twist(self, angle: np.ndarray) -> np.ndarray:
        return axis_angle_to_matrix(angle[..., None] * self._along)
