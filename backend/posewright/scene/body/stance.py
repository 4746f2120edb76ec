"""What parts out of the frame do: legs stand still, arms hang and the trunk is upright, unless the body walks off."""

from dataclasses import replace

import numpy as np

from posewright.evidence.body import BodyEvidence, Framing
from posewright.motion.kinematics import forward, lineage
from posewright.motion.rotations import axis_angle_to_matrix, blend, cross, unit
from posewright.motion.skeleton import BODY_JOINT_COUNT, INDEX, MIRROR_AXIS_ANGLE, PARENTS, SIDES

_LEGS = [INDEX[f"{side}_{name}"] for name in ("hip", "knee", "ankle", "foot") for side in SIDES]
_TRUNK = [INDEX[name] for name in ("pelvis", "spine1", "spine2", "spine3")]
_ARMS = [[INDEX[f"{side}_{name}"] for name in ("shoulder", "elbow", "wrist")] for side in SIDES]
_PARTS = np.array([np.isin(range(BODY_JOINT_COUNT), joints) for joints in (_LEGS, _TRUNK, *_ARMS)], float)
_PARENTS = [0, *PARENTS[1:BODY_JOINT_COUNT]]
_CHAINS = lineage(PARENTS[:BODY_JOINT_COUNT])  # sums bones to places
_OUT_OF_FRAME = np.arange(BODY_JOINT_COUNT) != INDEX["neck"]
_STILL_SPEED, _WALKING_SPEED = 0.3, 0.6  # m/s

# Degrees, left side: at ease, knees soft, arms down.
_AT_EASE = {
    "hip": (-5, 3, -1),
    "knee": (8, 0, 0),
    "ankle": (-3, 0, 1),
    "collar": (0, 0, -18),
    "shoulder": (0, -4, -56),
    "elbow": (0, -16, -7),
}


def standing_pose() -> np.ndarray:
    """Axis-angles (22, 3) of a body at ease, in the rest frame."""
    pose = np.zeros((BODY_JOINT_COUNT, 3))
    for name, degrees in _AT_EASE.items():
        pose[INDEX[f"left_{name}"]] = np.radians(degrees)
        pose[INDEX[f"right_{name}"]] = np.radians(degrees) * MIRROR_AXIS_ANGLE
    return pose


_STANDING = axis_angle_to_matrix(standing_pose())


def unseen_parts(lifted: BodyEvidence, framing: Framing) -> np.ndarray:
    """(T, 4), unsmoothed: 1 where the legs, the trunk, the left arm or the right arm should be at ease."""
    upright = (unit(lifted.joints[:, INDEX["neck"]]) * lifted.up).sum(-1) > 0.5
    still = np.interp(np.linalg.norm(lifted.velocity, axis=1), [_STILL_SPEED, _WALKING_SPEED], [1, 0])
    return framing.cropped * (upright * still)[:, None]


def at_ease(lifted: BodyEvidence, unseen: np.ndarray, up: np.ndarray, rest_joints: np.ndarray) -> BodyEvidence:
    """`lifted` with each part that `unseen_parts`, smoothed, names taken from an upright body at ease."""
    unseen = np.interp(unseen, [0.3, 0.7], [0, 1])
    if not unseen.any():
        return lifted
    legs, trunk = unseen[:, :1], unseen[:, 1:2]
    left = (1 - trunk) * lifted.rotations[:, 0, :, 0] + trunk * lifted.rotations[:, INDEX["spine3"], :, 0]
    ahead = unit(cross(left, up))
    local = np.tile(_STANDING, (len(lifted), 1, 1, 1))
    local[:, 0] = np.stack([cross(up, ahead), np.broadcast_to(up, ahead.shape), ahead], -1)
    world, upright = forward(local, np.zeros(3), rest_joints)

    # Bones are blended, not places, so a part at ease still hangs from where its parent is.
    shares = unseen @ _PARTS
    bone_shares = shares[:, _PARENTS, None]
    bones = (1 - bone_shares) * (lifted.joints - lifted.joints[:, _PARENTS]) + bone_shares * (
        upright - upright[:, _PARENTS]
    )
    joints = _CHAINS @ bones
    joints -= joints[:, 1:3].mean(1, keepdims=True)
    shoulders = [INDEX[f"{side}_shoulder"] for side in SIDES]
    return replace(
        lifted,
        joints=joints,
        joint_spread=lifted.joint_spread + bone_shares[..., 0] * (0.03 - lifted.joint_spread),
        ray_spread=lifted.ray_spread + bone_shares[..., 0] * _OUT_OF_FRAME,
        rotations=blend(lifted.rotations, world, shares),
        hips=lifted.hips + (lifted.joints - joints)[:, shoulders].mean(1),
        contacts=np.maximum(lifted.contacts, legs),
    )
