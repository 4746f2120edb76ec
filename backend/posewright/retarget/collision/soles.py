"""Lifting a foot whose skin dips into the floor. It happens at every step, and takes no solver."""

import numpy as np

from posewright.motion.rotations import length
from posewright.motion.skeleton import ANKLE_JOINTS, HIP_JOINTS, KNEE_JOINTS, TOE_JOINTS
from posewright.motion.two_bones import reach_for
from posewright.retarget.body import Pose
from posewright.retarget.easing import soft_limit

_MOST_LIFT = 0.3  # of the way to the hip: a folded leg would swing about it, so the solver does the rest


def lifted(pose: Pose, lifts: np.ndarray) -> Pose:
    """With the feet raised by `lifts` (T, 2), and the knees bent for it."""
    pose = Pose(pose.turns.copy(), pose.heads.copy())
    hips, knees, ankles = (pose.heads[:, pair] for pair in (HIP_JOINTS, KNEE_JOINTS, ANKLE_JOINTS))
    lifts = soft_limit(lifts, _MOST_LIFT * length(ankles - hips)[..., 0])
    forward, targets = pose.turns[:, HIP_JOINTS, :, 2], ankles + lifts[..., None] * [0, 0, 1]
    knees, reached, thighs, shins = reach_for(hips, knees, ankles, targets, forward)
    pose.turns[:, HIP_JOINTS] = thighs @ pose.turns[:, HIP_JOINTS]
    pose.turns[:, KNEE_JOINTS] = shins @ pose.turns[:, KNEE_JOINTS]
    pose.heads[:, TOE_JOINTS] += reached - ankles
    pose.heads[:, KNEE_JOINTS], pose.heads[:, ANKLE_JOINTS] = knees, reached
    return pose
