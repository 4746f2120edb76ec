"""Where the fixes want every joint, before the solver makes a body of it."""

from dataclasses import dataclass

import numpy as np

from posewright.motion.body_joints import body_joints
from posewright.motion.clip import Clip
from posewright.motion.skeleton import BODY_JOINT_COUNT, HIP_JOINTS


def hips_of(joints: np.ndarray) -> np.ndarray:
    return joints[..., HIP_JOINTS, :].mean(-2, keepdims=True)


@dataclass(frozen=True, eq=False)
class Goal:
    """Each fix writes into it. The three holds are (T, 22), from 0 for a wish to 1 for a pin."""

    joints: np.ndarray  # (T, 22, 3) in the world; the bones need not have their lengths
    from_hips: np.ndarray  # how firmly a joint keeps its place from the hips,
    in_world: np.ndarray  # in the world,
    in_picture: np.ndarray  # and on its ray
    contacts: np.ndarray  # (T, 4)

    @classmethod
    def unchanged(cls, clip: Clip) -> "Goal":
        holds = np.zeros((3, len(clip), BODY_JOINT_COUNT))
        return cls(body_joints(clip), holds[0], holds[1], holds[2], clip.channels["contacts"].copy())

    def __getitem__(self, frames: slice) -> "Goal":
        return Goal(*(values[frames] for values in vars(self).values()))

    @property
    def held(self) -> np.ndarray:
        return np.maximum(np.maximum(self.from_hips, self.in_world), self.in_picture)
