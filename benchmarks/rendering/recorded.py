"""The recorded motion of the two bundled test videos, rebuilt from their true joints on another body."""

from pathlib import Path

import numpy as np

from posewright.motion import kinematics
from posewright.motion.clip import Clip
from posewright.motion.floors import Z, lowest_heights, resting_level
from posewright.motion.rotations import blend, matrix_to_axis_angle, rigid_fit, rotate, swing, unit
from posewright.motion.skeleton import HIP_JOINTS, INDEX, JOINT_COUNT, PARENTS, SHOULDER_JOINTS, SIDES
from posewright.motion.two_bones import reach_for

RATE = 30.0
_DATA = Path(__file__).resolve().parents[2] / "tests" / "data"
_LEGS = [[INDEX[f"{side}_{part}"] for part in ("hip", "knee", "ankle")] for side in SIDES]
# The axis, in the rest frame, about which the joint below bends.
_HINGES = {
    INDEX["left_shoulder"]: [0.0, -1, 0],
    INDEX["right_shoulder"]: [0.0, 1, 0],
    INDEX["left_hip"]: [1.0, 0, 0],
    INDEX["right_hip"]: [1.0, 0, 0],
}
# For each joint before the arms, which of `_trunk`'s four it turns with.
_TRUNK_PART = [0, 0, 0, 1, 0, 0, 2, 0, 0, 3, 0, 0, 3, 3, 3, 3]
_COLLAR_SHARE = 0.2  # of the upper arm's turn
_STRAIGHT = 0.2  # the sine of a bend whose plane says as much about a limb's twist as its parent does


def recorded(name: str, rest: np.ndarray) -> Clip:
    """Limbs point as they truly did, and the ankles keep their path, so planted feet stay planted."""
    with np.load(_DATA / f"{name}_truth.npz") as truth:
        joints = truth["joints"].astype(float)
    joints *= _leg_length(rest) / _leg_length(joints[0])
    world = _rotations(joints, rest)
    pelvis = joints[:, HIP_JOINTS].mean(1) - world[:, 0] @ (rest[HIP_JOINTS].mean(0) - rest[0])
    posed = kinematics.forward(kinematics.to_local(world), pelvis, rest)[1]
    for hip, knee, ankle in _LEGS:
        leg = posed[:, hip], posed[:, knee], posed[:, ankle]
        _, _, thigh, shin = reach_for(*leg, joints[:, ankle], front=world[:, hip, :, 2])
        world[:, hip], world[:, knee] = thigh @ world[:, hip], shin @ world[:, knee]
    local = kinematics.to_local(world)
    pelvis[:, 2] -= resting_level(lowest_heights(kinematics.forward(local, pelvis, rest)[1], rest))
    return Clip(matrix_to_axis_angle(local), pelvis - rest[0], RATE, rest)


def _leg_length(joints: np.ndarray) -> float:
    return float(np.linalg.norm(np.diff(joints[_LEGS], axis=1), axis=-1).sum())


def _rotations(joints: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """World rotations (T, 55, 3, 3). What the joints leave open of a twist is taken from the parent."""
    world = np.empty((len(joints), JOINT_COUNT, 3, 3))
    world[:, : SHOULDER_JOINTS.start] = _trunk(joints, rest)[:, _TRUNK_PART]
    for joint in (*_LEGS[0][:2], *_LEGS[1][:2], *range(SHOULDER_JOINTS.start, JOINT_COUNT)):
        parent = PARENTS[joint]
        children = [child for child, each in enumerate(PARENTS) if each == joint]
        bones, rest_bones = unit(joints[:, children] - joints[:, [joint]]), unit(rest[children] - rest[joint])
        if len(children) > 1:
            world[:, joint] = rigid_fit(_palm(rest, joint, children), _palm(joints, joint, children))
            continue
        world[:, joint] = world[:, parent]
        if children:
            world[:, joint] = swing(world[:, parent] @ rest_bones[0], bones[:, 0]) @ world[:, parent]
        if joint in _HINGES:
            below = unit(joints[:, PARENTS.index(children[0])] - joints[:, children[0]])
            hinge = unit(np.cross(bones[:, 0], np.cross(world[:, joint] @ _HINGES[joint], bones[:, 0])))
            world[:, joint] = swing(hinge, np.cross(bones[:, 0], below) + _STRAIGHT * hinge) @ world[:, joint]
    for side in SIDES:
        ankle, toes = INDEX[f"{side}_ankle"], INDEX[f"{side}_foot"]
        world[:, ankle] = world[:, toes] = _foot(joints[:, ankle], joints[:, toes], rest[toes] - rest[ankle])
        collar, shoulder = INDEX[f"{side}_collar"], INDEX[f"{side}_shoulder"]
        world[:, collar] = blend(world[:, collar], world[:, shoulder], _COLLAR_SHARE)
        # The forearm turns half way with the hand.
        elbow, wrist = INDEX[f"{side}_elbow"], INDEX[f"{side}_wrist"]
        bone = rest[wrist] - rest[elbow]
        with_hand = swing(rotate(world[:, wrist], bone), rotate(world[:, elbow], bone)) @ world[:, wrist]
        world[:, elbow] = blend(world[:, elbow], with_hand, 0.5)
    return world


def _trunk(joints: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """The pelvis and three joints of the spine (T, 4, 3, 3). The recordings' own spines have other shapes than ours."""

    def axes(points: np.ndarray, across: slice) -> np.ndarray:
        rise = (points[..., SHOULDER_JOINTS, :] - points[..., HIP_JOINTS, :]).mean(-2)
        return unit(np.stack([points[..., across.start, :] - points[..., across.start + 1, :], rise], -2))

    pelvis, chest = (rigid_fit(axes(rest, across), axes(joints, across)) for across in (HIP_JOINTS, SHOULDER_JOINTS))
    return blend(pelvis[:, None], chest[:, None], np.linspace(0, 1, 4))


def _foot(ankle: np.ndarray, toes: np.ndarray, rest_bone: np.ndarray) -> np.ndarray:
    """Its rotations: never rolled, and flat at the slope that the recorded bone has while the foot is stillest."""
    bone, speed = unit(toes - ankle), np.linalg.norm(np.gradient(ankle, axis=0), axis=1)
    slope = np.median(bone[speed <= np.percentile(speed, 25), 2])
    flat = unit(rest_bone * [1, 0, 1]) * np.sqrt(1 - slope**2) + [0, slope, 0]
    return rigid_fit(np.stack([flat, np.cross([0, 1, 0], flat)]), np.stack([bone, np.cross(Z, bone)], 1))


def _palm(points: np.ndarray, wrist: int, knuckles: list[int]) -> np.ndarray:
    """Its directions (..., 2, 3) along the hand and out of it."""
    index, middle, pinky = (points[..., knuckle, :] for knuckle in knuckles[:3])
    along = middle - points[..., wrist, :]
    return unit(np.stack([along, np.cross(along, index - pinky)], -2))
