"""The last word on the floor: no joint of a finished clip is under it, even in a guess."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from posewright.motion.body_joints import body_joints
from posewright.motion.clip import Clip
from posewright.motion.filters import smoothstep
from posewright.motion.floors import Z, resting_heights
from posewright.motion.kinematics import forward
from posewright.motion.rotations import axis_angle_to_matrix, cross, dot, matrix_to_axis_angle, rotate, transpose, unit
from posewright.motion.skeleton import FINGERS, INDEX, PARENTS, SIDES

_SQUASHED = 0.3  # the share of a joint's resting height that it keeps at the least
_EASING = 3  # frames each way
_HAND_LENGTH, _FINGER_RADIUS = 0.25, 0.008  # metres
_FLATTENED_AT = 0.05  # metres under the floor: fingers that would reach so deep lie flat
_MOST_COCK = np.radians(100)


def over_floor(clip: Clip, floor: float = 0.0) -> Clip:
    """`floor` is its height. The body is raised, and then hands flatten and bend back."""
    heights = body_joints(clip)[..., 2] - floor
    rise = (_SQUASHED * resting_heights() - heights).max(1).clip(0)
    if rise.any():
        rise = _around(_around(rise).max(1)).mean(1)  # never less than was needed
        clip = replace(clip, trans=clip.trans + rise[:, None] * Z)
    for side, fingers in zip(SIDES, FINGERS):
        near = np.flatnonzero(heights[:, INDEX[f"{side}_wrist"]] + rise < _HAND_LENGTH)
        if len(near):
            poses = clip.poses.copy()
            poses[near] = _hand_laid_down(poses[near], clip.trans[near] - floor * Z, clip.rest_joints, fingers)
            clip = replace(clip, poses=poses)
    return clip


def _around(values: np.ndarray) -> np.ndarray:
    return sliding_window_view(np.pad(values, _EASING, "edge"), 2 * _EASING + 1)


def _hand_laid_down(poses: np.ndarray, trans: np.ndarray, rest: np.ndarray, fingers: slice) -> np.ndarray:
    """The floor is at 0."""
    wrist = PARENTS[fingers.start]

    def placed() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        world, joints = forward(axis_angle_to_matrix(poses), trans + rest[0], rest)
        last = np.arange(fingers.start + 2, fingers.stop, 3)
        tips = joints[:, last] + rotate(world[:, last], rest[last] - rest[last - 1])
        return world, joints[:, wrist], np.concatenate([joints[:, fingers], tips], 1)

    depth = _FINGER_RADIUS - placed()[2][..., 2].min(1)
    poses[:, fingers] *= 1 - smoothstep(depth, 0, _FLATTENED_AT)[:, None, None]

    world, origin, points = placed()
    hand, points = world[:, wrist], points - origin[:, None]
    along = unit(rotate(hand, rest[fingers].mean(0) - rest[wrist]))
    # A hand that points straight down gives way towards its back.
    cock = _lifting(points, origin, unit((along - along[:, 2:] * hand[..., 1]) * [1, 1, 0]))
    # That does not lift a thumb that lies under the wrist or beside it, so the hand then tips away from it.
    points = points @ transpose(cock)
    lowest = points[np.arange(len(points)), points[..., 2].argmin(1)]
    turn = _lifting(points, origin, unit(lowest * [1, 1, 0])) @ cock
    moved = (turn != np.eye(3)).any((1, 2))
    poses[moved, wrist] = matrix_to_axis_angle(transpose(world[:, PARENTS[wrist]]) @ turn @ hand)[moved]
    return poses


def _lifting(points: np.ndarray, origin: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    """The turn (T, 3, 3) that raises the level direction `ahead` until `points`, from `origin`, clear the floor."""
    out, up = dot(points, ahead[:, None])[..., 0], points[..., 2]
    wanted = np.arcsin(((_FINGER_RADIUS - origin[:, 2:]) / np.hypot(out, up)).clip(-1, 1))
    sunk = origin[:, 2:] + up < _FINGER_RADIUS
    angle = ((wanted - np.arctan2(up, out)) * sunk).max(1).clip(0, _MOST_COCK)
    return axis_angle_to_matrix(angle[:, None] * cross(ahead, Z))
