"""Where each SMPL-X bone ends, for formats that draw bones."""

import numpy as np

from posewright.motion.skeleton import INDEX, NAMES, PARENTS

_FACE_AND_TOES = {"jaw": (0, -0.05, 0.08), "eye": (0, 0, 0.025), "head": (0, 0.15, 0), "foot": (0, 0, 0.07)}
_LEADS_TO = {"pelvis": "spine1", "spine3": "neck", "left_wrist": "left_middle1", "right_wrist": "right_middle1"}


def bone_tips(rest_joints: np.ndarray) -> np.ndarray:
    """The vector (55, 3) from each joint to the end of its bone."""
    tips = np.empty_like(rest_joints)
    for joint, name in enumerate(NAMES):
        if fixed := [tip for part, tip in _FACE_AND_TOES.items() if part in name]:
            tips[joint] = fixed[0]
        elif joint in PARENTS:
            child = INDEX[_LEADS_TO[name]] if name in _LEADS_TO else PARENTS.index(joint)
            tips[joint] = rest_joints[child] - rest_joints[joint]
        else:  # a fingertip
            tips[joint] = rest_joints[joint] - rest_joints[PARENTS[joint]]
    return tips
