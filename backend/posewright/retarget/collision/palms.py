"""Flattening a hand that bears weight. Captures often point it into the floor, and it would stand on its fingers."""

import numpy as np

from posewright.motion.filters import smoothstep
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, rotate, swing
from posewright.motion.skeleton import FINGERS, WRIST_JOINTS
from posewright.retarget.body import Pose

_LOW_WRIST = (0.08, 0.15)  # the performer's: over a higher one, the fingertips are meant
_DOWNWARDS, _PALM_UP = (0.3, 0.7), (-0.5, -0.1)  # cosines
_OUTWARDS = np.array([1.0, -1.0])
_UP = np.array([0.0, 0.0, 1.0])


def flatness(performed: Pose, on_floor: np.ndarray) -> np.ndarray:
    """How far (T, 2) to flatten hands that are so surely `on_floor`. One on its edge or its back stays so."""
    rises = performed.turns[:, WRIST_JOINTS, 2]
    fingers, back = rises[..., 0] * _OUTWARDS, rises[..., 1]
    low = 1 - smoothstep(performed.heads[:, WRIST_JOINTS, 2], *_LOW_WRIST)
    return on_floor * low * smoothstep(np.maximum(back, -fingers), *_DOWNWARDS) * smoothstep(back, *_PALM_UP)


def flattened(pose: Pose, shares: np.ndarray) -> Pose:
    pose = Pose(pose.turns.copy(), pose.heads.copy())
    whole = matrix_to_axis_angle(swing(pose.turns[:, WRIST_JOINTS, :, 1], _UP))
    turns = axis_angle_to_matrix(whole * shares[..., None])
    for side, fingers in enumerate(FINGERS):
        hand, turn = np.r_[WRIST_JOINTS.start + side, fingers], turns[:, side, None]
        wrist = pose.heads[:, hand[:1]]
        pose.turns[:, hand] = turn @ pose.turns[:, hand]
        pose.heads[:, hand] = wrist + rotate(turn, pose.heads[:, hand] - wrist)
    return pose
