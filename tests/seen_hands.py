"""A performer before a camera, and the landmarks that a perfect hand network would report."""

from dataclasses import replace

import numpy as np

from posewright.evidence.hand_landmarks import HandLandmarks
from posewright.evidence.observation import Observation
from posewright.motion import hand_anatomy
from posewright.motion.camera import Camera
from posewright.motion.clip import Clip
from posewright.motion.rotations import matrix_to_axis_angle, transpose
from posewright.motion.skeleton import MIRROR_AXIS_ANGLE, Y_UP_TO_Z_UP
from posewright.scene.hands.arms import FLIP, Arms
from posewright.scene.hands.wrists import Wrists
from training.hand_shapes import landmarks, named

CAMERA = Camera((1280, 720), 1000.0, (639.5, 359.5), Y_UP_TO_Z_UP, np.array([0.0, 1.8, 2.0]))
WRISTS = [20, 21]


def performer(frames, shapes=("resting", "resting"), wrist=(0.0, 0.0, 0.0)):
    """Forearms raised, palms to the camera; `wrist` is pronation, flexion and deviation from there."""
    poses = np.zeros((frames, 55, 3))
    poses[:, 0] = [np.pi / 2, 0, 0]
    for joint, turn in ((16, [-1.3, -0.6, -0.5]), (18, [0.0, -1.9, 0.0])):
        poses[:, joint], poses[:, joint + 1] = turn, turn * MIRROR_AXIS_ANGLE
    poses[:, 25:] = hand_anatomy.to_poses(np.array([[named(shape) for shape in shapes]]))
    clip = Clip(poses, np.tile([0.0, 0.0, 1.3], (frames, 1)), 30.0, camera=CAMERA)
    angles = np.broadcast_to(np.add(wrist, [1.0, 0, 0]).reshape(-1, 1, 3), (frames, 2, 3))
    Wrists(Arms.of(clip, in_camera=True)).posed(angles).write(poses)
    return clip


def without_hands(clip):
    poses = clip.poses.copy()
    poses[:, 25:] = 0
    Wrists(Arms.of(clip, in_camera=True)).posed(np.zeros((len(clip), 2, 3))).write(poses)
    return replace(clip, poses=poses)


def observe(clip):
    arms = Arms.of(clip, in_camera=True)
    points = (
        landmarks(hand_anatomy.from_poses(clip.poses), hand_anatomy.OFFSETS, arms.hand) + arms.wrist[:, :, None]
    ) * FLIP[:, None]

    def hand(seen, side):
        pixels = CAMERA.focal * seen[:, :2] / seen[:, 2:] + CAMERA.centre
        depth = CAMERA.focal * (seen[:, 2] / seen[0, 2] - 1) * 0.3
        return HandLandmarks(pixels, depth, 0.9 * (seen - seen.mean(0)), 0.99, abs(side - 0.02))

    return [Observation(time, None, (hand(both[0], 0), hand(both[1], 1))) for time, both in zip(clip.times, points)]


def degrees_between(first, second):
    return np.degrees(np.linalg.norm(matrix_to_axis_angle(transpose(first) @ second), axis=-1))


def finger_points(clip):
    return hand_anatomy.joints(hand_anatomy.pose_rotations(clip.poses))
