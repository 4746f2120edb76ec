"""Joint axes in which every limb rests straight and each side is the other's mirror image.

SMPL-X rests with its left elbow 23 degrees from straight and its right one 7. A pose mirrored in its own axes, or made
up in them, has crooked limbs. So training motion is varied in these axes, and the depth head speaks in them.
"""

import numpy as np

from posewright.motion.rotations import rotate, swing, transpose
from posewright.motion.skeleton import BODY_JOINT_COUNT, INDEX, PARENTS, REST_JOINTS, SIDES

_PARENTS = [0, *PARENTS[1:BODY_JOINT_COUNT]]


def _axes() -> np.ndarray:
    axes = np.tile(np.eye(3), (BODY_JOINT_COUNT, 1, 1))
    for side, outwards in zip(SIDES, (1.0, -1.0)):
        along = {("hip", "knee"): [0, -1.0, 0], ("knee", "ankle"): [0, -1.0, 0]}
        along |= {("shoulder", "elbow"): [outwards, 0, 0], ("elbow", "wrist"): [outwards, 0, 0]}
        for names, direction in along.items():
            start, end = (INDEX[f"{side}_{name}"] for name in names)
            axes[start] = swing(np.array(direction), REST_JOINTS[end] - REST_JOINTS[start])
        foot = [INDEX[f"{side}_ankle"], INDEX[f"{side}_foot"]]
        axes[foot] = swing(np.array([0, 0, 1.0]), np.diff(REST_JOINTS[foot], axis=0)[0] * [1, 0, 1])
    return axes


_AXES = _axes()


def from_smplx(world: np.ndarray) -> np.ndarray:
    """World rotations (..., 22, 3, 3)."""
    return world @ _AXES


def to_smplx(world: np.ndarray) -> np.ndarray:
    return world @ transpose(_AXES).astype(world.dtype)


def skeleton(rest_joints: np.ndarray) -> np.ndarray:
    """The rest joints (22, 3) that go with these axes."""
    joints = rotate(transpose(_AXES[_PARENTS]), rest_joints[:BODY_JOINT_COUNT] - rest_joints[_PARENTS])
    for joint in range(1, BODY_JOINT_COUNT):
        joints[joint] += joints[_PARENTS[joint]]
    return joints
