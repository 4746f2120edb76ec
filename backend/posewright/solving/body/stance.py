"""What the legs do when the picture does not show them: they stand still, unless the body walks off."""

from dataclasses import replace

import numpy as np

from posewright.motion.camera import Camera
from posewright.motion.kinematics import forward
from posewright.motion.rotations import axis_angle_to_matrix, blend, unit
from posewright.motion.skeleton import BODY_JOINT_COUNT, INDEX, MIRROR_AXIS_ANGLE, SIDES
from posewright.solving.body.lifter import Lifted
from posewright.solving.body.track import Track
from posewright.tracking import body_landmarks as marks

_LEGS = [INDEX[f"{side}_{name}"] for name in ("hip", "knee", "ankle", "foot") for side in SIDES]
_STILL_SPEED, _WALKING_SPEED = 0.3, 0.6  # m/s

# Degrees, left side: at ease, knees soft, arms down.
_AT_EASE = {
    "hip": (-5, 3, -1),
    "knee": (8, 0, 0),
    "ankle": (-3, 0, 1),
    "collar": (0, 0, -18),
    "shoulder": (0, -8, -47),
    "elbow": (0, -18, 0),
}


def standing_pose() -> np.ndarray:
    """Axis-angles (22, 3) of a body at ease, in the rest frame."""
    pose = np.zeros((BODY_JOINT_COUNT, 3))
    for name, degrees in _AT_EASE.items():
        pose[INDEX[f"left_{name}"]] = np.radians(degrees)
        pose[INDEX[f"right_{name}"]] = np.radians(degrees) * MIRROR_AXIS_ANGLE
    return pose


def standing_share(track: Track, lifted: Lifted, camera: Camera) -> np.ndarray:
    """(T,) 1 where knees and ankles are out of the frame and the body is upright and stays in place. Unsmoothed."""
    legs = [*marks.KNEES, *marks.ANKLES]
    pixels = track.pixels[:, legs]
    inside = ((pixels > 0) & (pixels < camera.size)).all(-1)
    hidden = ~inside[:, 2:].any(1) & ((inside * track.visibility[:, legs]).max(1) < 0.8)
    upright = (unit(lifted.joints[:, INDEX["neck"]]) * lifted.up).sum(-1) > 0.5
    return hidden * upright * np.interp(np.linalg.norm(lifted.velocity, axis=1), [_STILL_SPEED, _WALKING_SPEED], [1, 0])


def stood(lifted: Lifted, share: np.ndarray, up: np.ndarray, rest_joints: np.ndarray) -> Lifted:
    """`lifted` with its legs straight under the hips and its feet planted, by `share` of each frame."""
    if not share.any():
        return lifted
    left = lifted.rotations[:, 0, :, 0]
    ahead = unit(np.cross(left, up))
    local = np.tile(axis_angle_to_matrix(standing_pose()), (len(lifted), 1, 1, 1))
    local[:, 0] = np.stack([np.cross(up, ahead), np.broadcast_to(up, ahead.shape), ahead], -1)
    world, joints = forward(local, np.zeros(3), rest_joints)
    joints -= joints[:, 1:3].mean(1, keepdims=True)

    shares = np.zeros((len(lifted), BODY_JOINT_COUNT))
    shares[:, _LEGS] = share[:, None]
    rotations = blend(lifted.rotations, world, shares)
    shares[:, _LEGS[:2]] = 0  # the hip joints themselves belong to the pelvis
    return replace(
        lifted,
        joints=lifted.joints + shares[..., None] * (joints - lifted.joints),
        joint_spread=lifted.joint_spread + shares * (0.04 - lifted.joint_spread),
        ray_spread=lifted.ray_spread + shares,
        rotations=rotations,
        contacts=np.maximum(lifted.contacts, share[:, None]),
    )
