"""A clip's body alone, which takes less than half the work of its whole skeleton."""

import numpy as np

from posewright.motion.clip import Clip
from posewright.motion.kinematics import forward
from posewright.motion.rotations import axis_angle_to_matrix
from posewright.motion.skeleton import BODY_JOINT_COUNT

_EVERY_FRAME = slice(None)


def body_joints(clip: Clip, frames: np.ndarray | slice = _EVERY_FRAME) -> np.ndarray:
    """(T, 22, 3) in the world."""
    local = axis_angle_to_matrix(clip.poses[frames, :BODY_JOINT_COUNT])
    return forward(local, clip.trans[frames] + clip.rest_joints[0], clip.rest_joints)[1]
