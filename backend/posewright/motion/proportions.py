"""A performer's skeleton as SMPL-X's neutral one with a few lengths scaled. Limbs keep SMPL-X's rest directions."""

import numpy as np

from posewright.motion.skeleton import INDEX, JOINT_COUNT, PARENTS, REST_JOINTS, SIDES
from posewright.options import ASSUMED_HEIGHT

PARTS = ("torso", "hip_width", "shoulder_width", "upper_arm", "forearm", "thigh", "shin", "foot")

# An average adult of STATURE, between MakeHuman's bodies and anthropometric tables, whose upper arms are longer.
# SMPL-X's own hip joints lie low and close together.
STATURE = ASSUMED_HEIGHT
AVERAGE = np.array([0.955, 1.56, 1.07, 1.02, 0.97, 1.05, 1.035, 0.97])
_CHILD_TO_GIANT = (0.55, 1.3)


def _part_of_each_offset() -> np.ndarray:
    """(55, 3): the index in PARTS of the scale for each axis of each joint's offset; -1 takes the overall size."""
    parts = np.full((JOINT_COUNT, 3), -1)
    torso = PARTS.index("torso")
    parts[[INDEX[name] for name in ("spine1", "spine2", "spine3", "neck")]] = torso
    for side in SIDES:
        for joint, across in (("hip", "hip_width"), ("collar", "shoulder_width"), ("shoulder", "shoulder_width")):
            parts[INDEX[f"{side}_{joint}"]] = PARTS.index(across), torso, torso
        for joint, part in zip(("elbow", "wrist", "knee", "ankle", "foot"), PARTS[3:]):
            parts[INDEX[f"{side}_{joint}"]] = PARTS.index(part)
    return parts


_PART_OF_OFFSET = _part_of_each_offset()
_OFFSETS = REST_JOINTS - REST_JOINTS[[0, *PARENTS[1:]]]


def skeleton(scales: np.ndarray) -> np.ndarray:
    """Rest joints (55, 3) for one scale of each of PARTS."""
    joints = _OFFSETS * np.append(scales, size(scales))[_PART_OF_OFFSET]
    joints[0] = REST_JOINTS[0]
    for joint in range(1, JOINT_COUNT):
        joints[joint] += joints[PARENTS[joint]]
    return joints


def scales_of(rest_joints: np.ndarray) -> np.ndarray:
    """The reverse of `skeleton`."""
    offsets = rest_joints - rest_joints[[0, *PARENTS[1:]]]
    parts = [part == _PART_OF_OFFSET for part in range(len(PARTS))]
    return np.array([offsets[part] @ _OFFSETS[part] / (_OFFSETS[part] @ _OFFSETS[part]) for part in parts])


def is_human(share: float) -> bool:
    """Whether people come in this `size`."""
    return _CHILD_TO_GIANT[0] < share < _CHILD_TO_GIANT[1]


def size(scales: np.ndarray) -> float:
    """Stature as a share of STATURE."""
    shares = np.array([0.4, 0, 0, 0, 0, 0.3, 0.3, 0])
    return float(shares @ (scales / AVERAGE))
