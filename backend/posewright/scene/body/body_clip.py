"""The parts of a body's clip that no fit gives: its confidence, relaxed hands, and a pose for when nobody is seen."""

import numpy as np

from posewright.evidence.body import RATE, BodyEvidence, Framing
from posewright.motion import proportions
from posewright.motion.camera import Camera
from posewright.motion.clip import DOUBTFUL_ERROR, Clip
from posewright.motion.floors import Ground, resting_heights
from posewright.motion.rotations import matrix_to_axis_angle
from posewright.motion.skeleton import (
    ANKLE_JOINTS,
    BODY_JOINT_COUNT,
    ELBOW_JOINTS,
    FINGERS,
    INDEX,
    JOINT_COUNT,
    KNEE_JOINTS,
    MEAN_HANDS,
    SHOULDER_JOINTS,
    WRIST_JOINTS,
    Y_UP_TO_Z_UP,
    indices,
)
from posewright.scene.body.stance import standing_pose
from posewright.scene.world.ground import placed

_LIMB_JOINTS = list(indices(SHOULDER_JOINTS, ELBOW_JOINTS, WRIST_JOINTS, KNEE_JOINTS, ANKLE_JOINTS))
_ALWAYS_COUNTED = np.isin(_LIMB_JOINTS, indices(SHOULDER_JOINTS))
# The lifter's expected error in the picture, in metres, foretells the pose's real error. Past the first figure, a pose
# is likelier to be 90 mm off than within 50. The second is how quickly the odds turn.
_EVEN_ODDS, _STEEPNESS = 0.039, 7
_PORTRAIT_DISTANCE = 0.7


def confidence_of(lifted: BodyEvidence, framing: Framing) -> np.ndarray:
    """In the limbs that lie in the picture, hidden or not."""
    counted = framing.in_frame[:, _LIMB_JOINTS] | _ALWAYS_COUNTED
    spread = np.average(lifted.ray_spread[:, _LIMB_JOINTS], 1, counted)
    return framing.seen / (1 + (spread / _EVEN_ODDS) ** _STEEPNESS)


def joint_confidence_of(lifted: BodyEvidence, framing: Framing) -> np.ndarray:
    return framing.seen[:, None] / (1 + (lifted.joint_spread / DOUBTFUL_ERROR) ** 2)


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
