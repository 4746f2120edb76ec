"""When a clip's feet are planted, and how high its floor is. Feet are in the order of CONTACT_JOINTS."""

import numpy as np

from posewright.motion import kinematics
from posewright.motion.clip import Clip
from posewright.motion.filters import gaussian
from posewright.motion.rotations import axis_angle_to_matrix
from posewright.motion.skeleton import CONTACT_JOINTS
from posewright.retarget.body import ANKLES, TOES, leg_length

BALL_HEIGHT = 0.02  # metres: SMPL-X's foot joint over the sole
STILL = 0.17  # leg lengths a second
SURELY_STILL = 0.125  # planted, whatever the clip's own contacts say
NEAR_FLOOR = 0.12  # leg lengths
_MOST_FLOOR_ERROR = 0.2  # leg lengths


def clearances(feet: np.ndarray, rest_joints: np.ndarray) -> np.ndarray:
    """How far the contact joints (..., 4, 3) are above the heights at which they would stand on a floor at 0."""
    drop = rest_joints[ANKLES, 1] - rest_joints[TOES, 1]
    return feet[..., 2] - np.concatenate([drop, [0, 0]]) - BALL_HEIGHT


def find_contacts(clip: Clip) -> tuple[np.ndarray, float]:
    """Whether each contact joint has stayed put since the last frame, (T, 4), and the floor's height."""
    local = axis_angle_to_matrix(clip.poses[:, : TOES.stop])
    feet = kinematics.forward(local, clip.trans + clip.rest_joints[0], clip.rest_joints)[1][:, CONTACT_JOINTS]
    leg, heights = leg_length(clip.rest_joints), clearances(feet, clip.rest_joints)
    speeds = np.concatenate([_speeds(feet[start:stop], clip.rate) for start, stop in clip.shots]) / leg

    lowest = heights.reshape(-1, 2, 2).min(1)
    resting = (speeds < STILL).reshape(-1, 2, 2).any(1) & (lowest < np.quantile(lowest, 0.05) + NEAR_FLOOR * leg)
    floor = float(np.median(lowest[resting])) if resting.any() else min(float(lowest.min()), 0.0)
    if floor > _MOST_FLOOR_ERROR * leg:  # hanging, or sitting on something high
        floor = 0.0
    low = heights < floor + NEAR_FLOOR * leg
    if "contacts" not in clip.channels:
        return low & (speeds < STILL), floor
    given = clip.channels["contacts"] > 0.5
    since_last = np.concatenate([given[:1], given[1:] & given[:-1]])
    return since_last | (low & (speeds < SURELY_STILL)), floor


def _speeds(feet: np.ndarray, rate: float) -> np.ndarray:
    """Smoothing tells jitter from travel, but blurs a landing, so the slower of both views counts."""
    if len(feet) < 2:
        return np.zeros(feet.shape[:2])
    steps = np.minimum(
        *(np.linalg.norm(np.diff(path, axis=0), axis=-1) for path in (feet, gaussian(feet, 0.05 * rate)))
    )
    return np.concatenate([steps[:1], steps]) * rate
