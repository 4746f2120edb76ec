"""A hand's pose as 22 anatomical angles, which blend linearly and have simple limits.

Everything here is a left hand; a right hand is its mirror image. Zero is a flat hand with the fingers together.
Each of index, middle, pinky and ring has (curl, spread) at the knuckle and a curl at its two other joints. The thumb
has (roll, sweep, drop) at its base, (curl, tilt) at the next joint and a curl at the last.
Spread is towards the thumb.
"""

import numpy as np

from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, rotate, transpose, unit
from posewright.motion.skeleton import FINGERS, MIRROR_AXIS_ANGLE, PARENTS, REST_JOINTS

ANGLE_COUNT = 22
_PARENTS = list(PARENTS[FINGERS[0]])
_X, _Y, _Z = np.eye(3)

# (15, 3): each finger joint's offset from its parent, and the direction of the bone that it turns.
OFFSETS = REST_JOINTS[FINGERS[0]] - REST_JOINTS[_PARENTS]
BONES = unit(OFFSETS.reshape(5, 3, 3)[:, [1, 2, 2]]).reshape(15, 3)

_FINGER_LIMITS = [(-30, 100), (-25, 25), (-12, 110), (-12, 95)]
_PINKY_LIMITS = [(-30, 100), (-40, 22), (-12, 110), (-12, 95)]
_THUMB_LIMITS = [(-40, 55), (-30, 45), (-15, 72), (-20, 60), (-28, 20), (-30, 80)]
LOW, HIGH = np.radians(_FINGER_LIMITS * 2 + _PINKY_LIMITS + _FINGER_LIMITS + _THUMB_LIMITS).T

RELAXED = np.radians([22, 0, 18, 12, 26, -2, 23, 16, 26, -7, 28, 22, 28, -4, 28, 18, 8, 15, 28, 4, -8, 14])


def _axes() -> tuple[np.ndarray, np.ndarray]:
    """Each angle's axis (22, 15, 3), and the turns (15, 3, 3) that close SMPL-X's splayed fingers."""
    axes, closing = np.zeros((ANGLE_COUNT, 15, 3)), np.zeros((15, 3))
    for finger in range(4):
        angle, joint = 4 * finger, 3 * finger
        direction = BONES[joint] + BONES[joint + 1]
        closing[joint] = _Y * np.arctan2(direction[2], direction[0])
        axes[angle, joint], axes[angle + 1, joint] = -_Z, -_Y
        axes[angle + 2, joint + 1] = axes[angle + 3, joint + 2] = unit(np.cross(_Y, direction))
    along = unit(BONES[12] + BONES[13])
    drop = unit(np.cross(_Y, along))
    sweep = np.cross(along, drop)
    axes[16:19, 12] = along, sweep, drop
    axes[19, 13] = axes[21, 14] = unit(sweep + 0.4 * drop)
    axes[20, 13] = np.cross(axes[19, 13], along)
    return axes, axis_angle_to_matrix(closing)


AXES, CLOSING = _axes()
_TO_TURNS = AXES.reshape(ANGLE_COUNT, 45)
_SIDE_SIGNS = np.stack([np.ones(3), MIRROR_AXIS_ANGLE])[:, None]


def limited(angles: np.ndarray) -> np.ndarray:
    return np.clip(angles, LOW, HIGH)


def rotations(angles: np.ndarray) -> np.ndarray:
    """The local rotations (..., 15, 3, 3) of the finger joints."""
    return axis_angle_to_matrix((angles @ _TO_TURNS).reshape(*angles.shape[:-1], 15, 3)) @ CLOSING


def to_poses(angles: np.ndarray) -> np.ndarray:
    """A clip's finger poses (T, 30, 3) from both hands' angles (T, 2, 22)."""
    return (matrix_to_axis_angle(rotations(angles)) * _SIDE_SIGNS).reshape(-1, 30, 3)


def pose_rotations(poses: np.ndarray) -> np.ndarray:
    """Both hands' local rotations (T, 2, 15, 3, 3), as left hands, from a clip's poses (T, 55, 3)."""
    return axis_angle_to_matrix(poses[:, FINGERS[0].start :].reshape(-1, 2, 15, 3) * _SIDE_SIGNS)


def from_poses(poses: np.ndarray) -> np.ndarray:
    """The angles (T, 2, 22) nearest to a clip's poses (T, 55, 3)."""
    turns = matrix_to_axis_angle(pose_rotations(poses) @ transpose(CLOSING))
    return limited(turns.reshape(-1, 2, 45) @ _TO_TURNS.T)


def joints(local: np.ndarray, offsets: np.ndarray = OFFSETS) -> np.ndarray:
    """Each finger's three joints and tip (..., 5, 4, 3) in the wrist's frame, from local rotations (..., 15, 3, 3)."""
    local = local.reshape(*local.shape[:-3], 5, 3, 3, 3)
    offsets = offsets.reshape(*offsets.shape[:-2], 5, 3, 3)
    frame: np.ndarray = np.eye(3)
    points = [np.broadcast_to(offsets[..., 0, :], (*local.shape[:-3], 3))]
    for link, bone in enumerate((1, 2, 2)):  # SMPL-X has no tips: the last bone is taken to be like the one before
        frame = frame @ local[..., link, :, :]
        points.append(points[-1] + rotate(frame, offsets[..., bone, :]))
    return np.stack(points, -2)
