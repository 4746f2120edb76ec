"""Joining the lifter's depths, which come from landmarks over time, with the relief that each picture shows."""

import numpy as np

from posewright.motion.filters import gaussian
from posewright.motion.rotations import unit
from posewright.motion.skeleton import INDEX, SIDES
from posewright.solving.body.features import LANDMARKS
from posewright.solving.body.lifter_outputs import LANDMARK_OF_JOINT
from posewright.tracking import body_landmarks as marks
from posewright.tracking.body_cues import JOINTS

_TRUNK = [INDEX[f"{side}_{name}"] for name in ("hip", "shoulder") for side in SIDES]
_HIPS = _TRUNK[:2]
# The relief has the head at the nose's landmark, and the trunk's inner joints go with the hips and shoulders.
_JOINT_FROM_READ = LANDMARK_OF_JOINT[:, [LANDMARKS.index(mark) for mark in JOINTS]]
_JOINT_FROM_READ[INDEX["head"], JOINTS.index(marks.NOSE)] = 1
_READ = _JOINT_FROM_READ.shape[0] - 1 - (_JOINT_FROM_READ == 1)[::-1].argmax(0)
_DOUBT = 1.1  # multiplies the relief's own expected error, which was learnt on renders


def deepened(
    joints: np.ndarray, spreads: np.ndarray, hips: np.ndarray, relief: np.ndarray, smoothing: float
) -> np.ndarray:
    """`joints` (T, 22, 3), moved along the ray through the trunk. Each opinion counts by its own expected error."""
    rays = unit(hips + joints[:, _TRUNK].mean(1))[:, None]
    read = relief[:, JOINTS]
    misses = read[..., marks.DEPTH] - (joints[:, _READ] * rays).sum(-1)
    odds = (spreads[:, _READ] * read[..., marks.SURENESS] / _DOUBT) ** 2
    shifts = (misses * odds / (1 + odds)) @ _JOINT_FROM_READ.T
    shifts -= shifts[:, _HIPS].mean(1, keepdims=True)
    return joints + (gaussian(shifts, smoothing) if smoothing else shifts)[..., None] * rays
