"""Joint positions to joint rotations, analytically, after KAMA; and the range of each joint."""

import numpy as np

from posewright.motion.kinematics import to_local
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, nearest_rotation, swing
from posewright.motion.skeleton import BODY_JOINT_COUNT, INDEX, MIRROR_AXIS_ANGLE, PARENTS, REST_JOINTS, SIDES

_PARENTS = list(PARENTS[1:BODY_JOINT_COUNT])
_CHILDREN = (np.arange(BODY_JOINT_COUNT)[:, None] == _PARENTS).astype(float)  # (22 joints, 21 bones)
_GUESS_LENGTH = 0.09  # metres: a bone this long counts as much as the guessed rotation

# Degrees of axis-angle about X, Y and Z, for the left side. Knees bend about +X alone and elbows about -Y.
# Those two count from straight, which SMPL-X's rest pose is not: its left elbow is 23 degrees off.
_RANGES = {
    "hip": ((-135, 40), (-60, 60), (-45, 80)),
    "knee": ((0, 152), (-15, 15), (-18, 8)),
    "ankle": ((-50, 60), (-45, 45), (-35, 35)),
    "foot": ((-50, 20), (-10, 10), (-10, 10)),
    "collar": ((-20, 20), (-35, 30), (-35, 35)),
    "shoulder": ((-130, 90), (-130, 70), (-100, 100)),
    "elbow": ((-50, 50), (-160, 0), (-15, 30)),
    "wrist": ((-110, 110), (-45, 45), (-75, 75)),
    "spine1": ((-25, 60), (-30, 30), (-30, 30)),
    "spine2": ((-20, 50), (-25, 25), (-25, 25)),
    "spine3": ((-30, 30), (-25, 25), (-25, 25)),
    "neck": ((-45, 45), (-45, 45), (-35, 35)),
    "head": ((-50, 50), (-55, 55), (-35, 35)),
}


def _limits() -> np.ndarray:
    limits = np.tile([-np.pi, np.pi], (BODY_JOINT_COUNT, 3, 1))
    for name, degrees in _RANGES.items():
        if name in INDEX:
            limits[INDEX[name]] = np.radians(degrees)
        else:
            limits[INDEX[f"left_{name}"]] = np.radians(degrees)
            limits[INDEX[f"right_{name}"]] = np.sort(np.radians(degrees) * MIRROR_AXIS_ANGLE[:, None])
    for name, end in (("knee", "ankle"), ("elbow", "wrist")):
        for joint, child in ((INDEX[f"{side}_{name}"], INDEX[f"{side}_{end}"]) for side in SIDES):
            upper, lower = np.diff(REST_JOINTS[[PARENTS[joint], joint, child]], axis=0)
            limits[joint] += matrix_to_axis_angle(swing(lower, upper))[:, None]
    return limits


LOWEST, HIGHEST = _limits().transpose(2, 0, 1)  # (22, 3) each


def articulate(joints: np.ndarray, guess: np.ndarray, rest_joints: np.ndarray) -> np.ndarray:
    """Local rotations (T, 22, 3, 3), within range, that point each bone as `joints` (T, 22, 3) do.

    One weighted rigid fit serves all of KAMA's cases: with one child it is a swing, with several a fit to them all,
    and the twist that positions leave open comes from `guess`, the world rotations (T, 22, 3, 3).
    """
    bones = joints[:, 1:] - joints[:, _PARENTS]
    rest = rest_joints[1:BODY_JOINT_COUNT] - rest_joints[_PARENTS]
    evidence = _CHILDREN @ (bones[..., :, None] * rest[:, None, :]).reshape(len(joints), -1, 9)
    local = to_local(nearest_rotation(evidence.reshape(guess.shape) + _GUESS_LENGTH**2 * guess))
    return axis_angle_to_matrix(matrix_to_axis_angle(local).clip(LOWEST, HIGHEST))
