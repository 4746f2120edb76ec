"""Forward kinematics over the first J joints of the SMPL-X tree."""

import numpy as np

from posewright.motion.rotations import transpose
from posewright.motion.skeleton import PARENTS


def forward(local: np.ndarray, pelvis: np.ndarray, rest_joints: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """World rotations (..., J, 3, 3) and positions (..., J, 3), from local rotations and the pelvis's position."""
    world = np.array(local, float)
    positions = np.empty(world.shape[:-1])
    positions[..., 0, :] = pelvis
    for joint in range(1, world.shape[-3]):
        parent = PARENTS[joint]
        frame = world[..., parent, :, :]
        positions[..., joint, :] = positions[..., parent, :] + frame @ (rest_joints[joint] - rest_joints[parent])
        world[..., joint, :, :] = frame @ world[..., joint, :, :]
    return world, positions


def to_local(world: np.ndarray) -> np.ndarray:
    """Each joint's rotation in its parent's frame, from world rotations (..., J, 3, 3)."""
    local = world.copy()
    local[..., 1:, :, :] = transpose(world[..., PARENTS[1 : world.shape[-3]], :, :]) @ world[..., 1:, :, :]
    return local
