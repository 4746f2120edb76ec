"""The tracker's joints to SMPL-X rotations, by the four steps of Bashirov et al., "Real-time RGBD-based Extended Body
Pose Estimation": rigid alignment, limb bending, a recurrent residual and Procrustes."""

import numpy as np
from scipy.ndimage import median_filter

from posewright.motion import kinect, kinematics
from posewright.motion.clip import Clip
from posewright.motion.filters import gaussian
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, rigid_fit, rotate
from posewright.motion.skeleton import BODY_JOINT_COUNT, JOINT_COUNT
from posewright.networks.recurrent import RecurrentNetwork
from posewright.scene.kinect.bending import LIMB_ENDS, aimed, bend, bone_directions, features
from posewright.weights import load_weights

_HANDS = kinect.pair("HAND") + kinect.pair("HANDTIP") + kinect.pair("THUMB")
_BODY_SMOOTHING, _HAND_SMOOTHING = 0.035, 0.1  # seconds

# For Procrustes. Feet that slide show more than any other error, and the tracker's hands are the least sure.
_WEIGHTS = np.ones(len(kinect.NAMES))
_WEIGHTS[kinect.pair("ANKLE")], _WEIGHTS[kinect.pair("KNEE")], _WEIGHTS[_HANDS] = 12, 3, 0.1
_WEIGHTS[kinect.AT["NOSE"] :] = 0.3


def fit(sensed: kinect.SensedJoints) -> Clip:
    """A clip in the sensor's own space."""
    points = smoothed(sensed.points, sensed.rate)
    rest = kinect.skeleton_with(kinect.measures(points[sensed.seen]))
    anchors = kinect.anchors(rest)
    world = bend(points, anchors)
    turns = RecurrentNetwork(load_weights("kinect"))(features(points, anchors, world))
    world = world @ axis_angle_to_matrix(turns.reshape(len(points), -1, 3).astype(float))
    bones, rest_bones = bone_directions(points), bone_directions(anchors)
    for joint, end in LIMB_ENDS.items():  # the sensor knows where a limb points; the network, how it is twisted
        world[:, joint] = aimed(world[:, joint], rest_bones[end], bones[:, end])

    local = kinematics.to_local(world)
    positions = kinematics.forward(local, np.zeros(3), rest)[1]
    posed = positions[:, kinect.CARRIERS] + rotate(world[:, kinect.CARRIERS], anchors - rest[kinect.CARRIERS])
    weights = _WEIGHTS * (0.05 + gaussian(sensed.in_range, 0.2 * sensed.rate).clip(0, 1))
    source, target = ((values * weights[..., None]).sum(1) / weights.sum(1)[:, None] for values in (posed, points))
    turn = rigid_fit(posed - source[:, None], points - target[:, None], weights)
    local[:, 0] = turn @ local[:, 0]

    poses = np.zeros((len(points), JOINT_COUNT, 3))
    poses[:, :BODY_JOINT_COUNT] = matrix_to_axis_angle(local)
    return Clip(poses, target - rotate(turn, source) - rest[0], sensed.rate, rest, {"confidence": sensed.seen * 1.0})


def smoothed(points: np.ndarray, rate: float) -> np.ndarray:
    """Without the tracker's one-frame glitches and most of its jitter, and without lag."""
    if rate > 20:
        points = median_filter(points, size=(3, 1, 1), mode="nearest")
    wrists = kinect.pair("WRIST") * 3
    hands = gaussian(points[:, _HANDS] - points[:, wrists], _HAND_SMOOTHING * rate)
    points = gaussian(points, _BODY_SMOOTHING * rate)
    points[:, _HANDS] = points[:, wrists] + hands
    return points
