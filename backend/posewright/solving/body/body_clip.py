"""The parts of a body's clip that no fit gives: its confidence, relaxed hands, and a pose for when nobody is seen."""

import numpy as np

from posewright.motion.camera import Camera
from posewright.motion.clip import DOUBTFUL_ERROR, Clip
from posewright.motion.floors import Ground, resting_heights
from posewright.motion.rotations import matrix_to_axis_angle
from posewright.motion.skeleton import BODY_JOINT_COUNT, FINGERS, INDEX, JOINT_COUNT, MEAN_HANDS, Y_UP_TO_Z_UP
from posewright.solving import proportions
from posewright.solving.body.ground import placed
from posewright.solving.body.lifter import Lifted
from posewright.solving.body.stance import standing_pose
from posewright.solving.body.track import RATE, LandmarkTrack

_TRUNK_AND_ARMS = [INDEX["head"], *range(INDEX["left_shoulder"], INDEX["left_wrist"])]
_SURE, _LOST = 0.035, 0.1  # the lifter's expected error in the picture, metres
_PORTRAIT_DISTANCE = 0.7


def confidence_of(lifted: Lifted, track: LandmarkTrack) -> np.ndarray:
    return track.seen * np.interp(lifted.ray_spread[:, _TRUNK_AND_ARMS].mean(1), [_SURE, _LOST], [1, 0])


def joint_confidence_of(lifted: Lifted, track: LandmarkTrack) -> np.ndarray:
    return track.seen[:, None] / (1 + (lifted.joint_spread / DOUBTFUL_ERROR) ** 2)


def standing_clip(frames: int, scales: np.ndarray, lens: Camera) -> Clip:
    """A body at ease at the origin, facing a camera at eye height: what is shown where no body was seen."""
    body = standing_pose()
    body[0] = matrix_to_axis_angle(Y_UP_TO_Z_UP)
    still = Clip(with_relaxed_hands(body[None]), np.zeros((1, 3)), RATE, proportions.skeleton(scales))
    joints = still.forward()[1][0]
    floor = joints[INDEX["left_ankle"], 2] - resting_heights()[INDEX["left_ankle"]]
    ground = Ground(np.array([0.0, -1.0, 0.0]), floor - joints[INDEX["left_eye_smplhf"], 2])
    unsure = {"confidence": np.zeros(frames), "joint_confidence": np.zeros((frames, BODY_JOINT_COUNT))}
    return Clip(
        np.repeat(still.poses, frames, 0),
        np.tile([*-joints[0, :2], -floor], (frames, 1)),
        RATE,
        still.rest_joints,
        {"contacts": np.ones((frames, 4)), **unsure},
        camera=placed(lens, ground, np.array([0.0, 0.0, _PORTRAIT_DISTANCE])),
    )


def with_relaxed_hands(body: np.ndarray) -> np.ndarray:
    poses = np.zeros((len(body), JOINT_COUNT, 3))
    poses[:, :BODY_JOINT_COUNT] = body
    for fingers, hand in zip(FINGERS, MEAN_HANDS):
        poses[:, fingers] = hand
    return poses
