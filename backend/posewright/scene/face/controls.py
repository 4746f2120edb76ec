"""What ARKit's weights mean for SMPL-X's jaw and eyes."""

import numpy as np

from posewright.motion.arkit import FACE_SHAPES
from posewright.motion.skeleton import INDEX

JOINTS = [INDEX[name] for name in ("jaw", "left_eye_smplhf", "right_eye_smplhf")]
SHAPE = {name: index for index, name in enumerate(FACE_SHAPES)}
SIDES = ("Left", "Right")


def _turns() -> np.ndarray:
    """Each weight's axis-angle for each of JOINTS, in radians: +X turns down, +Y to the left."""
    turns = np.zeros((len(FACE_SHAPES), 3, 3))
    turns[SHAPE["jawOpen"], 0, 0] = 0.35
    turns[[SHAPE["jawLeft"], SHAPE["jawRight"]], 0, 1] = 0.09, -0.09
    for joint, (side, outwards) in enumerate(zip(SIDES, (0.44, -0.44)), 1):
        turns[[SHAPE[f"eyeLookDown{side}"], SHAPE[f"eyeLookUp{side}"]], joint, 0] = 0.4, -0.3
        turns[[SHAPE[f"eyeLookOut{side}"], SHAPE[f"eyeLookIn{side}"]], joint, 1] = outwards, -outwards
    return turns.reshape(len(FACE_SHAPES), -1)


_TURNS = _turns()


def joint_poses(weights: np.ndarray) -> np.ndarray:
    """The poses (..., 3, 3) of JOINTS for weights (..., 52)."""
    return (weights @ _TURNS).reshape(*weights.shape[:-1], 3, 3)
