"""Putting the tracker's feet on the floor. Its toes mostly follow the shin, and a hidden ankle can drop."""

from dataclasses import replace

import numpy as np

from posewright.motion import kinematics
from posewright.motion.clip import Clip
from posewright.motion.floors import Z, resting_heights, resting_level
from posewright.motion.rotations import axis_angle_to_matrix, blend, matrix_to_axis_angle, rotate, swing, unit
from posewright.motion.skeleton import BODY_JOINT_COUNT, INDEX, SIDES
from posewright.motion.two_bones import reach_for

_LEGS = [[INDEX[f"{side}_{part}"] for part in ("hip", "knee", "ankle", "foot")] for side in SIDES]
_ANKLES = [leg[2] for leg in _LEGS]


def with_feet_on_floor(clip: Clip) -> Clip:
    """An upright clip whose ankles rest at their height, whose standing soles are flat, and with no foot below 0."""
    rest, pelvis = clip.rest_joints, clip.trans + clip.rest_joints[0]
    world, positions = kinematics.forward(axis_angle_to_matrix(clip.poses[:, :BODY_JOINT_COUNT]), pelvis, rest)
    ankle_height = resting_heights(rest)[_ANKLES].mean()
    rise = (ankle_height - resting_level(positions[:, _ANKLES, 2].min(1))) * Z
    positions += rise
    for hip, knee, ankle, toe in _LEGS:
        target = np.maximum(positions[:, ankle], [-np.inf, -np.inf, ankle_height])
        leg = positions[:, hip], positions[:, knee], positions[:, ankle]
        _, _, thigh, shin = reach_for(*leg, target, front=world[:, hip, :, 2])
        world[:, hip], world[:, knee] = thigh @ world[:, hip], shin @ world[:, knee]
        world[:, ankle] = _foot(world[:, ankle], target[:, 2] - ankle_height, rest[toe] - rest[ankle])
        world[:, toe] = world[:, ankle]
    poses = clip.poses.copy()
    poses[:, :BODY_JOINT_COUNT] = matrix_to_axis_angle(kinematics.to_local(world))
    return replace(clip, poses=poses, trans=clip.trans + rise)


def _foot(rotation: np.ndarray, lift: np.ndarray, rest_foot: np.ndarray) -> np.ndarray:
    """The foot's rotation: flat while its ankle is down, unless it plainly lies on its heel or its toes."""
    sole = rotation[..., 1]
    flat = swing(sole, Z) @ rotation
    rotation = blend(rotation, flat, np.interp(lift, [0.04, 0.1], [1, 0]) * np.interp(sole[:, 2], [0.3, 0.6], [0, 1]))
    foot, length = rotate(rotation, rest_foot), np.linalg.norm(rest_foot)
    height = np.maximum(foot[:, 2], rest_foot[1] - lift).clip(-length, length)[:, None]
    return swing(foot, unit(foot * [1, 1, 0]) * np.sqrt(length**2 - height**2) + height * Z) @ rotation
